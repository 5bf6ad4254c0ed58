#pragma once

// Sums, averages and extremes of expressions over the rows of a sampled join.

#include "query/estimate/sample_join.h"

namespace synopsis::core {

/// The same rows, each with the value 1.
JoinRows counting(JoinRows rows);

/// Takes figures of some rows of a join whose rows have their values.
class ValueFigures {
 public:
  /// `all` are the rows of every group together. `whole_numbers` says that the values are integers.
  /// `valued` has a bit for each table whose rows have values.
  ValueFigures(const JoinTotals& totals, const JoinRows& all, uint32_t valued, double confidence, bool whole_numbers);

  /// Whether a thinned table's rows that pass are all of one value, or few have one of the signs.
  bool shows_little(const JoinRows& all, size_t table) const;
  /// Then one that was missed may be like any of the others. `others` have their values.
  void allow_for(const JoinRows& all, size_t table, const SampledTable& unfiltered, const SampledRows& others);

  /// `size` is that of the same rows. The sum moves with it, where that is more than their sampled total. `table`
  /// is the one that has the values, if only one does.
  Cell sum(const JoinRows& rows, const SampledSize& size, std::optional<size_t> table = {}) const;
  bool has_negatives() const;
  /// Of the sum of the terms that have one sign.
  Cell magnitude(JoinRows rows, bool negative) const;
  /// For values that come from one table.
  /// Up to `stray_rows` more may belong to these, with any of the values.
  Cell average(const JoinRows& rows, size_t table, double stray_rows) const;

  /// Those that a row like these may have.
  Range possible_values(const JoinRows& rows, size_t table) const;

 private:
  /// The total of the rows whose product has the sign, as a magnitude.
  Estimate signed_part(const JoinRows& rows, bool negative, const Total& count) const;
  /// The sampled mean over a join, shrunk towards that of the table alone.
  double likely_mean(JoinRows rows, size_t table, double sampled, const Total& count) const;
  Range plausible_values(const JoinRows& rows, size_t table, double tuples) const;
  /// The reach of one group's rows, and beyond it that of the others if chance may be why these have none like them.
  Range group_reach(const JoinRows& rows, size_t table) const;
  double take_non_finite(JoinRows& rows) const;

  const JoinTotals& totals_;
  uint32_t valued_;
  double confidence_;
  bool whole_numbers_;
  /// Of all of one table's values.
  struct Moments {
    double mean = 0;
    double variance = 0;
  };
  std::vector<Range> extremes_;             ///< For each table, of all its values.
  std::vector<Range> reaches_;              ///< The same, less what sampling by size takes off.
  std::vector<std::vector<double>> terms_;  ///< Some of the values between those, in order.
  std::vector<Moments> moments_;
};

/// The least or the greatest value in a table's rows that are in the join.
Cell sampled_extreme(const JoinTotals& totals, const JoinRows& rows, size_t table, SampledExpression& values,
                     Reading reading, bool greatest);

}  // namespace synopsis::core
