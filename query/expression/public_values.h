#pragma once

// Between the values of expressions and those of the public API.

#include "query/expression/datum.h"
#include "synopsis/rows.h"

namespace synopsis::core {

/// A timestamp is what the clocks of a table's zone show, both ways. Refuses text that is not UTF-8, and a time outside
/// the calendar.
Datum to_datum(const Value& value);

/// As a value of the type. An interval, which has no type of its own there, is text.
Value to_value(const Datum& datum, ColumnType type);

}  // namespace synopsis::core
