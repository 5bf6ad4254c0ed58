#include "query/expression/cell.h"

#include <cmath>

namespace synopsis::core {
namespace {

/// From here on a double no longer holds every integer.
constexpr double largest_exact_integer = 0x1p53;
/// Covers the rounding of a sum of some thousands of doubles.
constexpr double rounding_error = 1e-12;

Datum bound(double value) { return std::isfinite(value) ? Datum::of_real(value) : Datum(); }

double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

Cell with_nullness(Cell cell, bool or_null) {
  Uncertainty uncertainty = *cell.uncertainty;
  uncertainty.or_null = or_null;
  cell.uncertainty = std::make_shared<Uncertainty>(std::move(uncertainty));
  return cell;
}

}  // namespace

Cell Cell::between(Datum value, Datum low, Datum high, std::vector<std::string> notes) {
  return {std::move(value),
          std::make_shared<Uncertainty>(Uncertainty{std::move(low), std::move(high), std::move(notes)})};
}

Cell Cell::of(const Estimate& estimate, bool whole) {
  if (!estimate.exact)
    return between(Datum::of_real(estimate.value), bound(estimate.low), bound(estimate.high), estimate.notes);
  if (!whole) return {Datum::of_real(estimate.value)};
  if (std::abs(estimate.value) < largest_exact_integer) return {Datum::of_integer(std::llround(estimate.value))};
  const double slack = std::abs(estimate.value) * rounding_error;
  return between(Datum::of_real(estimate.value), bound(estimate.value - slack), bound(estimate.value + slack),
                 {"the count is 2^53 or more, so its last digits are rounded"});
}

Range Cell::range() const {
  return {low().is_null() ? -unbounded : low().number(), high().is_null() ? unbounded : high().number()};
}

Cell derived(Datum value, Datum low, Datum high, std::span<const Cell> from) {
  Estimate noted;
  std::string_view method;
  for (const Cell& cell : from) {
    if (method.empty()) method = cell.method;
    for (size_t i = 0; !cell.exact() && i < cell.uncertainty->notes.size(); ++i) noted.note(cell.uncertainty->notes[i]);
  }
  Cell out = Cell::between(std::move(value), std::move(low), std::move(high), std::move(noted.notes));
  out.method = method;
  const auto doubts = [](const Cell& cell) { return !cell.exact() && cell.uncertainty->or_null; };
  return std::ranges::any_of(from, doubts) ? or_null(std::move(out)) : out;
}

Cell or_null(Cell cell) { return with_nullness(std::move(cell), true); }

Cell derived(Datum value, Range range, std::span<const Cell> from) {
  return derived(std::move(value), bound(range.low), bound(range.high), from);
}

Cell hull(std::span<const Cell> cells) {
  const Datum* low = nullptr;
  const Datum* high = nullptr;
  for (const Cell& cell : cells) {
    if (cell.exactly_null()) continue;
    if (low == nullptr || cell.low().is_null() || (!low->is_null() && compare(cell.low(), *low) < 0)) low = &cell.low();
    if (high == nullptr || compare(cell.high(), *high) > 0) high = &cell.high();
  }
  if (low == nullptr) return cells[0];
  Cell out = derived(cells[0].value, *low, *high, cells);
  return std::ranges::any_of(cells, &Cell::exactly_null) ? or_null(std::move(out)) : out;
}

Cell extreme(std::span<const Cell> cells, bool greatest, Reading reading) {
  const auto keep = [&](Datum& best, const Datum& next, bool greater) {
    if (next.is_null()) return;
    const int order = compare(read_as(next, reading), read_as(best, reading));
    if (best.is_null() || (greater ? order > 0 : order < 0)) best = next;
  };
  Cell out;
  Datum inner;    // The end that any one cell bounds, unless that may be NULL.
  Datum weakest;  // The same end, as all cells bound it.
  Datum outer;    // The end that all must bound.
  bool exact = true;
  bool surely = false;
  bool open_inside = false;
  bool open_outside = false;
  for (const Cell& cell : cells) {
    if (out.method.empty()) out.method = cell.method;
    if (cell.exactly_null()) continue;
    const Datum& near = greatest ? cell.low() : cell.high();
    const Datum& far = greatest ? cell.high() : cell.low();
    exact &= cell.exact();
    surely |= !cell.may_be_null();
    open_inside |= near.is_null();
    open_outside |= far.is_null();
    keep(out.value, cell.value, greatest);
    keep(outer, far, greatest);
    keep(weakest, near, !greatest);
    if (!cell.may_be_null()) keep(inner, near, greatest);
  }
  if (exact) return out;
  if (open_outside) outer = {};
  if (!surely && !open_inside) inner = std::move(weakest);
  out = derived(out.value, greatest ? inner : outer, greatest ? outer : inner, cells);
  return surely ? with_nullness(std::move(out), false) : out;
}

Weight Weight::of(const Cell& condition) {
  if (condition.exact()) return exactly(condition.value.is_true() ? 1 : 0);
  const bool surely = condition.value.is_true() && condition.low().is_true() && !condition.may_be_null();
  return {condition.value.is_true() ? 1.0 : 0, surely ? 1.0 : 0,
          condition.high().is_null() || condition.high().is_true() ? 1.0 : 0, false};
}

Cell Weight::as_condition() const {
  if (exact) return {Datum::of_boolean(value > 0)};
  return Cell::between(Datum::of_boolean(value > 0), Datum::of_boolean(low > 0), Datum::of_boolean(high > 0));
}

Weight operator+(const Weight& a, const Weight& b) {
  return {a.value + b.value, a.low + b.low, a.high + b.high, a.exact && b.exact};
}

Weight operator*(const Weight& a, const Weight& b) {
  return {a.value * b.value, a.low * b.low, times(a.high, b.high), (a.exact && b.exact) || a.never() || b.never()};
}

}  // namespace synopsis::core
