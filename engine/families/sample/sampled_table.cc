#include "engine/families/sample/sampled_table.h"

#include <cmath>

#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

SampleData select_rows(const SampleData& data, const std::vector<size_t>& rows) {
  SampleData out = {data.uniform_threshold, {}, {}, {}, {}};
  for (const size_t row : rows) {
    out.draws.push_back(data.draws[row]);
    out.counts.push_back(data.counts[row]);
  }
  for (const KeyColumn& column : data.keys) {
    KeyColumn& kept = out.keys.emplace_back(KeyColumn{column.name, column.threshold, column.hot});
    for (const size_t row : rows) kept.hashes.push_back(column.hashes[row]);
    for (HotKey& hot : kept.hot) hot.counted = false;  // The counts were of all rows.
  }
  for (const FilterColumn& column : data.filters) {
    FilterColumn& kept = out.filters.emplace_back(FilterColumn{column.name});
    for (const size_t row : rows) kept.values.add_from(column.values, row);
  }
  return out;
}

}  // namespace

bool SampledTable::whole() const {
  return std::all_of(parts.begin(), parts.end(), [](const SampledPart& part) { return part.data().whole(); });
}

uint64_t SampledTable::threshold(const std::string& key) const {
  uint64_t lowest = whole_threshold;
  for (const SampledPart& part : parts) {
    if (!part.data().whole()) lowest = std::min(lowest, part.data().key(key)->threshold);
  }
  return lowest;
}

SampledRows all_rows(const SampledTable& table) {
  SampledRows rows;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    for (uint32_t row = 0; row < table.parts[part].data().size(); ++row) rows.push_back({part, row});
  }
  return rows;
}

Range Total::interval(double confidence, double largest_value) const {
  // Terms are skewed, so a low estimate usually means that the sample missed one larger than any that it holds.
  const double missed_term = std::max({largest_term, 0.6 * std::sqrt(variance), (tuple_weight - 1) * largest_value});
  return sum_interval(std::max(value, 0.0), variance, missed_term, confidence);
}

SampledPart restrict_to_keys(const SampledPart& part, const std::string& column, std::span<const uint64_t> keys) {
  const SampleData& data = part.data();
  const KeyColumn& original = *data.key(column);
  std::vector<size_t> rows;
  for (size_t row = 0; row < data.size(); ++row) {
    if (std::binary_search(keys.begin(), keys.end(), original.hashes[row])) rows.push_back(row);
  }
  SampleData out = select_rows(data, rows);
  std::vector<HotKey>& named = out.keys[&original - data.keys.data()].hot;
  named.clear();
  bool whole = true;
  SampledPart restricted = {nullptr, 0};
  for (const uint64_t key : keys) {
    if (!named.empty() && named.back().key == key) continue;
    const HotKey* hot = original.find_hot(key);
    HotKey& known = named.emplace_back(hot != nullptr ? *hot : HotKey{key, data.uniform_threshold, 0, false});
    if (known.draw_threshold == all_draws || (key < original.threshold && !known.heavy) ||
        (known.counted && known.rows == 0)) {
      known = {key, all_draws, 0, false};
      continue;
    }
    whole = false;
    restricted.rows += static_cast<double>(known.rows);
    restricted.rows_known &= known.counted;
  }
  for (size_t i = 0; i < rows.size(); ++i) {
    const HotKey& known = *out.key(column)->find_hot(original.hashes[rows[i]]);
    if (known.draw_threshold == all_draws) restricted.rows += static_cast<double>(out.counts[i]);
  }
  if (!restricted.rows_known) restricted.rows = part.rows;
  if (whole) out.uniform_threshold = all_draws;
  restricted.sample = std::make_shared<Sample>(part.sample->params(), std::move(out));
  return restricted;
}

SampledPart with_key(const SampledPart& part, const std::string& column, uint64_t seed) {
  SampleData data = part.data();
  const Values& values = *part.data().filter(column);
  std::vector<uint64_t>& hashes = data.keys.emplace_back(KeyColumn{column}).hashes;
  for (size_t row = 0; row < data.size(); ++row) hashes.push_back(values.hash(row, seed));
  return {std::make_shared<Sample>(part.sample->params(), std::move(data)), part.rows};
}

}  // namespace synopsis::core
