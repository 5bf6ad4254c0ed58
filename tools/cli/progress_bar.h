#pragma once

#include <chrono>
#include <string_view>

#include "synopsis/options.h"

namespace synopsis::cli {

/// Draws on a terminal only, and leaves nothing behind.
class ProgressBar {
 public:
  ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar() { clear(); }

  void update(const Progress& progress, std::string_view label = "");
  void clear();

 private:
  bool watched_;
  std::chrono::steady_clock::time_point next_;
  bool drawn_ = false;
};

}  // namespace synopsis::cli
