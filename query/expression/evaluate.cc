#include "query/expression/evaluate.h"

#include <array>

#include "query/expression/text_functions.h"
#include "query/expression/untyped.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;

constexpr size_t steps_between_checks = 1 << 15;
/// Handling this much text counts as one step.
constexpr size_t bytes_per_step = 32;

Cell condition_of(Datum value, bool surely, bool possibly, std::span<const Cell> from) {
  return derived(std::move(value), Datum::of_boolean(surely), Datum::of_boolean(possibly), from);
}

Datum cast(const Expr& expression, const Datum& value) {
  if (std::optional<Datum> converted = convert(value, expression.type)) return std::move(*converted);
  const StoredColumn* column = expression.arguments[0]->origin();
  const bool moment = expression.type == ValueType::date || expression.type == ValueType::timestamp;
  const Sense sense = moment ? Sense::time : Sense::number;
  const Meaning meaning = meaning_of(value, sense);
  if (column != nullptr && (meaning.state == Meaning::State::ambiguous || meaning.state == Meaning::State::doubtful)) {
    throw make_error(ErrorCode::bad_input, {},
                     fmt::format("in column {} of table {}, {} {}", shown(column->info.name), shown(column->table),
                                 shown(to_text(value)), why_uncertain(meaning, sense)));
  }
  if (column == nullptr)
    fail(ErrorCode::bad_input, "{} cannot be read as {}", shown(to_text(value)), type_name(expression.type));
  fail(ErrorCode::bad_input,
       "column {} of table {} holds {}, which cannot be read as {}; leave such rows out with WHERE, or declare the "
       "column's type in a new table",
       shown(column->info.name), shown(column->table), shown(to_text(value)), type_name(expression.type));
}

Cell cast(const Expr& expression, const Cell& cell) {
  if (cell.exact()) return {cast(expression, cell.value), nullptr, cell.method};
  // An estimated integer is held as a real, and must not be spelled as one.
  const ValueType from = expression.arguments[0]->type;
  const bool spelled = expression.type == ValueType::text || expression.type == ValueType::boolean;
  Datum value = cast(expression, spelled ? convert(cell.value, from).value_or(cell.value) : cell.value);
  if (spelled || from == ValueType::text) return derived(std::move(value), {}, {}, {&cell, 1});
  return derived(std::move(value), convert(cell.low(), expression.type).value_or(Datum()),
                 convert(cell.high(), expression.type).value_or(Datum()), {&cell, 1});
}

Cell negation(const Cell& cell) {
  const auto flipped = [](const Datum& value) { return value.is_null() ? value : Datum::of_boolean(!value.is_true()); };
  if (cell.exact()) return {flipped(cell.value), nullptr, cell.method};
  return derived(flipped(cell.value), flipped(cell.high()), flipped(cell.low()), {&cell, 1});
}

Cell is_null(const Cell& cell) {
  const Datum value = Datum::of_boolean(cell.value.is_null());
  return cell.exact() ? Cell{value, nullptr, cell.method} : condition_of(value, false, cell.may_be_null(), {&cell, 1});
}

Cell in_list(const Members& members, const Cell& cell) {
  const auto before = [](const Datum& a, const Datum& b) { return compare(a, b) < 0; };
  const Datum& read = cell.value;
  if (members.comparison.by_test() && read.kind != Datum::Kind::hash) return judged(*members.comparison.test, cell);
  Datum value;
  if (read.kind == Datum::Kind::hash) {
    value = Datum::of_boolean(std::binary_search(members.hashes->begin(), members.hashes->end(), read.word));
  } else if (!read.is_null()) {
    value = Datum::of_boolean(std::binary_search(members.values.begin(), members.values.end(), read, before));
  }
  if (cell.exact()) return {std::move(value), nullptr, cell.method};
  const bool possibly = members.comparison.reading != Reading::plain ||
                        std::any_of(members.values.begin(), members.values.end(), [&](const Datum& member) {
                          return (cell.low().is_null() || !before(member, cell.low())) && !before(cell.high(), member);
                        });
  const bool pinned = !cell.low().is_null() && cell.low() == cell.high() && !cell.may_be_null();
  return condition_of(value, value.is_true() && pinned, possibly, {&cell, 1});
}

}  // namespace

