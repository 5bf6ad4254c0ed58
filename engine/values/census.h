#pragma once

#include "engine/values/cell_reader.h"

namespace synopsis::core {

/// How many of an `auto` column's cells are of each kind. Only a column that filters may read is counted.
struct Census {
  uint64_t numbers = 0;
  uint64_t times = 0;
  uint64_t booleans = 0;
  uint64_t codes = 0;       ///< See `is_code`.
  uint64_t words = 0;       ///< All other text but the words for NULL.
  uint64_t ambiguous = 0;   ///< Of the numbers and times.
  std::string null_word{};  ///< One that stands among cells that are no text. This is kept for any column.

  uint64_t cells() const { return numbers + times + booleans + codes + words; }
  uint64_t count(Sense sense) const;
  /// What at least half of the cells are. One code makes numbers text.
  Sense holds() const;
  /// Whether every cell that is not NULL is certain to have one meaning in that sense.
  bool all_read_as(Sense sense) const { return cells() > 0 && count(sense) == cells() && ambiguous == 0; }

  /// Counts a cell, and says what it is.
  std::pair<Sense, Meaning> add(const CellView& cell, CellReader& reader);
  void add(const Census& other);
};

}  // namespace synopsis::core
