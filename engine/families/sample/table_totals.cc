#include "engine/families/sample/table_totals.h"

#include <cmath>

#include "engine/base/hash_map.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {

TableTotals::Design TableTotals::design_of(const SampledPart& part) {
  const SampleData& data = part.data();
  Design design;
  if (data.whole()) return design;
  const SampleWeights& weights = part.sample->weights();
  std::vector<HashMap<uint32_t>> by_key(data.keys.size());
  design.clusters.resize(1);
  design.cluster_of.resize(data.size() * data.keys.size());
  design.own_factor.resize(data.size());
  double squares = 0;
  for (size_t row = 0; row < data.size(); ++row) {
    const double weight = static_cast<double>(data.counts[row]) / weights.chances[row];
    double own = 1 - weights.chances[row];
    for (size_t c = 0; c < data.keys.size(); ++c) {
      const uint64_t key = data.keys[c].hashes[row];
      if (key == null_hash || key >= data.keys[c].threshold || weights.columns[c].hot[row] >= 0) continue;
      uint32_t& cluster = by_key[c][key];
      if (cluster == 0) {
        cluster = static_cast<uint32_t>(design.clusters.size());
        design.clusters.push_back({0, 1 - kept_share(data.keys[c].threshold)});
      }
      design.cluster_of[row * data.keys.size() + c] = cluster;
      design.clusters[cluster].weight += weight;
      own -= design.clusters[cluster].unsampled;
    }
    design.own_factor[row] = own;
    design.weight += weight;
    design.spread += own * weight * weight;
    squares += weight * weight;
  }
  for (const Cluster& cluster : design.clusters) design.spread += cluster.unsampled * cluster.weight * cluster.weight;
  const double uniform_weight = static_cast<double>(all_draws) / static_cast<double>(data.uniform_threshold);
  design.typical_weight = !part.rows_known     ? uniform_weight
                          : design.weight == 0 ? part.rows
                                               : squares * part.rows / (design.weight * design.weight);
  return design;
}

TableTotals::TableTotals(const SampledTable& table) : table_(table), nothing_{.ceiling = 0, .exact = table.whole()} {
  for (const SampledPart& part : table.parts) {
    const Design& design = designs_.emplace_back(design_of(part));
    by_cluster_.resize(std::max(by_cluster_.size(), design.clusters.size()));
    nothing_.tuple_weight = std::max(nothing_.tuple_weight, design.typical_weight);
    if (part.data().whole()) continue;
    double unsampled = part.rows;
    for (const int64_t count : part.data().counts) unsampled -= static_cast<double>(count);
    nothing_.ceiling += std::max(unsampled, 0.0);
  }
}

// A row's residual is its weight times (value - mean), where the value of a row that is not listed is 0. Expanding the
// squares leaves sums over the listed rows, and mean^2 times the design's spread.
void TableTotals::add_part(std::span<const SampledRow> rows, Total& total) const {
  const SampledPart& part = table_.parts[rows[0].part];
  const SampleData& data = part.data();
  const Design& design = designs_[rows[0].part];
  const double* const chances = data.whole() ? nullptr : part.sample->weights().chances.data();
  double sum = 0;
  for (const SampledRow& row : rows) {
    const auto count = static_cast<double>(data.counts[row.row]);
    total.tuples += count;
    sum += row.value * (chances == nullptr ? count : count / chances[row.row]);
  }
  const bool calibrated = chances != nullptr && part.rows_known && design.weight > 0;
  const double scale = calibrated ? part.rows / design.weight : 1;
  total.value += sum * scale;
  if (chances == nullptr) return;
  const double mean = calibrated ? sum / design.weight : 0;
  const auto clusters_of = [&](const SampledRow& row) {
    return std::span(design.cluster_of).subspan(row.row * data.keys.size(), data.keys.size());
  };
  double variance = mean * mean * design.spread;
  for (const SampledRow& row : rows) {
    const double weight = static_cast<double>(data.counts[row.row]) / chances[row.row];
    variance += design.own_factor[row.row] * weight * weight * row.value * (row.value - 2 * mean);
    for (const uint32_t cluster : clusters_of(row)) by_cluster_[cluster] += weight * row.value;
  }
  for (const SampledRow& row : rows) {
    for (const uint32_t index : clusters_of(row)) {
      const double listed = std::exchange(by_cluster_[index], 0);
      variance += design.clusters[index].unsampled * listed * (listed - 2 * mean * design.clusters[index].weight);
    }
  }
  total.variance += std::max(variance, 0.0) * scale * scale;
}

Total TableTotals::total(const SampledRows& rows) const {
  Total total = nothing_;
  for (auto start = rows.begin(); start != rows.end();) {
    const auto end = std::find_if(start, rows.end(), [&](const SampledRow& row) { return row.part != start->part; });
    add_part({start, end}, total);
    start = end;
  }
  total.ceiling += total.tuples;
  return total;
}

Estimate estimate_filtered_rows(const SampledTable& table, const Total& total, double confidence) {
  if (total.exact) return Estimate::exactly(total.tuples);
  double rows = 0;
  bool known = true;
  for (const SampledPart& part : table.parts) {
    rows += part.rows;
    known &= part.rows_known;
  }
  // Work on whichever of the passing and the failing rows are fewer: that is where the sample may have missed some.
  const bool most_pass = known && total.value > rows / 2;
  Range interval =
      sum_interval(most_pass ? rows - total.value : total.value, total.variance, total.tuple_weight, confidence);
  if (most_pass) interval = {rows - interval.high, rows - interval.low};
  Estimate estimate = Estimate::within(total.value, interval, {total.tuples, total.ceiling});
  if (!estimate.exact && total.tuples < 10)
    estimate.note("few or no sampled rows pass the filter; raise sample_rows, or track the query");
  return estimate;
}

}  // namespace synopsis::core
