#include "engine/families/sample/cube/cube.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/hash_map.h"
#include "engine/base/limits.h"
#include "engine/families/sample/tally.h"

namespace synopsis::core {
namespace {

/// A total that is left after deleting up to so many times as much still has ten good digits.
constexpr double most_cancellation = 1e6;
constexpr unsigned word_bits = 64;
constexpr uint64_t integers_bit = 1;
constexpr uint64_t written_bit = 2;

template <typename T>
const T* named(const std::vector<T>& all, std::string_view name) {
  const auto found = std::ranges::find(all, name, &T::name);
  return found == all.end() ? nullptr : &*found;
}

void encode_real(double value, ByteWriter& out) { out.packed(std::array{std::bit_cast<uint64_t>(value)}, word_bits); }

double decode_real(ByteReader& in) { return std::bit_cast<double>(in.packed(1, word_bits)[0]); }

void encode_sums(const Cube& cube, const Cube::Sums& sums, ByteWriter& out) {
  out.text(sums.name);
  out.varint((sums.integers ? integers_bit : 0) | (sums.written ? written_bit : 0));
  encode_real(sums.magnitude, out);
  encode_real(sums.deleted, out);
  const bool small = sums.integers && sums.magnitude < 0x1p53;
  for (size_t cell = 0; cell < cube.size(); ++cell) {
    out.signed_varint(sums.counts[cell]);
    // Rows that are added and deleted in one batch can leave a total and no count.
    if (!small) out.varint(sums.totals[cell] == 0 ? 0 : 1);
    if (!small && sums.totals[cell] != 0) encode_real(sums.totals[cell], out);
    if (small) out.signed_varint(std::llround(sums.totals[cell]));
  }
}

Cube::Sums decode_sums(size_t cells, ByteReader& in) {
  Cube::Sums sums = {std::string(in.text())};
  const uint64_t flags = in.bounded(integers_bit | written_bit);
  sums.integers = (flags & integers_bit) != 0;
  sums.written = (flags & written_bit) != 0;
  sums.magnitude = decode_real(in);
  sums.deleted = decode_real(in);
  const bool small = sums.integers && sums.magnitude < 0x1p53;
  for (size_t cell = 0; cell < cells; ++cell) {
    sums.counts.push_back(in.signed_varint());
    sums.totals.push_back(small ? static_cast<double>(in.signed_varint()) : in.bounded(1) == 0 ? 0 : decode_real(in));
    require_sound(!(std::abs(sums.totals.back()) > 2 * sums.magnitude) && (!small || sums.magnitude >= 0),
                  "a cube's sum is out of range");
  }
  return sums;
}

void encode_keys(const Cube::KeySets& keys, ByteWriter& out) {
  out.text(keys.name);
  std::vector<uint64_t> hashes;
  std::vector<int64_t> counts;
  for (uint32_t cell = 0; cell < keys.thresholds.size(); ++cell) {
    hashes.clear();
    counts.clear();
    for (const Cube::Entry& entry : keys.of_cell(cell)) {
      hashes.push_back(entry.hash);
      counts.push_back(entry.rows);
    }
    out.varint(keys.thresholds[cell] == whole_threshold ? 0 : keys.thresholds[cell]);
    out.signed_varint(keys.null_rows[cell]);
    out.ascending(hashes);
    out.counters(counts);
  }
}

Cube::KeySets decode_keys(size_t cells, ByteReader& in) {
  constexpr size_t least_entry_bytes = 6;
  Cube::KeySets keys = {.name = std::string(in.text()), .starts = {0}};
  keys.entries.reserve(in.remaining() / least_entry_bytes);
  for (uint32_t cell = 0; cell < cells; ++cell) {
    const uint64_t threshold = in.bounded(whole_threshold);
    keys.thresholds.push_back(threshold == 0 ? whole_threshold : threshold);
    keys.null_rows.push_back(in.signed_varint());
    const std::vector<uint64_t> hashes = in.ascending();
    require_sound(strictly_ascending(hashes) &&
                      (hashes.empty() || (hashes[0] != null_hash && hashes.back() < keys.thresholds.back())),
                  "a cube's keys are out of order");
    const std::vector<int64_t> counts = in.counters(hashes.size());
    for (size_t i = 0; i < hashes.size(); ++i) keys.entries.push_back({hashes[i], cell, counts[i]});
    keys.starts.push_back(static_cast<uint32_t>(keys.entries.size()));
  }
  if (keys.entries.size() < keys.entries.capacity() / 2) keys.entries.shrink_to_fit();
  return keys;
}

}  // namespace

bool Cube::Sums::exact() const {
  if (!std::isfinite(magnitude)) return false;
  if (integers && magnitude < 0x1p53) return true;
  // A total of integers that is rounded must be so large that a query knows it for that.
  if (integers) {
    double sizes = 0;
    for (const double total : totals) sizes += std::abs(total);
    const auto near_limit = [](double total) { return std::abs(total) > 0x1p52 && std::abs(total) <= 0x1p53; };
    return deleted == 0 && magnitude < 0x1p62 && magnitude - sizes < 0x1p51 && std::ranges::none_of(totals, near_limit);
  }
  for (size_t cell = 0; cell < counts.size(); ++cell) {
    if (counts[cell] != 0 && deleted > most_cancellation * std::abs(totals[cell])) return false;
  }
  return true;
}

std::span<const Cube::Entry> Cube::KeySets::of_cell(uint32_t cell) const {
  return std::span(entries).subspan(starts[cell], starts[cell + 1] - starts[cell]);
}

void Cube::KeySets::order_by_cell() {
  starts.assign(thresholds.size() + 1, 0);
  for (const Entry& entry : entries) ++starts[entry.cell + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<uint32_t> next = starts;
  std::vector<Entry> ordered(entries.size());
  for (const Entry& entry : entries) ordered[next[entry.cell]++] = entry;
  entries = std::move(ordered);
}

size_t Cube::memory() const {
  size_t bytes = sizeof *this + size() * (8 + 16 * (sums.size() + keys.size()));
  for (const Dimension& each : dimensions) bytes += each.values.memory();
  for (const KeySets& each : keys) bytes += each.entries.capacity() * sizeof(Entry);
  return bytes;
}

bool Cube::overdrawn() const {
  const auto negative = [](int64_t count) { return count < 0; };
  return std::ranges::any_of(rows, negative) || std::ranges::any_of(keys, [&](const KeySets& each) {
           return std::ranges::any_of(each.entries, negative, &Entry::rows);
         });
}

const Cube::Dimension* Cube::dimension(std::string_view name) const { return named(dimensions, name); }
const Cube::Sums* Cube::sums_of(std::string_view name) const { return named(sums, name); }
const Cube::KeySets* Cube::key(std::string_view name) const { return named(keys, name); }

std::pair<std::vector<uint32_t>, size_t> Cube::number_values(size_t dimension) const {
  HashMap<uint32_t> known;
  std::vector<uint32_t> numbers(size());
  for (size_t cell = 0; cell < size(); ++cell) {
    uint32_t& number = known[cell_identity(dimensions[dimension].values, cell)];
    if (number == 0) number = static_cast<uint32_t>(known.size());
    numbers[cell] = number - 1;
  }
  return {std::move(numbers), known.size()};
}

void Cube::encode(ByteWriter& out) const {
  out.varint(size());
  for (const int64_t count : rows) out.signed_varint(count);
  out.varint(dimensions.size());
  for (const Dimension& each : dimensions) {
    out.text(each.name);
    each.values.encode(out);
  }
  out.varint(sums.size());
  for (const Sums& each : sums) encode_sums(*this, each, out);
  out.varint(keys.size());
  for (const KeySets& each : keys) encode_keys(each, out);
}

Cube Cube::decode(ByteReader& in) {
  Cube cube;
  for (uint64_t left = in.bounded(in.remaining()); left > 0; --left) cube.rows.push_back(in.signed_varint());
  for (uint64_t left = in.bounded(most_dimensions); left > 0; --left)
    cube.dimensions.push_back({std::string(in.text()), Values::decode(in, cube.size())});
  for (uint64_t left = in.bounded(limits::columns); left > 0; --left) cube.sums.push_back(decode_sums(cube.size(), in));
  for (uint64_t left = in.bounded(limits::key_columns); left > 0; --left)
    cube.keys.push_back(decode_keys(cube.size(), in));
  return cube;
}

size_t encoded_size(const Cubes& cubes) {
  ByteWriter out;
  for (const Cube& cube : cubes) cube.encode(out);
  return out.take().size();
}

}  // namespace synopsis::core
