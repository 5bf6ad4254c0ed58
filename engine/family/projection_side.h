#pragma once

// One side of a join projection, which `pairs`, `jd` and `linear_jd` all summarise.
//
// A spec's columns are the side's join key followed by its projected columns. Its layout is the number of key columns,
// the arity of the whole projection, and a bit for each position in it that this side fills.

#include "engine/family/family.h"

namespace synopsis::core {

struct SideLayout {
  uint32_t key_columns = 0;
  uint32_t arity = 0;
  uint32_t positions = 0;

  static SideLayout of(const Spec& spec) { return {spec.layout[0], spec.layout[1], spec.layout[2]}; }
  bool bare() const { return positions == 0; }
  bool sole() const { return positions == (1U << arity) - 1; }
};

bool fits_projection_side(const Spec& spec);

/// Each row's join key, and its part of the projected tuple's hash.
struct SideRows {
  SideRows(const Rows& rows, const SideLayout& layout);
  SideRows(const SideRows&) = delete;
  SideRows& operator=(const SideRows&) = delete;

  std::vector<uint64_t> key_buffer;
  std::span<const uint64_t> keys;
  std::vector<uint64_t> parts;
  /// Of the projected columns, as in `Rows::values`. Empty if none is a filter.
  std::span<const Values* const> cells;
};

}  // namespace synopsis::core
