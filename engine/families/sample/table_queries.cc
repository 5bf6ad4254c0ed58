#include <cmath>
#include <set>

#include "engine/base/hash_map.h"
#include "engine/base/hash_sort.h"
#include "engine/families/sample/sample_queries.h"
#include "engine/stats/intervals.h"
#include "engine/values/tuples.h"

namespace synopsis::core {
namespace {

struct PartRows {
  double seen = 0;  ///< Sampled rows that pass, and that fail.
  double seen_failing = 0;
  double value = 0;
  double variance = 0;
  double weight = 0;  ///< Of a typical sampled row.
};

/// The weighted share of rows that pass, times the known rows.
PartRows weigh_part(const SampledTable::Part& part, std::span<const uint8_t> pass) {
  const SampleData& data = part.sample->data();
  PartRows out;
  for (size_t row = 0; row < data.size(); ++row)
    (pass[row] != 0 ? out.seen : out.seen_failing) += static_cast<double>(data.counts[row]);
  out.value = out.seen;
  if (data.whole()) return out;
  const SampleWeights& weights = part.sample->weights();
  double total = 0;
  double passing = 0;
  double squares = 0;
  for (size_t row = 0; row < data.size(); ++row) {
    const double weight = static_cast<double>(data.counts[row]) / weights.chances[row];
    total += weight;
    passing += pass[row] != 0 ? weight : 0;
    squares += weight * weight;
  }
  if (total == 0) return {.weight = part.rows};
  const double share = passing / total;
  // Rows of one key come into the sample together, so their residuals add up before they are squared.
  std::vector<HashMap<double>> by_key(data.keys.size());
  for (size_t row = 0; row < data.size(); ++row) {
    const double chance = weights.chances[row];
    const double residual = (pass[row] - share) * static_cast<double>(data.counts[row]) / chance;
    out.variance += (1 - chance) * residual * residual;
    for (size_t c = 0; c < data.keys.size(); ++c) {
      const uint64_t key = data.keys[c].hashes[row];
      if (key == null_hash || key >= data.keys[c].threshold || weights.columns[c].hot[row] >= 0) continue;
      double& earlier = by_key[c][key];
      out.variance += 2 * (1 - kept_share(data.keys[c].threshold)) * earlier * residual;
      earlier += residual;
    }
  }
  const double scale = part.rows / total;
  out.value = share * part.rows;
  out.variance = std::max(out.variance, 0.0) * scale * scale;
  out.weight = squares / total * scale;
  return out;
}

std::vector<uint64_t> column_hashes(const SampleData& data, const std::string& name, uint64_t seed) {
  if (const KeyColumn* key = data.key(name)) return key->hashes;
  std::vector<uint64_t> hashes(data.size());
  const Values& values = *data.filter(name);
  for (size_t row = 0; row < hashes.size(); ++row) hashes[row] = values.hash(row, seed);
  return hashes;
}

struct Found {
  double rows = 0;
  uint64_t left = 0;
  double variance = 0;  ///< Of `rows`, where only some of a hot key's are sampled.
};

void collect_values(const SampledTable& table, const SampledTable::Part& part, std::span<const std::string> columns,
                    uint64_t seed, uint64_t threshold, HashMap<Found>& found) {
  const SampleData& data = part.sample->data();
  std::vector<uint8_t> pass = table.passing(part);
  std::vector<std::vector<uint64_t>> hashes;
  for (const std::string& name : columns) {
    hashes.push_back(column_hashes(data, name, seed));
    for (size_t row = 0; row < pass.size(); ++row) pass[row] &= static_cast<uint8_t>(hashes.back()[row] != null_hash);
  }
  const std::vector<uint64_t> tuples =
      tuple_hashes(std::vector<std::span<const uint64_t>>(hashes.begin(), hashes.end()));
  const SampleWeights::Column* weights =
      data.whole() ? nullptr : &part.sample->weights().columns[data.key(columns[0]) - data.keys.data()];
  for (size_t row = 0; row < pass.size(); ++row) {
    if (pass[row] == 0 || tuples[row] >= threshold || tuples[row] == null_hash) continue;
    Found& value = found[tuples[row]];
    const bool hot = weights != nullptr && weights->hot[row] >= 0;
    const double rows = hot ? weights->weights[row] : static_cast<double>(data.counts[row]);
    value.rows += rows;
    value.variance += hot ? (1 - part.sample->weights().chances[row]) * rows * rows : 0;
    value.left = tuple_term(hashes[0][row], 0, 2);
  }
}

}  // namespace

bool SampledTable::whole() const {
  return std::all_of(parts.begin(), parts.end(), [](const Part& part) { return part.sample->data().whole(); });
}

std::vector<uint8_t> SampledTable::passing(const Part& part) const {
  const SampleData& data = part.sample->data();
  return evaluate(filter, data.size(), [&](const std::string& name) -> const Values& { return *data.filter(name); });
}

Estimate estimate_filtered_rows(const SampledTable& table, double confidence) {
  PartRows sum;
  double rows = 0;
  for (const SampledTable::Part& part : table.parts) {
    const PartRows next = weigh_part(part, table.passing(part));
    sum = {sum.seen + next.seen, sum.seen_failing + next.seen_failing, sum.value + next.value,
           sum.variance + next.variance, std::max(sum.weight, next.weight)};
    rows += part.rows;
  }
  // Work on whichever of the passing and the failing rows are fewer: that is where the sample may have missed some.
  const bool most_pass = sum.value > rows / 2;
  Range interval = sum_interval(most_pass ? rows - sum.value : sum.value, sum.variance, sum.weight, confidence);
  if (most_pass) interval = {rows - interval.high, rows - interval.low};
  Estimate estimate = Estimate::within(sum.value, interval, {sum.seen, std::max(sum.seen, rows - sum.seen_failing)});
  if (!estimate.exact && sum.seen < 10)
    estimate.note("few or no sampled rows pass the filter; raise sample_rows, or track the query");
  return estimate;
}

Multiset sampled_values(const SampledTable& table, std::span<const std::string> columns, uint64_t seed) {
  auto sample = std::make_shared<HashSample>();
  double rows = 0;
  for (const SampledTable::Part& part : table.parts) {
    rows += part.rows;
    if (!part.sample->data().whole())
      sample->threshold = std::min(sample->threshold, part.sample->data().key(columns[0])->threshold);
  }
  HashMap<Found> found;
  for (const SampledTable::Part& part : table.parts)
    collect_values(table, part, columns, seed, sample->threshold, found);
  // A few rows of a heavy key cannot show that it fails the filter.
  HashMap<char> doubtful;
  for (const SampledTable::Part& part : table.parts) {
    if (part.sample->data().whole()) continue;
    for (const HotKey& hot : part.sample->data().key(columns[0])->hot) {
      const bool partial = hot.heavy && hot.draw_threshold != all_draws;
      if (partial && hot.key < sample->threshold && found.find(hot.key) == nullptr) doubtful[hot.key] = 1;
    }
  }
  auto entries = found.entries();
  sort_by_hash(entries, [](const auto& entry) { return entry.key; });
  sample->split = columns.size() == 2 ? 1 : 0;
  double seen = 0;
  for (const auto& [hash, value] : entries) {
    sample->hashes.push_back(hash);
    sample->counts.push_back(std::llround(std::clamp(value.rows, 1.0, 0x1p62)));
    if (sample->split != 0) sample->lefts.push_back(value.left);
    seen += value.rows;
  }
  const double missing = static_cast<double>(doubtful.size()) / sample->share();
  Multiset set = make_multiset(std::move(sample), table.whole() ? Range{seen, seen} : Range{0, rows}, missing);
  for (const auto& [hash, value] : entries) {
    set.doubt.rough_values += value.variance > 0 ? 1 / set.sample->share() : 0;
    set.doubt.rough_rows += 2 * std::sqrt(value.variance) / set.sample->share();
  }
  if (missing > 0)
    set.notes.emplace_back(
        "some hot keys have too few sampled rows to tell whether they pass the filter, which widens the interval");
  return set;
}

Values sampled_groups(const SampledTable& table, const std::string& column, size_t limit) {
  using Place = std::pair<const Values*, size_t>;
  const auto before = [](const Place& a, const Place& b) { return a.first->compare(a.second, *b.first, b.second) < 0; };
  std::set<Place, decltype(before)> places(before);
  for (const SampledTable::Part& part : table.parts) {
    const std::vector<uint8_t> pass = table.passing(part);
    const Values* values = part.sample->data().filter(column);
    for (size_t row = 0; row < pass.size(); ++row) {
      if (pass[row] != 0) places.emplace(values, row);
    }
    if (places.size() > limit)
      fail(ErrorCode::over_limit, "GROUP BY would give more than {} answers; add a filter", limit);
  }
  Values groups;
  for (const auto& [values, row] : places) groups.add_from(*values, row);
  return groups;
}

}  // namespace synopsis::core