void Evaluator::spend(size_t steps) {
  if ((steps_ += steps) < steps_between_checks) return;
  steps_ = 0;
  budget_.check();
}

Datum Evaluator::compare_values(const Comparison& comparison, const Datum& a, const Datum& b) const {
  if (a.is_null() || b.is_null()) return {};
  if (a.kind == Datum::Kind::hash || b.kind == Datum::Kind::hash)
    return Datum::of_boolean((identity(a, seed_) == identity(b, seed_)) == (comparison.accepted == order::equal));
  const Datum left = read_as(a, comparison.reading);
  const Datum right = read_as(b, comparison.reading);
  if (left.is_null() || right.is_null()) return {};
  const int sign = compare(left, right);
  return Datum::of_boolean((comparison.accepted & (sign < 0   ? order::below
                                                   : sign > 0 ? order::above
                                                              : order::equal)) != 0);
}

Cell Evaluator::compare_cells(const Comparison& comparison, std::span<const Cell> sides) const {
  const Cell& a = sides[0];
  const Cell& b = sides[1];
  if (comparison.by_test()) return judged(*comparison.test, a);
  if (std::optional<Cell> open = unreadable_comparison(comparison, a.value, b.value)) return std::move(*open);
  Datum value = compare_values(comparison, a.value, b.value);
  if ((a.exact() && b.exact()) || a.exactly_null() || b.exactly_null())
    return {std::move(value), nullptr, a.method.empty() ? b.method : a.method};
  // An end that is missing, or cannot be read, rules nothing out.
  const auto may_be = [&](unsigned accepted, const Datum& x, const Datum& y) {
    if (x.kind == Datum::Kind::hash || y.kind == Datum::Kind::hash) return true;
    const Datum holds = compare_values({accepted, comparison.reading}, x, y);
    return holds.is_null() || holds.is_true();
  };
  unsigned possible = 0;
  if (may_be(order::below, a.low(), b.high())) possible |= order::below;
  if (may_be(order::above, a.high(), b.low())) possible |= order::above;
  if (may_be(order::below | order::equal, a.low(), b.high()) && may_be(order::above | order::equal, a.high(), b.low()))
    possible |= order::equal;
  return condition_of(value,
                      value.is_true() && (possible & ~comparison.accepted) == 0 && !a.may_be_null() && !b.may_be_null(),
                      (possible & comparison.accepted) != 0, sides);
}

Cell Evaluator::connective(const Expr& expression, const RowReader& row) {
  const bool any = expression.op == Op::any;
  const Datum deciding = Datum::of_boolean(any);
  Datum value = Datum::of_boolean(!any);
  std::vector<Cell> estimates;
  bool unknown = false;
  for (const ExprPtr& argument : expression.arguments) {
    Cell cell = evaluate(*argument, row);
    if (cell.exact() && cell.value == deciding) return cell;
    if (value != deciding && (cell.value.is_null() || cell.value == deciding)) value = cell.value;
    unknown |= cell.exactly_null();
    if (!cell.exact()) estimates.push_back(std::move(cell));
  }
  if (estimates.empty()) return {std::move(value)};
  // The ends say whether it is surely true, and whether it is not surely false.
  bool low = !any && !unknown;
  bool high = !any || unknown;
  for (const Cell& cell : estimates) {
    const Weight truth = Weight::of(cell);
    low = any ? low || truth.low > 0 : low && truth.low > 0;
    high = any ? high || truth.high > 0 : high && truth.high > 0;
  }
  return condition_of(std::move(value), low, high, estimates);
}

