#pragma once

#include "engine/base/hash_map.h"
#include "engine/families/sample/cube/cube.h"
#include "engine/families/sample/sample.h"

namespace synopsis::core {

/// Whole rows on their way into a sample, with one array for each of its columns.
struct RowBlock {
  const SampleData& columns;
  std::span<const std::span<const uint64_t>> keys;
  std::span<const Values* const> values;
  std::span<const int64_t> counts;
  std::span<const uint32_t> origins;  ///< Each row's position in `values`.
};

/// The columns that a cube is to have.
struct CubeShape {
  std::vector<std::string> dimensions{};
  std::vector<std::string> sums{};
  std::vector<std::string> keys{};
};

/// A cube while rows are added to it. It gives up the sums of a column that turns out to hold more than numbers.
class CubeCounter {
 public:
  explicit CubeCounter(const CubeShape& shape);

  void add(const RowBlock& rows);
  /// Adds a cube that has at least these dimensions. Sums and keys that it cannot give are given up.
  void add(const Cube& other);

  const Cube& cube() const { return cube_; }
  size_t memory() const;
  /// For `thin_keys` and the like. Entries may then be dropped, and reordered.
  Cube& settled();

 private:
  uint32_t cell_of(std::span<const Values* const> dimensions, size_t row);
  void add_entry(size_t key, uint64_t hash, uint32_t cell, int64_t rows);

  Cube cube_;
  HashMap<uint32_t> cells_;  ///< From 1.
  /// For each key column, the places from 1 of the entries since it was settled. Others may be there twice.
  std::vector<HashMap<uint32_t>> recent_;
};

}  // namespace synopsis::core
