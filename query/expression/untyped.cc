#include "query/expression/untyped.h"

#include <cmath>

#include "engine/base/phrase.h"
#include "engine/base/text.h"
#include "engine/values/cell_test.h"

namespace synopsis::core {
namespace {

Datum truth_of(uint8_t likely) { return likely == outcome::null ? Datum() : Datum::of_boolean(likely == outcome::yes); }

std::optional<Sense> sense_of(ValueType type) {
  if (type == ValueType::integer || type == ValueType::real) return Sense::number;
  if (type == ValueType::date || type == ValueType::timestamp) return Sense::time;
  return type == ValueType::boolean ? std::optional(Sense::boolean) : std::nullopt;
}

/// From 2^53 on, a double no longer holds every integer.
bool is_rounded(const Datum& cell, double number) {
  return cell.kind != Datum::Kind::real && std::isfinite(number) && std::abs(number) >= 0x1p53;
}

Cell judged_exactly(const CellTest& test, const Datum& value) {
  std::string buffer;
  const CellView cell = to_cell(value, buffer);
  CellReader reader(or_default(value.conventions));
  const Verdict verdict = test.judge(cell, reader);
  if (verdict.certain()) return {truth_of(verdict.likely)};
  return Cell::between(truth_of(verdict.likely), Datum::of_boolean(false), Datum::of_boolean(true),
                       {test.explain(cell, reader)});
}

}  // namespace

Cell judged(const CellTest& test, const Cell& cell) {
  Cell outcome = judged_exactly(test, cell.value);
  outcome.method = cell.method;
  if (cell.exact()) return outcome;
  const Cell low = judged_exactly(test, cell.low());
  const Cell high = judged_exactly(test, cell.high());
  // An ordering holds between two ends if it holds at both.
  const bool ordering = test.op() != Predicate::Op::in || cell.low() == cell.high();
  const bool settled = ordering && low.exact() && high.exact() && !low.value.is_null() && low.value == high.value;
  const bool always = settled && low.value.is_true();
  return derived(outcome.value, Datum::of_boolean(always && !cell.may_be_null()), Datum::of_boolean(always || !settled),
                 {&cell, 1});
}

ExprPtr with_doubts(const ExprPtr& condition) {
  return rewrite(condition, [](const ExprPtr& part) -> ExprPtr {
    const StoredColumn* column = part->op == Expr::Op::cast ? part->arguments[0]->origin() : nullptr;
    const std::optional<Sense> sense = sense_of(part->type);
    if (column == nullptr || !sense || column->info.census.cells() == 0 || column->info.census.all_read_as(*sense))
      return nullptr;
    return make_expr(Expr::Op::reading, part->type, part->arguments);
  });
}

Cell reading_of(const Datum& cell, ValueType type) {
  if (std::optional<Datum> converted = convert(cell, type)) {
    if (converted->kind != Datum::Kind::real || !is_rounded(cell, converted->number())) return {std::move(*converted)};
    const double near = converted->number();
    return Cell::between(
        *converted, Datum::of_real(std::nextafter(near, -unbounded)), Datum::of_real(std::nextafter(near, unbounded)),
        {shown(to_text(cell)) + marked(" has more digits than arithmetic keeps; compare the column as it is")});
  }
  const Sense sense = sense_of(type).value_or(Sense::number);
  const Meaning meaning = meaning_of(cell, sense);
  std::vector<std::string> notes = {shown(to_text(cell)) + " " + why_uncertain(meaning, sense)};
  const auto typed = [&](const Literal& value) {
    return convert(Datum::of_literal(value, cell.conventions), type).value_or(Datum());
  };
  const Datum likely = meaning.state == Meaning::State::unread ? Datum() : typed(meaning.value);
  if (meaning.state != Meaning::State::ambiguous) return Cell::between(likely, {}, {}, std::move(notes));
  const Datum other = typed(meaning.other);
  const bool ascending = compare(likely, other) < 0;
  return Cell::between(likely, ascending ? likely : other, ascending ? other : likely, std::move(notes));
}

std::optional<Cell> unreadable_comparison(const Comparison& comparison, const Datum& a, const Datum& b) {
  const bool equality = comparison.accepted == order::equal || comparison.accepted == order::unequal;
  const bool natural = comparison.reading == Reading::natural;
  if (comparison.reading == Reading::plain || (natural && equality) || a.is_null() || b.is_null()) return std::nullopt;
  for (const auto& [own, other] : {std::pair(&a, &b), std::pair(&b, &a)}) {
    const Datum read = read_as(*own, comparison.reading);
    if (own->kind != Datum::Kind::text || (!read.is_null() && read.kind != Datum::Kind::text)) continue;
    const Datum::Kind beside = read_as(*other, comparison.reading).kind;
    const bool as_time = natural && (beside == Datum::Kind::timestamp ||
                                     meaning_of(*own, Sense::time).state == Meaning::State::ambiguous);
    const Sense sense = as_time ? Sense::time : Sense::number;
    const Meaning meaning = meaning_of(*own, sense);
    // Two texts compare as such.
    if (natural && beside == Datum::Kind::text && meaning.state != Meaning::State::ambiguous) continue;
    if (meaning.state == Meaning::State::missing) return Cell();
    if (meaning.state == Meaning::State::unread && equality)
      return Cell{Datum::of_boolean(comparison.accepted == order::unequal)};
    return Cell::between({}, Datum::of_boolean(false), Datum::of_boolean(true),
                         {shown(own->text) + " " + why_uncertain(meaning, sense)});
  }
  return std::nullopt;
}

}  // namespace synopsis::core
