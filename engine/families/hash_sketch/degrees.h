#pragma once

// The pairs out of a join as one side's joining values times their mean degree. A value's degree is the number of the
// other side's values that it joins, which the union of its keys' levels there tells. Unlike the JD estimator, this
// needs no likeness of the two sides. It misses a frequent value of its own side, but not one of the other.

#include "engine/base/budget.h"
#include "engine/families/hash_sketch/join_keys.h"

namespace synopsis::core {

class Degrees {
 public:
  /// Both must outlive it.
  Degrees(const JoinKeys& own, const JoinKeys& other, size_t sketches, const Budget& budget);

  /// The own values that have a key of the other side.
  double joining_values() const { return joining_values_; }

  /// From each sketch's highest level that joins. That holds from one value to a few, so this is a rough figure.
  Estimate by_highest_levels(double confidence) const;
  /// From single values. Nothing if few of those join.
  std::optional<Estimate> by_values(const SingledValues& values, double confidence) const;

 private:
  double degree(std::span<const uint64_t> keys) const;
  Estimate scaled(std::span<const double> degrees, double share, double confidence) const;

  const JoinKeys& own_;
  const JoinKeys& other_;
  const Budget& budget_;
  LevelBits joining_;
  double joining_values_ = 0;
};

}  // namespace synopsis::core
