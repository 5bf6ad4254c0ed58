#include "engine/families/sample/sample_codec.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/base/limits.h"

namespace synopsis::core {
namespace {

constexpr unsigned hash_bits = 63;

// A hot key's state is 0 if it is not hot in this column, else 1 plus these bits.
constexpr uint64_t heavy_bit = 1;
constexpr uint64_t uncounted_bit = 2;
constexpr uint64_t has_rows_bit = 4;
constexpr uint64_t thinned_bit = 8;

/// A sorted dictionary and an index for each row.
void encode_hashes(std::span<const uint64_t> hashes, ByteWriter& out) {
  std::vector<std::pair<uint64_t, uint64_t>> sorted(hashes.size());
  for (size_t row = 0; row < hashes.size(); ++row) sorted[row] = {hashes[row], row};
  sort_by_hash(sorted, [](const auto& entry) { return entry.first; });
  std::vector<uint64_t> dictionary;
  std::vector<uint64_t> indexes(hashes.size());
  for (const auto& [hash, row] : sorted) {
    if (dictionary.empty() || dictionary.back() != hash) dictionary.push_back(hash);
    indexes[row] = dictionary.size() - 1;
  }
  out.ascending(dictionary);
  out.packed(indexes, std::bit_width(dictionary.size()));
}

std::vector<uint64_t> decode_hashes(ByteReader& in, size_t rows) {
  const std::vector<uint64_t> dictionary = in.ascending();
  std::vector<uint64_t> hashes = in.packed(rows, std::bit_width(dictionary.size()));
  for (uint64_t& hash : hashes) {
    require_sound(hash < dictionary.size() && dictionary[hash] <= whole_threshold, "a key is not in its dictionary");
    hash = dictionary[hash];
  }
  return hashes;
}

void encode_sampling(const KeyColumn& column, std::span<const uint64_t> hot_keys, ByteWriter& out) {
  out.varint(column.threshold);
  out.signed_varint(column.rows);
  auto hot = column.hot.begin();
  for (const uint64_t key : hot_keys) {
    if (hot == column.hot.end() || hot->key != key) {
      out.varint(0);
      continue;
    }
    const bool has_rows = hot->counted && hot->rows != 0;
    const bool thinned = hot->draw_threshold != all_draws;
    out.varint(1 + ((hot->heavy ? heavy_bit : 0) | (hot->counted ? 0 : uncounted_bit) | (has_rows ? has_rows_bit : 0) |
                    (thinned ? thinned_bit : 0)));
    if (has_rows) out.signed_varint(hot->rows);
    if (thinned) out.varint(hot->draw_threshold);
    ++hot;
  }
  out.varint(column.frequent.size());
  for (const FrequentKey& key : column.frequent) {
    out.packed({&key.key, 1}, hash_bits);
    out.varint(key.rows);
  }
}

void decode_sampling(ByteReader& in, std::span<const uint64_t> hot_keys, KeyColumn& column) {
  column.threshold = in.bounded(whole_threshold);
  require_sound(column.threshold > 0, "a key column keeps no keys");
  column.rows = in.signed_varint();
  for (const uint64_t key : hot_keys) {
    const uint64_t state = in.bounded(16);
    if (state == 0) continue;
    const uint64_t bits = state - 1;
    HotKey& hot = column.hot.emplace_back(
        HotKey{.key = key, .counted = (bits & uncounted_bit) == 0, .heavy = (bits & heavy_bit) != 0});
    if ((bits & has_rows_bit) != 0) hot.rows = in.signed_varint();
    if ((bits & thinned_bit) != 0) hot.draw_threshold = in.bounded(all_draws);
  }
  column.frequent.resize(in.bounded(hot_keys_per_column));
  for (FrequentKey& key : column.frequent) key = {in.packed(1, hash_bits)[0], in.varint()};
}

}  // namespace

void encode_sample(const SampleData& data, ByteWriter& out) {
  out.varint(all_draws - data.uniform_threshold);
  out.ascending(std::vector<uint64_t>(data.draws.begin(), data.draws.end()));
  out.counters(data.counts);
  std::vector<uint64_t> hot_keys;
  for (const KeyColumn& column : data.keys) {
    for (const HotKey& hot : column.hot) hot_keys.push_back(hot.key);
  }
  std::sort(hot_keys.begin(), hot_keys.end());
  hot_keys.erase(std::unique(hot_keys.begin(), hot_keys.end()), hot_keys.end());
  if (!data.whole()) out.ascending(hot_keys);
  out.varint(data.keys.size());
  for (const KeyColumn& column : data.keys) {
    out.text(column.name);
    encode_hashes(column.hashes, out);
    if (!data.whole()) encode_sampling(column, hot_keys, out);
  }
  out.varint(data.filters.size());
  for (const FilterColumn& column : data.filters) {
    out.text(column.name);
    column.values.encode(out);
  }
}

SampleData decode_sample(ByteReader& in, size_t most_rows) {
  SampleData data;
  data.uniform_threshold -= in.bounded(all_draws - 1);
  const std::vector<uint64_t> draws = in.ascending();
  require_sound(draws.size() <= most_rows && (draws.empty() || draws.back() < all_draws), "a sample is over its size");
  data.draws.assign(draws.begin(), draws.end());
  data.counts = in.counters(data.size());
  const std::vector<uint64_t> hot_keys = data.whole() ? std::vector<uint64_t>() : in.ascending();
  require_sound(strictly_ascending(hot_keys) && (hot_keys.empty() || hot_keys[0] != null_hash),
                "hot keys are out of order");
  for (uint64_t left = in.bounded(limits::key_columns); left > 0; --left) {
    KeyColumn& column = data.keys.emplace_back(KeyColumn{std::string(in.text())});
    column.hashes = decode_hashes(in, data.size());
    if (!data.whole()) decode_sampling(in, hot_keys, column);
  }
  const uint64_t filters = in.bounded(limits::columns);
  // A column of NULLs takes almost no bytes, so the bytes alone do not bound the memory.
  require_sound(filters * data.size() <= limits::sample_cells, "a sample is over its size");
  for (uint64_t i = 0; i < filters; ++i) {
    std::string name(in.text());
    data.filters.push_back({std::move(name), Values::decode(in, data.size())});
  }
  return data;
}

}  // namespace synopsis::core
