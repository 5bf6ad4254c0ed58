#pragma once

#include <chrono>
#include <cstdint>
#include <functional>

#include "engine/base/fail.h"
#include "engine/base/parallel.h"
#include "engine/base/text.h"

namespace synopsis::core {

/// The time and memory that a statement may use. Long loops call `check`, on any thread.
class Budget {
 public:
  Budget() = default;
  Budget(std::chrono::milliseconds time, uint64_t bytes, std::function<bool()> cancelled)
      : time_(time), bytes_(bytes), cancelled_(std::move(cancelled)) {}

  void check() const {
    if (time_.count() > 0 && std::chrono::steady_clock::now() - start_ > time_) {
      fail(ErrorCode::over_limit, "the query ran past the server's limit of {} ms; select fewer partitions",
           time_.count());
    }
    if (cancelled()) fail(ErrorCode::cancelled, "the query was cancelled");
  }
  /// Rounded up, and the most that can be said if there is no limit.
  std::chrono::milliseconds time_left() const {
    if (time_.count() == 0) return std::chrono::milliseconds::max();
    return std::chrono::ceil<std::chrono::milliseconds>(start_ + time_ - std::chrono::steady_clock::now());
  }
  bool cancelled() const { return cancelled_ && !on_helper_thread() && cancelled_(); }

  /// Counts memory that the current answer holds.
  void hold(uint64_t bytes) {
    held_ += bytes;
    if (bytes_ > 0 && held_ + kept_ > bytes_) {
      fail(ErrorCode::over_limit, "the query needs more than the server's limit of {}; select fewer partitions",
           readable_bytes(static_cast<double>(bytes_)));
    }
    check();
  }
  bool has_room_for(double bytes) const {
    return bytes_ == 0 || static_cast<double>(kept_) + bytes <= static_cast<double>(bytes_);
  }
  void release(uint64_t bytes) { held_ -= std::min(held_, bytes); }
  /// For a step that is given up: what was counted since `earlier` was copied from this is counted no more.
  void forget_since(const Budget& earlier) {
    held_ = earlier.held_;
    kept_ = earlier.kept_;
  }
  /// After one estimate.
  void release_all() { held_ = 0; }

  /// Counts memory that stays until the answer is whole, and is not let go with the above.
  void keep(uint64_t bytes) {
    kept_ += bytes;
    hold(0);
  }
  void start_answer() { held_ = kept_ = 0; }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  std::chrono::milliseconds time_{0};  // Zero means no limit, here and in `bytes_`.
  uint64_t bytes_ = 0;
  uint64_t held_ = 0;
  uint64_t kept_ = 0;
  std::function<bool()> cancelled_;
};

}  // namespace synopsis::core
