#pragma once

// The typed rows that a query gives.

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "synopsis/export.h"

namespace synopsis {

using Date = std::chrono::sys_days;
using Timestamp = std::chrono::sys_time<std::chrono::microseconds>;  ///< As the clocks of its table's zone show it.

/// A cell's value or a statement's parameter. The first alternative is NULL.
using Value = std::variant<std::monostate, bool, int64_t, double, std::string, Date, Timestamp>;

/// The numbers are part of the protocol.
enum class ColumnType {
  boolean = 0,
  integer = 1,
  real = 2,
  text = 3,
  date = 4,
  timestamp = 5,
  /// Only before a statement has run: an `auto` column, which comes as integers or reals if all its cells in the result
  /// are numbers, and as text if not.
  automatic = 6,
};

/// "boolean", "int", "float", "text", "date", "timestamp" or "auto".
SYNOPSIS_API std::string_view to_string(ColumnType type);
/// As the language would write it, without quotes: "true", "1.5", "2026-12-01 08:30:00", "null".
SYNOPSIS_API std::string to_string(const Value& value);

struct RowSet {
  struct Column {
    std::string name;  ///< Different from the other columns'.
    ColumnType type = ColumnType::text;
    bool estimated = false;  ///< An aggregate goes into it, so its cells have intervals.
  };
  struct Cell {
    Value value{};  ///< NULL, or of the column's type. Estimated counts are rounded.
    /// In an estimated column, the interval. An end is NULL where there is no bound.
    Value low{};
    Value high{};
    bool exact = true;
  };
  struct Row {
    std::vector<Cell> cells;
    std::vector<std::string> notes{};  ///< Why an interval is wide, or why rows may be missing.
  };

  std::vector<Column> columns;
  std::vector<Row> rows;
  /// Why rows may be missing, where no row is there to say so.
  std::vector<std::string> notes{};
};

}  // namespace synopsis
