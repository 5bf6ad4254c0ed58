#include "engine/families/sample/sample_codec.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/base/limits.h"
#include "engine/families/sample/cube/cube.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {
namespace {

/// Starts a sample with tallies. Any other starts with its rejected draws, which are fewer.
constexpr uint64_t has_tallies = all_draws;

/// A stratum's flags.
constexpr uint64_t heavy_bit = 1;
constexpr uint64_t missed_bit = 2;
constexpr uint64_t threshold_bit = 4;
constexpr unsigned flag_bits = 3;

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

void encode_tally(const Tally& tally, bool of_keys, ByteWriter& out) {
  std::vector<uint64_t> values;
  std::vector<uint64_t> flags;
  for (const Stratum& stratum : tally.strata) {
    values.push_back(stratum.value);
    flags.push_back((stratum.heavy ? heavy_bit : 0) | (stratum.counted() ? 0 : missed_bit) |
                    (stratum.draw_threshold == 0 ? 0 : threshold_bit));
  }
  out.varint(tally.unlisted);
  if (of_keys) {
    out.ascending(values);
  } else {
    out.varint(values.size());
    tally.cells.encode(out);
  }
  out.packed(flags, flag_bits);
  for (const Stratum& stratum : tally.strata) {
    out.signed_varint(stratum.rows);
    if (!stratum.counted()) out.varint(stratum.missed);
    if (stratum.draw_threshold != 0) out.varint(stratum.draw_threshold % all_draws);
  }
}

Tally decode_tally(ByteReader& in, bool of_keys) {
  Tally tally = {.unlisted = static_cast<int64_t>(in.bounded(limits::total_weight))};
  std::vector<uint64_t> values;
  if (of_keys) {
    values = in.ascending();
  } else {
    tally.cells = Values::decode(in, in.bounded(in.remaining()));
    for (size_t i = 0; i < tally.cells.size(); ++i) values.push_back(cell_identity(tally.cells, i));
    require_sound(tally.complete() || values.empty(), "a filter's tally is incomplete");
  }
  require_sound(
      strictly_ascending(values) && (values.empty() || (values[0] != null_hash && values.back() <= whole_threshold)),
      "a tally is out of order");
  const std::vector<uint64_t> flags = in.packed(values.size(), flag_bits);
  for (size_t i = 0; i < values.size(); ++i) {
    Stratum& stratum = tally.strata.emplace_back(Stratum{values[i], in.signed_varint()});
    require_sound(stratum.rows != INT64_MIN, "a count is out of range");
    stratum.heavy = (flags[i] & heavy_bit) != 0;
    if ((flags[i] & missed_bit) != 0) stratum.missed = static_cast<int64_t>(in.bounded(limits::total_weight));
    if ((flags[i] & threshold_bit) != 0)
      stratum.draw_threshold = (in.bounded(all_draws - 1) + all_draws - 1) % all_draws + 1;
  }
  return tally;
}

/// A complete tally serves as its column's dictionary.
void encode_places(const Tally& tally, std::span<const uint32_t> places, ByteWriter& out) {
  out.packed(std::vector<uint64_t>(places.begin(), places.end()), std::bit_width(tally.strata.size()));
}

std::vector<uint64_t> decode_places(ByteReader& in, const Tally& tally, size_t rows, uint64_t least) {
  std::vector<uint64_t> places = in.packed(rows, std::bit_width(tally.strata.size()));
  for (const uint64_t place : places)
    require_sound(place >= least && place <= tally.strata.size(), "a value is not in its tally");
  return places;
}

void decode_threshold(ByteReader& in, KeyColumn& column) {
  column.threshold = in.bounded(whole_threshold);
  require_sound(column.threshold > 0, "a key column has no threshold");
  column.rows = in.signed_varint();
}

void decode_keys(ByteReader& in, size_t rows, KeyColumn& column) {
  decode_threshold(in, column);
  column.tally = decode_tally(in, true);
  if (!column.tally.complete()) {
    column.hashes = decode_hashes(in, rows);
    return;
  }
  column.hashes = decode_places(in, column.tally, rows, 0);
  for (uint64_t& place : column.hashes) place = place == 0 ? null_hash : column.tally.strata[place - 1].value;
}

/// Format 1 lists the hot keys of all columns once, and then each column's state for each of them, and its estimates of
/// its most frequent keys. Together they make an incomplete tally.
void decode_hot_keys(ByteReader& in, std::span<const uint64_t> hot_keys, KeyColumn& column) {
  constexpr uint64_t uncounted_bit = 2;
  constexpr uint64_t has_rows_bit = 4;
  constexpr uint64_t thinned_bit = 8;
  constexpr size_t most_frequent_keys = 256;
  constexpr unsigned hash_bits = 63;
  decode_threshold(in, column);
  std::vector<Stratum>& strata = column.tally.strata;
  for (const uint64_t key : hot_keys) {
    const uint64_t state = in.bounded(16);
    if (state == 0) continue;
    const uint64_t bits = state - 1;
    const int64_t rows = (bits & has_rows_bit) != 0 ? in.signed_varint() : 0;
    require_sound(rows != INT64_MIN, "a count is out of range");
    const uint64_t threshold = (bits & thinned_bit) != 0 ? in.bounded(all_draws) : all_draws;
    strata.push_back({key, rows, (bits & uncounted_bit) != 0 ? 1 : 0, threshold, (bits & heavy_bit) != 0});
  }
  for (uint64_t left = in.bounded(most_frequent_keys); left > 0; --left) {
    const uint64_t key = in.packed(1, hash_bits)[0];
    const auto rows = static_cast<int64_t>(std::min<uint64_t>(in.varint(), limits::total_weight));
    auto place = std::ranges::lower_bound(strata, key, {}, &Stratum::value);
    if (key == null_hash) continue;
    if (place == strata.end() || place->value != key) place = strata.insert(place, {key, 0, 1});
    if (!place->counted()) place->rows = rows;
  }
}

std::shared_ptr<const Cubes> decode_cubes(ByteReader& in, const SampleData& data) {
  const auto is_filter = [&](const auto& column) { return data.filter(column.name) != nullptr; };
  const auto is_key = [&](const Cube::KeySets& column) { return data.key(column.name) != nullptr; };
  Cubes cubes;
  for (uint64_t left = in.bounded(most_cubes); left > 0; --left) {
    const Cube& cube = cubes.emplace_back(Cube::decode(in));
    require_sound(std::ranges::all_of(cube.dimensions, is_filter) && std::ranges::all_of(cube.sums, is_filter) &&
                      std::ranges::all_of(cube.keys, is_key) && cube.dimensions.empty() == (cubes.size() == 1),
                  "a cube has the wrong columns");
  }
  return cubes.empty() ? nullptr : std::make_shared<const Cubes>(std::move(cubes));
}

/// What `ByteWriter::ascending` takes at most.
size_t ascending_bound(size_t count, uint64_t greatest) {
  constexpr size_t header_bytes = 12;
  if (count == 0) return 1;
  const auto bits = static_cast<unsigned>(std::bit_width(greatest / count | 1) - 1);
  return header_bytes + (count * (bits + 1) + (greatest >> bits)) / 8;
}

size_t packed_size(size_t count, size_t values) { return (count * std::bit_width(values) + 7) / 8; }

/// Counts one key in `step`, which is a power of 2.
size_t hashes_bound(std::span<const uint64_t> hashes, uint64_t step) {
  std::vector<uint64_t> counted(hashes.size() + 1);
  size_t found = 0;
  uint64_t greatest = 0;
  for (const uint64_t hash : hashes) {
    counted[found] = hash;
    found += (hash & (step - 1)) == 0 ? 1 : 0;
    greatest = std::max(greatest, hash);
  }
  counted.resize(found);
  const size_t distinct = std::min(step * count_distinct(std::move(counted)), hashes.size());
  return ascending_bound(distinct, greatest) + packed_size(hashes.size(), distinct);
}

/// With `left_out`, the draws, keys and places of the rows are not written, and a bound on their bytes is added to it.
void write_sample(const SampleData& data, ByteWriter& out, size_t* left_out, uint64_t key_step = 1) {
  const auto write_places = [&](const Tally& tally, const auto& column) {
    if (left_out == nullptr) return encode_places(tally, tally.places_of(column), out);
    *left_out += packed_size(data.size(), tally.strata.size());
  };
  if (!data.whole()) out.varint(has_tallies);
  out.varint(all_draws - data.uniform_threshold);
  if (left_out == nullptr) out.ascending(std::vector<uint64_t>(data.draws.begin(), data.draws.end()));
  if (left_out != nullptr) *left_out += ascending_bound(data.size(), data.draws.empty() ? 0 : data.draws.back());
  out.counters(data.counts);
  out.varint(data.keys.size());
  for (const KeyColumn& column : data.keys) {
    out.text(column.name);
    if (!data.whole()) {
      out.varint(column.threshold);
      out.signed_varint(column.rows);
      encode_tally(column.tally, true, out);
    }
    if (column.tally.complete()) {
      write_places(column.tally, column.hashes);
    } else if (left_out == nullptr) {
      encode_hashes(column.hashes, out);
    } else {
      *left_out += hashes_bound(column.hashes, key_step);
    }
  }
  out.varint(data.filters.size());
  for (const FilterColumn& column : data.filters) {
    out.text(column.name);
    if (!data.whole()) out.varint(std::bit_cast<uint64_t>(column.size_scale));
    if (!data.whole()) encode_tally(column.tally, false, out);
    if (column.tally.complete()) write_places(column.tally, column.values);
    if (column.tally.complete()) continue;
    if (!data.whole()) out.varint(column.histogram ? 1 : 0);
    if (!data.whole() && column.histogram) column.histogram->encode(out);
    column.values.encode(out);
  }
  if (!data.whole()) out.varint(data.cubes ? data.cubes->size() : 0);
  for (size_t i = 0; !data.whole() && data.cubes && i < data.cubes->size(); ++i) (*data.cubes)[i].encode(out);
}

size_t size_by_keys(const SampleData& data, uint64_t key_step) {
  ByteWriter out;
  size_t left_out = 0;
  write_sample(data, out, &left_out, key_step);
  return left_out + out.take().size();
}

}  // namespace

