#include "engine/families/sample/cube/key_levels.h"

#include <algorithm>
#include <cmath>

#include "engine/families/sample/sample.h"

namespace synopsis::core {
namespace {

/// A value then has an error of 6% in one partition. The common ones get more than that from the sample's rows.
constexpr uint32_t highest_level = 256;
/// Cells outnumber values by about so much, so the two take like shares.
constexpr uint32_t value_keys_per_cell_key = 12;
/// With one key under it, a threshold gives estimates of infinite variance.
constexpr uint32_t fewest_keys = 2;

/// A group gains if it gets so many keys for each row that it has in a sample. Only half of those are there by key.
constexpr double least_gain = 1.5;
constexpr double least_share_gaining = 0.1;

/// The values of all of a cube's dimensions, numbered in one run.
struct CellValues {
  explicit CellValues(const Cube& cube) : width(cube.dimensions.size()), numbers(cube.size() * width) {
    for (size_t i = 0; i < width; ++i) {
      const auto [own, count] = cube.number_values(i);
      for (size_t cell = 0; cell < own.size(); ++cell)
        numbers[cell * width + i] = static_cast<uint32_t>(size + own[cell]);
      size += count;
    }
  }
  std::span<const uint32_t> of(size_t cell) const { return std::span(numbers).subspan(cell * width, width); }

  size_t width;
  std::vector<uint32_t> numbers;
  size_t size = 0;
};

/// For each value, the threshold under which all its keys are there.
std::vector<uint64_t> value_thresholds(const CellValues& values, const Cube::KeySets& keys) {
  std::vector<uint64_t> thresholds(values.size, whole_threshold);
  for (size_t cell = 0; cell < keys.thresholds.size(); ++cell) {
    for (const uint32_t value : values.of(cell)) thresholds[value] = std::min(thresholds[value], keys.thresholds[cell]);
  }
  return thresholds;
}

/// Visits each entry with its rank in its cell, after visiting it with its rank in each value that has all lower keys.
template <typename InValue, typename InCell>
void visit_ranks(const CellValues& values, const Cube::KeySets& keys, InValue in_value, InCell in_cell) {
  const std::vector<uint64_t> known = value_thresholds(values, keys);
  std::vector<uint64_t> last(values.size);
  std::vector<uint32_t> value_ranks(values.size);
  std::vector<uint32_t> cell_ranks(keys.thresholds.size());
  for (const Cube::Entry& entry : keys.entries) {
    for (const uint32_t value : values.of(entry.cell)) {
      if (entry.hash >= known[value]) continue;
      value_ranks[value] += std::exchange(last[value], entry.hash) != entry.hash ? 1 : 0;
      in_value(entry, value, value_ranks[value]);
    }
    in_cell(entry, ++cell_ranks[entry.cell]);
  }
}

/// Counts each entry under the lowest level that keeps it.
void count_levels(const CellValues& values, const Cube::KeySets& keys, std::span<size_t> by_level) {
  uint64_t lowest = UINT64_MAX;
  visit_ranks(
      values, keys, [&](const Cube::Entry&, uint32_t, uint32_t rank) { lowest = std::min<uint64_t>(lowest, rank); },
      [&](const Cube::Entry&, uint32_t rank) {
        const uint64_t level = std::min(std::exchange(lowest, UINT64_MAX),
                                        uint64_t{std::max(rank, fewest_keys)} * value_keys_per_cell_key);
        if (level <= highest_level) ++by_level[level];
      });
}

void lower_to(uint32_t level, const CellValues& values, Cube::KeySets& keys) {
  const uint32_t cell_keys = level / value_keys_per_cell_key;
  std::vector<uint64_t> of_values = value_thresholds(values, keys);
  std::vector<uint64_t> of_cells =
      cell_keys < fewest_keys ? std::vector(keys.thresholds.size(), no_keys) : keys.thresholds;
  visit_ranks(
      values, keys,
      [&](const Cube::Entry& entry, uint32_t value, uint32_t rank) {
        if (rank == level + 1) of_values[value] = entry.hash;
      },
      [&](const Cube::Entry& entry, uint32_t rank) {
        if (rank == cell_keys + 1) of_cells[entry.cell] = std::min(of_cells[entry.cell], entry.hash);
      });
  for (size_t cell = 0; cell < of_cells.size(); ++cell) {
    for (const uint32_t value : values.of(cell)) of_cells[cell] = std::max(of_cells[cell], of_values[value]);
  }
  keys.thresholds = std::move(of_cells);
  std::erase_if(keys.entries, [&](const Cube::Entry& entry) { return entry.hash >= keys.thresholds[entry.cell]; });
}

bool gains(std::span<const double> rows, double keys, double sampled_share) {
  const auto gaining =
      std::ranges::count_if(rows, [&](double own) { return keys >= least_gain * own * sampled_share; });
  return static_cast<double>(gaining) >= least_share_gaining * static_cast<double>(rows.size());
}

}  // namespace

void thin_keys(std::span<Cube* const> cubes, size_t most_entries) {
  std::vector<CellValues> values;
  std::vector<size_t> by_level(highest_level + 1);
  for (const Cube* cube : cubes) {
    values.emplace_back(*cube);
    for (const Cube::KeySets& keys : cube->keys) count_levels(values.back(), keys, by_level);
  }
  uint32_t level = 0;
  for (size_t entries = 0; level < highest_level && (entries += by_level[level + 1]) <= most_entries;) ++level;
  for (size_t i = 0; i < cubes.size(); ++i) {
    if (level < fewest_keys) cubes[i]->keys.clear();
    for (Cube::KeySets& keys : cubes[i]->keys) lower_to(level, values[i], keys);
  }
}

bool keys_pay(const Cube& cube, double entries, double sampled_rows) {
  const CellValues values(cube);
  std::vector<double> of_values(values.size);
  std::vector<double> of_cells;
  double rows = 0;
  for (size_t cell = 0; cell < cube.size(); ++cell) {
    rows += of_cells.emplace_back(std::abs(static_cast<double>(cube.rows[cell])));
    for (const uint32_t value : values.of(cell)) of_values[value] += of_cells.back();
  }
  const double claims = static_cast<double>(values.size) + static_cast<double>(cube.size()) / value_keys_per_cell_key;
  const double level = std::min<double>(entries / claims, highest_level);
  const double share = sampled_rows / std::max(rows, 1.0);
  return gains(of_values, level, share) || gains(of_cells, level / value_keys_per_cell_key, share);
}

}  // namespace synopsis::core