Cell Evaluator::choose(const Expr& expression, const RowReader& row) {
  const Exprs& arguments = expression.arguments;
  std::vector<Cell> possible;
  std::optional<size_t> likely;
  bool exact = true;
  for (size_t i = 0;; i += 2) {
    const bool last = i + 1 == arguments.size();
    const Weight truth = last ? Weight() : Weight::of(evaluate(*arguments[i], row));
    exact &= truth.exact;
    if (truth.high == 0) continue;
    Cell result = evaluate(*arguments[last ? i : i + 1], row);
    if (exact) return result;
    if (!likely && truth.value > 0) likely = possible.size();
    possible.push_back(std::move(result));
    if (truth.low > 0) break;
  }
  std::swap(possible[0], possible[likely.value_or(0)]);
  return hull(possible);
}

Cell Evaluator::coalesce(const Expr& expression, const RowReader& row) {
  std::vector<Cell> possible;
  for (const ExprPtr& argument : expression.arguments) {
    Cell cell = evaluate(*argument, row);
    if (cell.exactly_null()) continue;
    const bool last = !cell.may_be_null();
    if (last && possible.empty()) return cell;
    const bool likely = !cell.value.is_null() && (possible.empty() || possible[0].value.is_null());
    possible.insert(likely ? possible.begin() : possible.end(), std::move(cell));
    if (last) break;
  }
  return possible.empty() ? Cell() : hull(possible);
}

Cell Evaluator::of_arguments(const Expr& expression, std::span<const Cell> arguments) {
  switch (expression.op) {
    case Op::call:
      return apply_function(*std::get<const Function*>(expression.detail), arguments);
    case Op::cast:
      return cast(expression, arguments[0]);
    case Op::reading:
      return arguments[0].exact() ? reading_of(arguments[0].value, expression.type) : cast(expression, arguments[0]);
    case Op::negation:
      return negation(arguments[0]);
    case Op::is_null:
      return is_null(arguments[0]);
    case Op::compare:
      return compare_cells(std::get<Comparison>(expression.detail), arguments);
    case Op::in_list:
      return in_list(expression.members(), arguments[0]);
    case Op::least:
    case Op::greatest:
      return extreme(arguments, expression.op == Op::greatest,
                     expression.type == ValueType::automatic ? Reading::natural : Reading::plain);
    case Op::low:
    case Op::high: {
      const Datum& end = expression.op == Op::low ? arguments[0].low() : arguments[0].high();
      if (expression.type == ValueType::boolean && !arguments[0].exact() && end.is_null())
        return {Datum::of_boolean(expression.op == Op::high)};
      return {expression.type == ValueType::integer ? convert(end, ValueType::integer).value_or(end) : end};
    }
    default:
      break;
  }
  const auto null = [](const Cell& cell) { return cell.value.is_null(); };
  Datum matches;
  if (std::none_of(arguments.begin(), arguments.end(), null))
    matches =
        Datum::of_boolean(like(arguments[0].value.text, arguments[1].value.text, arguments[2].value.text, budget_));
  spend(arguments[0].value.text.size() * arguments[1].value.text.size() / bytes_per_step);
  const bool exact = std::all_of(arguments.begin(), arguments.end(), std::mem_fn(&Cell::exact));
  return exact ? Cell{std::move(matches)} : condition_of(std::move(matches), false, true, arguments);
}

Cell Evaluator::evaluate(const Expr& expression, const RowReader& row) {
  spend(1);
  switch (expression.op) {
    case Op::column:
      return row(*expression.column());
    case Op::constant:
      return {*expression.constant()};
    case Op::all:
    case Op::any:
      return connective(expression, row);
    case Op::choice:
      return choose(expression, row);
    case Op::coalesce:
      return coalesce(expression, row);
    default:
      break;
  }
  std::vector<Cell> arguments;
  arguments.reserve(expression.arguments.size());
  for (const ExprPtr& argument : expression.arguments)
    spend(arguments.emplace_back(evaluate(*argument, row)).value.text.size() / bytes_per_step);
  return of_arguments(expression, arguments);
}

}  // namespace synopsis::core