void encode_sample(const SampleData& data, ByteWriter& out) { write_sample(data, out, nullptr); }

SampleData decode_sample(ByteReader& in, size_t most_rows) {
  SampleData data;
  const uint64_t first = in.bounded(has_tallies);
  const bool tallied = first == has_tallies;
  data.uniform_threshold -= tallied ? in.bounded(all_draws - 1) : first;
  require_sound(!tallied || !data.whole(), "a whole sample has tallies");
  const bool format_1 = !tallied && !data.whole();
  const std::vector<uint64_t> draws = in.ascending();
  require_sound(draws.size() <= most_rows && (draws.empty() || draws.back() < all_draws), "a sample is over its size");
  data.draws.assign(draws.begin(), draws.end());
  data.counts = in.counters(data.size());
  const std::vector<uint64_t> hot_keys = format_1 ? in.ascending() : std::vector<uint64_t>();
  require_sound(strictly_ascending(hot_keys) &&
                    (hot_keys.empty() || (hot_keys[0] != null_hash && hot_keys.back() <= whole_threshold)),
                "hot keys are out of order");
  for (uint64_t left = in.bounded(limits::key_columns); left > 0; --left) {
    KeyColumn& column = data.keys.emplace_back(KeyColumn{std::string(in.text())});
    if (tallied) decode_keys(in, data.size(), column);
    if (!tallied) column.hashes = decode_hashes(in, data.size());
    if (format_1) decode_hot_keys(in, hot_keys, column);
  }
  const uint64_t filters = in.bounded(limits::columns);
  // A column of NULLs takes almost no bytes, so the bytes alone do not bound the memory.
  require_sound(filters * data.size() <= limits::sample_cells, "a sample is over its size");
  for (uint64_t i = 0; i < filters; ++i) {
    FilterColumn& column = data.filters.emplace_back(FilterColumn{std::string(in.text())});
    if (tallied) column.size_scale = std::bit_cast<double>(in.bounded(std::bit_cast<uint64_t>(unbounded)));
    if (tallied) column.tally = decode_tally(in, false);
    if (tallied && !column.tally.complete() && in.bounded(1) == 1) column.histogram = Histogram::decode(in);
    column.values = column.tally.complete()
                        ? column.tally.cells.looked_up(decode_places(in, column.tally, data.size(), 1))
                        : Values::decode(in, data.size());
  }
  if (tallied) data.cubes = decode_cubes(in, data);
  return data;
}

size_t encoded_size(const SampleData& data) {
  ByteWriter out;
  encode_sample(data, out);
  return out.take().size();
}

size_t size_bound(const SampleData& data) { return size_by_keys(data, 1); }

size_t rough_size(const SampleData& data) {
  constexpr size_t counted_rows = 8192;
  return size_by_keys(data, std::bit_floor(data.size() / counted_rows | 1));
}

size_t encoded_size(const Tally& tally) {
  ByteWriter out;
  encode_tally(tally, tally.cells.size() == 0, out);
  return out.take().size();
}

}  // namespace synopsis::core
