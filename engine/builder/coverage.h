#pragma once

// Which rows a partition holds, as far as the way it was made tells.

#include <vector>

#include "engine/values/literal.h"
#include "engine/values/period.h"

namespace synopsis::core {

struct Coverage {
  /// A stretch of the calendar, in wall-clock time.
  struct Piece {
    Span span;
    Span rows;  ///< From its earliest row to just after its latest; all of `span` where those are not known.
  };

  std::string column{};         ///< Folded: that of `partition_by`. Empty if the rows were not all split by one column.
  bool by_value = false;        ///< By that column's values, and not by the periods of its times.
  std::vector<Piece> pieces{};  ///< Ascending. None if it has no place in the calendar.
  std::vector<Literal> values{};  ///< If `by_value`: the column's cells.
  bool nulls = false;             ///< Some rows are NULL in the column.
  bool merged = false;            ///< Its name need not tell its pieces.

  /// What a partition's name alone says.
  static Coverage of_name(std::string_view name);

  /// From its first piece to its last. It must have some.
  Span span() const { return {pieces.front().span.from, pieces.back().span.to}; }
  bool overlaps(const Span& span) const;
  /// The share of its time that lies in a window: 0 only if none of its rows does, and 1 only if all do.
  double share_in(const Span& window) const;
};

/// Of two sets of rows together.
Coverage joint_coverage(const Coverage& a, const Coverage& b);

}  // namespace synopsis::core
