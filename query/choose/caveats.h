#pragma once

// What the roll-ins have found in the columns that a measure reads, as far as it bears on the answer.

#include "query/plan/measure.h"

namespace synopsis::core {

struct Caveats {
  std::vector<std::string> notes;
  std::string voiding;  ///< If not empty: why the figure may be wrong by any amount.
};

Caveats caveats_of(const Measure& measure);

/// Those that go with any use of the column.
std::vector<std::string> notes_on(const ColumnInfo& column);

}  // namespace synopsis::core
