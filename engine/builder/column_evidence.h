#pragma once

#include <span>

#include "engine/values/census.h"
#include "engine/values/types.h"

namespace synopsis::core {

/// What a column's cells have shown, for the catalog and for the checks and notes at the end of a roll-in.
struct ColumnEvidence {
  Kinds kinds = 0;
  Traits traits = 0;
  uint8_t marks = 0;
  std::string assumed;         ///< The first cell of a declared number column whose decimal mark was assumed.
  bool wide = false;           ///< Some number has more digits than arithmetic keeps.
  bool lost_decimals = false;  ///< A declared timestamp had decimals past the microsecond.

  // Of any `auto` column:
  bool typed = false;     ///< It has numbers or times,
  bool words = false;     ///< and text that is neither those
  std::string null_word;  ///< nor a word such as NA.

  // Of one that filters read:
  Census census;
  uint8_t census_marks = 0;
  std::string a_word;     ///< An example of the census's words,
  std::string ambiguity;  ///< and of its ambiguous cells, with the cause.

  /// Looks at a batch of text as far as is needed for `typed`, `words`, `null_word` and the padding of decimals.
  void glance_at(std::span<const std::string_view> cells, CellReader& reader);
  void look_for_uuids(std::span<const std::string_view> cells);
  void count(const Values& cells, CellReader& reader);
  void add(const ColumnEvidence& other);
};

}  // namespace synopsis::core
