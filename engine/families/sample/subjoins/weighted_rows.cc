#include "engine/families/sample/subjoins/weighted_rows.h"

namespace synopsis::core {
namespace {

bool kept_by_a_key(const SampleData& data, const RowStrata& strata, size_t row) {
  for (size_t column = 0; column < data.keys.size(); ++column) {
    if (data.keys[column].covers(data.keys[column].hashes[row], strata.of_key(data, column, row))) return true;
  }
  return false;
}

}  // namespace

WeightedRows::WeightedRows(const SampledTable& table) {
  const bool whole = table.whole();
  double thinned_rows = 0;
  double inverse_chances = 0;
  for (const SampledPart& part : table.parts) {
    const SampleData& data = part.data();
    starts.push_back(static_cast<uint32_t>(weights.size()));
    for (size_t row = 0; row < data.size(); ++row) {
      const bool certain = data.whole() || kept_by_a_key(data, part.sample->strata(), row);
      const double chance = certain ? 1 : draw_chance(part.sample->strata().draw_thresholds[row]);
      weights.push_back(chance > 0 ? static_cast<double>(data.counts[row]) / chance : 0);
      if (!whole) miss_chances.push_back(static_cast<float>(1 - chance));
    }
    if (data.whole()) continue;
    thinned_rows += part.rows;
    inverse_chances += part.rows / draw_chance(std::max<uint64_t>(data.uniform_threshold, 1));
  }
  if (thinned_rows > 0) unseen_weight = inverse_chances / thinned_rows;
}

}  // namespace synopsis::core
