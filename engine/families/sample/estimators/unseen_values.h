#pragma once

// What the values that a sample of rows shows say about those that it does not.

#include "engine/families/sample/estimators/join_totals.h"

namespace synopsis::core {

struct Unseen {
  double likely = 0;
  Range interval;
};

/// `rows_by_value` are the sampled rows of each value that was seen, and `total` is that of the rows. `independent`
/// says that each row had a chance of its own, as those of one table do.
Unseen estimate_unseen(std::span<const double> rows_by_value, const Total& total, bool independent, double confidence);

/// The chances that the rows of a value had, if one or two of them are sampled. The second is 0 for one.
using RareValue = std::pair<double, double>;

/// The same bound from below where the rows' chances differ. A value that was sure to be seen tells of no others.
Unseen with_own_chances(Unseen unseen, std::span<const RareValue> values, double confidence);

/// How many rows each value of a key has: exactly where its tallies tell, and else going by the values that it samples.
class ValueSizes {
 public:
  /// Nothing if there is nothing to go by. All the table's parts that are not whole have the key.
  static std::optional<ValueSizes> of(const SampledTable& table, const std::string& key);

  bool exact() const { return exact_; }
  double values() const { return values_; }
  /// No more are unseen than there are. And if as many were seen as conditions that are independent of the value would
  /// show, the rest is taken from that model too.
  Unseen refine(Unseen unseen, double seen, const Total& total) const;
  /// The values in so many of the table's rows, if those are random.
  double if_independent(double rows) const { return values_among(std::max(rows, 0.0) / table_rows_); }
  /// The values that are not heavy in so many of their rows, if those are all the rows of random values.
  double if_tied(double rows) const;

 private:
  /// The values that have a row among a random share of all rows.
  double values_among(double share) const;
  void add(double rows, double values);

  std::map<double, double> values_by_rows_;
  double values_ = 0;
  double table_rows_ = 0;  ///< With those whose key is NULL.
  double heavy_values_ = 0;
  double heavy_rows_ = 0;
  bool exact_ = true;
};

}  // namespace synopsis::core
