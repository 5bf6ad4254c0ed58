#pragma once

// A partition's rows by the values of some filter columns together. Each combination is a cell, with its exact rows and
// sums and a sample of its keys. docs/breakdowns.md has the design.

#include <vector>

#include "engine/values/hash.h"
#include "engine/values/values.h"

namespace synopsis::core {

/// Every vector in it but `KeySets::entries` has one item for each cell.
struct Cube {
  struct Dimension {
    std::string name;
    Values values{};
  };
  /// Of a filter column that is no dimension, and whose cells are all numbers or NULL.
  struct Sums {
    std::string name;
    std::vector<int64_t> counts{};  ///< Of the rows that are not NULL.
    std::vector<double> totals{};
    double magnitude = 0;  ///< The sum of the sizes of all terms, which bounds every total on the way.
    double deleted = 0;    ///< The part of that which was deleted.
    bool integers = true;  ///< All cells are.
    bool written = false;  ///< Some cells are text.

    /// Whether the totals are what adding up the rows would give, but for the rounding that any sum of doubles has.
    bool exact() const;
  };
  struct Entry {
    uint64_t hash = 0;
    uint32_t cell = 0;
    int64_t rows = 0;
  };
  /// Of a key column: in each cell, all keys that hash under its threshold.
  struct KeySets {
    std::string name;
    std::vector<uint64_t> thresholds{};
    std::vector<int64_t> null_rows{};
    std::vector<Entry> entries{};    ///< Once the cube is finished, by cell and then by hash.
    std::vector<uint32_t> starts{};  ///< From then on: where each cell's entries start, and where the last end.

    std::span<const Entry> of_cell(uint32_t cell) const;
    /// Finishes entries that are in the order of their hashes.
    void order_by_cell();
  };

  std::vector<Dimension> dimensions{};
  std::vector<int64_t> rows{};
  std::vector<Sums> sums{};
  std::vector<KeySets> keys{};

  size_t size() const { return rows.size(); }
  size_t memory() const;
  bool overdrawn() const;
  /// Null if it has none of that name.
  const Dimension* dimension(std::string_view name) const;
  const Sums* sums_of(std::string_view name) const;
  const KeySets* key(std::string_view name) const;

  /// For each cell, a number from 0 for its value in a dimension, and how many values there are.
  std::pair<std::vector<uint32_t>, size_t> number_values(size_t dimension) const;

  void encode(ByteWriter& out) const;
  static Cube decode(ByteReader& in);
};

/// No two share a dimension. The first has none, and so has one cell for all rows.
using Cubes = std::vector<Cube>;

inline constexpr size_t most_cubes = 9;
inline constexpr size_t most_dimensions = 16;

size_t encoded_size(const Cubes& cubes);

}  // namespace synopsis::core
