#include "engine/families/sample/estimators/key_profile.h"

#include <algorithm>

namespace synopsis::core {
namespace {

/// Clusters are measured on about so many rows, which puts the distinct keys within a few percent.
constexpr double measured_rows = 16384;
/// Fewer keys by hash than this say less than the repeats among the draws.
constexpr size_t few_keys = 30;

/// A tuple is frequent if so many of its rows were drawn: about one in ten thousand is by chance, where few are drawn.
constexpr double frequent_draws = 8;

struct Clusters {
  double keys = 0;
  double entries = 0;
  double squares = 0;
};

/// Of the keys of the rows that are wanted.
template <typename Wanted>
Clusters clusters_of(const SampledTable& table, std::span<const std::string> key, Wanted wanted) {
  HashMap<double> by_key;
  for (const SampledPart& part : table.parts) {
    const KeyReader reader(part.data(), key);
    for (size_t row = 0; row < part.data().size(); ++row) {
      const uint64_t hash = reader.key(row);
      if (hash != null_hash && wanted(part.data(), row, reader.first_column(row), hash)) by_key[hash] += 1;
    }
  }
  Clusters out;
  for (const auto& entry : by_key.entries())
    out = {out.keys + 1, out.entries + entry.value, out.squares + entry.value * entry.value};
  return out;
}

}  // namespace

KeyProfile::KeyProfile(const SampledTable& table, std::span<const std::string> key) {
  double entries = 0;
  double sampled = 0;
  for (const SampledPart& part : table.parts) {
    const SampleData& data = part.data();
    entries += static_cast<double>(data.size());
    for (const int64_t count : data.counts) sampled += static_cast<double>(count);
    complete &= key.size() == 1 && (data.whole() || data.key(key[0])->tally.lists_all());
    counted &= complete && (data.whole() || data.key(key[0])->tally.complete());
    double keyed = part.rows;
    for (size_t c = 0; c < key.size() && !data.whole(); ++c)
      keyed = std::min(keyed, static_cast<double>(data.key(key[c])->rows));
    const KeyReader reader(data, key);
    for (size_t row = 0; row < data.size() && data.whole(); ++row)
      keyed -= reader.key(row) == null_hash ? static_cast<double>(data.counts[row]) : 0;
    rows += std::max(keyed, 0.0);
  }
  copies = std::max(sampled / std::max(entries, 1.0), 1.0);
  key.size() == 1 ? list_keys(table, key[0]) : list_tuples(table, key);
  double squares = 0;
  for (const auto& entry : listed.entries()) {
    squares += entry.value.rows * entry.value.rows;
    heaviest_share = std::max(heaviest_share, entry.value.rows / std::max(rows, 1.0));
  }
  values = static_cast<double>(listed.size());
  if (complete) cluster = std::max(squares / std::max(rows, 1.0) / copies, 1.0);
  if (!complete) measure_unlisted(table, key);
  values = std::clamp(values, 1.0, std::max(rows, 1.0));
}

void KeyProfile::list_keys(const SampledTable& table, const std::string& column) {
  for (const SampledPart& part : table.parts) {
    const SampleData& data = part.data();
    for (size_t i = 0; !data.whole() && i < data.key(column)->tally.strata.size(); ++i) {
      const Stratum& stratum = data.key(column)->tally.strata[i];
      ListedKey& key = listed[stratum.value];
      const auto count = static_cast<double>(stratum.rows);
      const double chance = draw_chance(std::max(stratum.draw_threshold, data.uniform_threshold));
      key = {key.rows + count, key.counted_rows + (stratum.counted() ? count : 0),
             key.expected_draws + (stratum.counted() ? count * chance / copies : 0), std::min(key.least_chance, chance),
             key.heavy || stratum.heavy};
    }
  }
  for (const SampledPart& part : table.parts) {
    const SampleData& data = part.data();
    const std::vector<uint64_t>& hashes = data.key(column)->hashes;
    for (size_t row = 0; data.whole() && row < data.size(); ++row) {
      ListedKey* key = complete && hashes[row] != null_hash ? &listed[hashes[row]] : listed.find(hashes[row]);
      if (key == nullptr) continue;
      key->rows += static_cast<double>(data.counts[row]);
      key->counted_rows += static_cast<double>(data.counts[row]);
    }
  }
}

void KeyProfile::list_tuples(const SampledTable& table, std::span<const std::string> key) {
  HashMap<ListedKey> drawn;
  for (const SampledPart& part : table.parts) {
    const SampleData& data = part.data();
    const KeyReader reader(data, key);
    const RowStrata* strata = data.whole() ? nullptr : &part.sample->strata();
    for (size_t row = 0; row < data.size(); ++row) {
      const uint64_t threshold = strata == nullptr ? all_draws : strata->draw_thresholds[row];
      if (data.draws[row] >= threshold || reader.key(row) == null_hash) continue;
      ListedKey& tuple = drawn[reader.key(row)];
      tuple.rows += static_cast<double>(data.counts[row]) / draw_chance(threshold);
      tuple.expected_draws += static_cast<double>(data.counts[row]);
      tuple.first_column = reader.first_column(row);
    }
  }
  for (const auto& entry : drawn.entries()) {
    if (entry.value.expected_draws >= frequent_draws) listed[entry.key] = entry.value;
  }
}

void KeyProfile::measure_unlisted(const SampledTable& table, std::span<const std::string> key) {
  const double share = std::min(kept_share(table.threshold(key[0])), measured_rows * copies / std::max(rows, 1.0));
  const Clusters hashed = clusters_of(table, key, [&](const SampleData&, size_t, uint64_t first, uint64_t hash) {
    return kept_share(first) < share && listed.find(hash) == nullptr;
  });
  if (hashed.keys >= few_keys || share == 1) {
    cluster = std::max(hashed.squares / std::max(hashed.entries, 1.0), 1.0);
    const bool unique = hashed.entries == hashed.keys && listed.size() == 0 && table.rows_known();
    values = unique ? rows / copies : values + hashed.keys / share;
    return;
  }
  uint64_t threshold = all_draws;
  for (const SampledPart& part : table.parts) threshold = std::min(threshold, part.data().uniform_threshold);
  const Clusters drawn = clusters_of(table, key, [&](const SampleData& data, size_t row, uint64_t, uint64_t hash) {
    return data.draws[row] < threshold && listed.find(hash) == nullptr;
  });
  if (drawn.entries == 0) return;
  // Another entry of a drawn entry's key is drawn with the same chance.
  cluster = 1 + (drawn.squares / drawn.entries - 1) / draw_chance(threshold);
  values += drawn.entries / draw_chance(threshold) / cluster;
}

}  // namespace synopsis::core
