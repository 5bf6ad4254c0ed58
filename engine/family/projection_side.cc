#include "engine/family/projection_side.h"

#include "engine/base/limits.h"
#include "engine/values/hash.h"
#include "engine/values/tuples.h"

namespace synopsis::core {

bool fits_projection_side(const Spec& spec) {
  if (spec.layout.size() != 3) return false;
  const SideLayout layout = SideLayout::of(spec);
  return layout.key_columns > 0 && layout.arity > 0 && layout.arity <= limits::tuple_columns &&
         layout.positions >> layout.arity == 0 &&
         spec.columns.size() == size_t{layout.key_columns} + std::popcount(layout.positions);
}

SideRows::SideRows(const Rows& rows, const SideLayout& layout)
    : keys(key_hashes(std::span(rows.hashes).first(layout.key_columns), key_buffer)), parts(rows.size()) {
  size_t column = layout.key_columns;
  if (rows.values.size() > column) cells = std::span(rows.values).subspan(column);
  if (std::ranges::count(cells, nullptr) == std::ssize(cells)) cells = {};
  for (uint32_t left = layout.positions; left != 0; left &= left - 1, ++column) {
    for (size_t row = 0; row < parts.size(); ++row) {
      parts[row] = add_terms(parts[row], tuple_term(rows.hashes[column][row], std::countr_zero(left), layout.arity));
    }
  }
}

}  // namespace synopsis::core
