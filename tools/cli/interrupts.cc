#include "tools/cli/interrupts.h"

#include <atomic>
#include <csignal>
#include <cstdio>

namespace synopsis::cli {
namespace {

std::atomic<int> received = 0;

}  // namespace

void defer_interrupts() {
  for (const int signal : {SIGINT, SIGTERM}) {
    struct sigaction action {};
    // One that is ignored stays so.
    if (sigaction(signal, nullptr, &action) != 0 || action.sa_handler != SIG_DFL) continue;
    action.sa_handler = [](int number) { received = number; };
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    sigaction(signal, &action, nullptr);
  }
}

bool interrupted() { return received != 0; }

void end_if_interrupted() {
  if (!interrupted()) return;
  std::fflush(nullptr);
  std::raise(received);
}

}  // namespace synopsis::cli
