#pragma once

// A value that may be an estimate. Arithmetic on cells is interval arithmetic, which holds however the operands'
// errors are related.

#include <memory>
#include <span>

#include "engine/stats/estimate.h"
#include "query/expression/datum.h"

namespace synopsis::core {

struct Uncertainty {
  Datum low;  ///< NULL where there is no bound, here and in `high`.
  Datum high;
  std::vector<std::string> notes{};
  bool or_null = false;  ///< The truth may be NULL, though the best guess is not.
};

struct Cell {
  /// The best guess. An estimated count is a real, so that it is rounded only once.
  Datum value{};
  std::shared_ptr<const Uncertainty> uncertainty{};  ///< Null if the value is exact.
  std::string_view method{};                         ///< Of the first aggregate that went into it.

  static Cell between(Datum value, Datum low, Datum high, std::vector<std::string> notes = {});
  /// A cell of which nothing is known.
  static Cell anything() { return between({}, {}, {}); }
  /// `whole` says that the true value is an integer.
  static Cell of(const Estimate& estimate, bool whole);

  bool exact() const { return !uncertainty; }
  bool exactly_null() const { return exact() && value.is_null(); }
  bool may_be_null() const { return value.is_null() || (!exact() && uncertainty->or_null); }
  const Datum& low() const { return exact() ? value : uncertainty->low; }
  const Datum& high() const { return exact() ? value : uncertainty->high; }
  /// For a number: its interval, with infinite ends where there is no bound.
  Range range() const;
};

/// An inexact cell that has the notes and the method of those that it was computed from.
Cell derived(Datum value, Datum low, Datum high, std::span<const Cell> from);
Cell derived(Datum value, Range range, std::span<const Cell> from);

/// The same inexact cell, allowing for NULL.
Cell or_null(Cell cell);

/// The first cell's value, with an interval that covers them all. Exact NULLs add nothing to the interval.
Cell hull(std::span<const Cell> cells);

/// The least or the greatest of the cells that are not NULL.
Cell extreme(std::span<const Cell> cells, bool greatest, Reading reading = Reading::plain);

/// How many times a row is there. A condition gives one between 0 and 1.
struct Weight {
  double value = 1;
  double low = 1;
  double high = 1;
  bool exact = true;

  static Weight exactly(double rows) { return {rows, rows, rows, true}; }
  /// Whether the condition is true.
  static Weight of(const Cell& condition);
  /// For a weight between 0 and 1.
  Cell as_condition() const;
  Weight at_most_one() const { return {std::min(value, 1.0), std::min(low, 1.0), std::min(high, 1.0), exact}; }
  Weight complement() const { return {1 - value, 1 - high, 1 - low, exact}; }
  bool never() const { return exact && high == 0; }
};

Weight operator+(const Weight& a, const Weight& b);
Weight operator*(const Weight& a, const Weight& b);

}  // namespace synopsis::core
