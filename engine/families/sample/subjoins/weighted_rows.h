#pragma once

#include "engine/families/sample/estimators/sampled_table.h"

namespace synopsis::core {

/// A table's sampled rows in one list, each weighted by its inclusion probability given the hashes of all its keys.
/// Those weights are right in any join, so one list serves them all.
struct WeightedRows {
  explicit WeightedRows(const SampledTable& table);

  uint32_t index(const SampledRow& row) const { return starts[row.part] + row.row; }
  size_t memory() const { return 4 * starts.size() + 12 * weights.size(); }

  std::vector<uint32_t> starts;  ///< For each part.
  std::vector<double> weights;
  std::vector<float> miss_chances;  ///< Of each row. Empty for a whole table.
  double unseen_weight = 1;         ///< That a row of no stratum would have had, had it been drawn.
};

}  // namespace synopsis::core
