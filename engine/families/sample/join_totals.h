#pragma once

#include "engine/families/sample/sampled_join.h"
#include "engine/families/sample/table_totals.h"

namespace synopsis::core {

/// Totals over the rows of a join, of one table or more. A joined row's value is the product of its parts'.
class JoinTotals {
 public:
  /// The join must outlive it.
  JoinTotals(const SampledJoin& join, const Budget& budget);

  const JoinKeys& keys() const { return keys_; }
  Total total(const JoinRows& rows) const;
  /// The number of rows, from the total of rows whose values are all 1.
  Estimate count(const Total& total, double confidence) const;

 private:
  JoinKeys keys_;
  const Budget& budget_;
  std::optional<TableTotals> single_;
  std::vector<uint64_t> thresholds_;  ///< For each group.
  Total nothing_;                     ///< The total of no rows.
};

}  // namespace synopsis::core
