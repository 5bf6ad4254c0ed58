#include "engine/family/part_cells.h"

#include "engine/base/fail.h"
#include "engine/base/hash_map.h"
#include "engine/base/limits.h"

namespace synopsis::core {

size_t PartCells::place_of(uint64_t part) const { return std::ranges::lower_bound(parts, part) - parts.begin(); }

size_t PartCells::memory() const {
  size_t bytes = 8 * parts.capacity();
  for (const std::optional<Values>& column : columns) bytes += column ? column->memory() : 0;
  return bytes;
}

void PartCells::add(uint64_t part, std::span<const Values* const> cells, size_t row) {
  columns.resize(cells.size());
  parts.push_back(part);
  for (size_t c = 0; c < cells.size(); ++c) {
    if (cells[c] != nullptr) (columns[c] ? *columns[c] : columns[c].emplace()).add_from(*cells[c], row);
  }
}

void PartCells::add(const PartCells& other) {
  if (parts.empty()) return void(*this = other);
  parts.insert(parts.end(), other.parts.begin(), other.parts.end());
  for (size_t c = 0; c < columns.size(); ++c) {
    if (!other.has(c)) columns[c].reset();
    for (size_t row = 0; columns[c] && row < other.parts.size(); ++row) columns[c]->add_from(*other.columns[c], row);
  }
}

void PartCells::settle(std::vector<uint64_t> wanted) {
  if (wanted.empty() || std::ranges::none_of(columns, [](const auto& column) { return column.has_value(); }))
    return void(*this = {});
  HashMap<uint32_t> places(parts.size());
  for (uint32_t place = 0; place < parts.size(); ++place) places[parts[place] + 1] = place;
  for (std::optional<Values>& column : columns) {
    if (!column) continue;
    Values kept;
    for (const uint64_t part : wanted) kept.add_from(*column, places[part + 1]);
    column = std::move(kept);
  }
  parts = std::move(wanted);
}

void PartCells::encode(ByteWriter& out) const {
  out.varint(columns.size());
  for (const std::optional<Values>& column : columns) {
    out.varint(column ? 1 : 0);
    if (column) column->encode(out);
  }
}

PartCells PartCells::decode(ByteReader& in, std::vector<uint64_t> parts) {
  PartCells cells;
  cells.columns.resize(in.bounded(limits::tuple_columns));
  for (std::optional<Values>& column : cells.columns) {
    if (in.bounded(1) == 1) column = Values::decode(in, parts.size());
  }
  if (!cells.columns.empty()) cells.parts = std::move(parts);
  return cells;
}

}  // namespace synopsis::core
