#include "tools/cli/progress_bar.h"

#include <fmt/core.h>
#include <unistd.h>

#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

using Clock = std::chrono::steady_clock;
constexpr auto interval = std::chrono::milliseconds(100);
constexpr uint64_t width = 30;

}  // namespace

ProgressBar::ProgressBar() : watched_(isatty(STDERR_FILENO) != 0), next_(Clock::now() + interval) {}

void ProgressBar::clear() {
  if (std::exchange(drawn_, false)) std::fputs("\r\033[K", stderr);
}

void ProgressBar::update(const Progress& progress, std::string_view label) {
  if (!watched_ || Clock::now() < next_) return;
  next_ = Clock::now() + interval;
  drawn_ = true;
  std::string bar;
  if (progress.total_bytes > 0) {
    const uint64_t percent = std::min<uint64_t>(100 * progress.bytes / progress.total_bytes, 100);
    for (uint64_t i = 0; i < width; ++i) bar += i < percent * width / 100 ? "█" : "░";
    bar += fmt::format(" {:3}%  ", percent);
  }
  fmt::print(stderr, "\r{}{}{}{}\033[K", printable(label), bar, amount(progress.rows, "row"),
             progress.bytes == 0 ? "" : ", " + readable_bytes(static_cast<double>(progress.bytes)));
}

}  // namespace synopsis::cli
