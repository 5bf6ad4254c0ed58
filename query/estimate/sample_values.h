#pragma once

// Sums, averages and extremes of expressions over the rows of a sampled join.

#include "query/estimate/sample_join.h"

namespace synopsis::core {

/// Takes figures of some rows of a join whose rows have their values.
class ValueFigures {
 public:
  /// `all` are the rows of every group together. `whole_numbers` says that the values are integers.
  ValueFigures(const JoinTotals& totals, const JoinRows& all, double confidence, bool whole_numbers);

  Cell sum(const JoinRows& rows) const;
  /// For values that come from one table.
  Cell average(const JoinRows& rows, size_t table) const;

 private:
  /// The total of the rows whose product has the sign, as a magnitude.
  Estimate signed_part(const JoinRows& rows, bool negative) const;
  Range plausible_values(const JoinRows& rows, size_t table, double tuples) const;
  double take_non_finite(JoinRows& rows) const;

  const JoinTotals& totals_;
  double confidence_;
  bool whole_numbers_;
  std::vector<Range> extremes_;  ///< For each table, of all its values.
};

/// The least or the greatest value in a table's rows that are in the join.
Cell sampled_extreme(const JoinTotals& totals, const JoinRows& rows, size_t table, SampledExpression& values,
                     Reading reading, bool greatest);

}  // namespace synopsis::core
