#pragma once

// The values behind a side's parts, for those of its projected columns that are filters.

#include <optional>

#include "engine/values/values.h"

namespace synopsis::core {

struct PartCells {
  std::vector<uint64_t> parts{};  ///< Strictly ascending, once settled.
  /// For each projected column of the side, a cell for each part if it is kept. Empty if none is.
  std::vector<std::optional<Values>> columns{};

  bool has(size_t column) const { return column < columns.size() && columns[column]; }
  /// Of a part that is there.
  size_t place_of(uint64_t part) const;
  size_t memory() const;

  /// `cells` has null for a column that is not kept, and must have one that is.
  void add(uint64_t part, std::span<const Values* const> cells, size_t row);
  /// Keeps the columns that both have, unless this has no part yet.
  void add(const PartCells& other);
  /// Keeps just these parts, which ascend and are all there.
  void settle(std::vector<uint64_t> wanted);

  /// The parts are written elsewhere.
  void encode(ByteWriter& out) const;
  static PartCells decode(ByteReader& in, std::vector<uint64_t> parts);
};

}  // namespace synopsis::core
