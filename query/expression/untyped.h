#pragma once

// Comparisons of `auto` cells. One that is ambiguous, or cannot be read, gives a condition that is not exact, with a
// note that names the cell and the cause.

#include "query/expression/expression.h"

namespace synopsis::core {

/// With constants. The cell may be an estimate.
Cell judged(const CellTest& test, const Cell& cell);

/// With each other, or with a number: the outcome if one of the two has no certain reading. Else nothing.
std::optional<Cell> unreadable_comparison(const Comparison& comparison, const Datum& a, const Datum& b);

/// A filter in which a cell that cannot be cast leaves its row in doubt, and is no error.
ExprPtr with_doubts(const ExprPtr& condition);
/// Evaluates `Op::reading`.
Cell reading_of(const Datum& cell, ValueType type);

}  // namespace synopsis::core
