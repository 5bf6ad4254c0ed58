#include "engine/base/forks.h"

#include <pthread.h>
#include <sys/file.h>
#include <unistd.h>

#include <atomic>
#include <set>
#include <utility>
#include <vector>

namespace synopsis::core {
namespace {

struct Registry {
  std::mutex mutex;
  std::atomic<uint64_t> generation = 0;
  std::set<int> descriptors;
  std::vector<std::shared_ptr<void>> left_alone;
};

// It is never destroyed, since a static handle may outlive it.
Registry& registry() {
  static Registry* const only = [] {
    pthread_atfork([] { registry().mutex.lock(); }, [] { registry().mutex.unlock(); },
                   [] {
                     ++registry().generation;
                     for (const int number : registry().descriptors) close(number);
                     registry().descriptors.clear();
                     registry().mutex.unlock();
                   });
    return new Registry;
  }();
  return *only;
}

}  // namespace

Process::Process() : generation_(registry().generation) {}

bool Process::inherited() const { return generation_ != registry().generation; }

std::unique_lock<std::mutex> lock_against_forks() { return std::unique_lock(registry().mutex); }

void leave_alone(std::shared_ptr<void> inherited) {
  const auto lock = lock_against_forks();
  registry().left_alone.push_back(std::move(inherited));
}

Descriptor::Descriptor(int number) : number_(number) {
  if (number_ < 0) return;
  const auto lock = lock_against_forks();
  registry().descriptors.insert(number_);
}

Descriptor::Descriptor(Descriptor&& other) noexcept
    : number_(std::exchange(other.number_, -1)), process_(other.process_) {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  std::swap(number_, other.number_);
  std::swap(process_, other.process_);
  return *this;
}

Descriptor::~Descriptor() {
  if (number_ < 0 || process_.inherited()) return;
  // Closing would not unlock it while a child that has only just been forked still has its copy.
  flock(number_, LOCK_UN);
  const auto lock = lock_against_forks();
  registry().descriptors.erase(number_);
  close(number_);
}

}  // namespace synopsis::core
