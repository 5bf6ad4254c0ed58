#pragma once

#include <algorithm>
#include <limits>
#include <string>
#include <vector>

namespace synopsis::core {

inline constexpr double unbounded = std::numeric_limits<double>::infinity();

struct Range {
  double low = 0;
  double high = unbounded;

  bool single() const { return low == high; }
  double clamp(double value) const { return std::max(low, std::min(value, high)); }
};

/// What an estimator returns.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
  bool exact = false;
  std::vector<std::string> notes{};
  bool assumes_no_skew = false;  ///< Its interval holds only if no frequent value went unseen.

  static Estimate exactly(double value) { return {value, value, value, true}; }

  /// An estimate whose interval holds its value, with both cut to what is `certain`.
  static Estimate within(double value, Range interval, Range certain = {}) {
    if (certain.single()) return exactly(certain.low);
    value = certain.clamp(value);
    return {value, std::min(value, certain.clamp(interval.low)), std::max(value, certain.clamp(interval.high))};
  }

  /// Half the interval's width as a share of the value: the planner's expected error.
  double relative_error() const { return exact ? 0 : (high - low) / 2 / std::max(value, 1e-9); }

  void note(std::string text) {
    if (std::find(notes.begin(), notes.end(), text) == notes.end()) notes.push_back(std::move(text));
  }
};

}  // namespace synopsis::core
