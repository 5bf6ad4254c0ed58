#include <array>

#include "engine/base/limits.h"
#include "query/bind/binder.h"
#include "query/expression/untyped.h"

namespace synopsis::core {
namespace {

using Kind = syntax::Expr::Kind;
using Op = Expr::Op;

std::optional<AggregateKind> aggregate_named(std::string_view name) {
  static constexpr std::array<std::pair<std::string_view, AggregateKind>, 6> kinds = {
      {{"count", AggregateKind::count},
       {"approx_count_distinct", AggregateKind::count_distinct},
       {"sum", AggregateKind::sum},
       {"avg", AggregateKind::average},
       {"min", AggregateKind::minimum},
       {"max", AggregateKind::maximum}}};
  const auto* const found =
      std::find_if(kinds.begin(), kinds.end(), [&](const auto& each) { return each.first == name; });
  return found == kinds.end() ? std::nullopt : std::optional(found->second);
}

std::string canonical_name(const std::string& name) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 7> synonyms = {{{"date_part", "extract"},
                                                                                             {"pow", "power"},
                                                                                             {"substr", "substring"},
                                                                                             {"char_length", "length"},
                                                                                             {"btrim", "trim"},
                                                                                             {"mod", "%"},
                                                                                             {"ifnull", "coalesce"}}};
  const auto* const found =
      std::find_if(synonyms.begin(), synonyms.end(), [&](const auto& each) { return each.first == name; });
  return found == synonyms.end() ? name : std::string(found->second);
}

bool same_aggregate(const Aggregation::Aggregate& a, const Aggregation::Aggregate& b) {
  const auto equal = [](const ExprPtr& x, const ExprPtr& y) { return x && y ? same(*x, *y) : x == y; };
  return a.kind == b.kind && equal(a.filter, b.filter) &&
         std::equal(a.arguments.begin(), a.arguments.end(), b.arguments.begin(), b.arguments.end(), equal);
}

ExprPtr text_constant(std::string text) { return make_constant(Datum::of_text(std::move(text)), ValueType::text); }

/// Tries a constant unit now, so that a wrong one is refused even if no row comes.
void check_unit(const Expr& call) {
  if (call.op != Op::call || call.arguments[0]->constant() == nullptr) return;
  const Function& function = *std::get<const Function*>(call.detail);
  const Datum zero = {function.parameters[1] == ValueType::interval ? Datum::Kind::interval : Datum::Kind::timestamp};
  function.apply(std::array{*call.arguments[0]->constant(), zero});
}

}  // namespace

ExprPtr Binder::is_missing(const ExprPtr& value) {
  const StoredColumn* column = value->origin();
  if (tracking_ || column == nullptr || !column->info.filter || value->type != ValueType::automatic ||
      column->info.census.null_word.empty() || column->info.census.holds() == Sense::text)
    return make_is_null(value);
  const Sense held = column->info.census.holds();
  const Datum any = held == Sense::number ? Datum::of_integer(0)
                    : held == Sense::time ? Datum::of_timestamp(0)
                                          : Datum::of_boolean(true);
  return make_is_null(types_.compare(order::equal, value, make_constant(any, any.type())));
}

ExprPtr Binder::ordered(const ExprPtr& value) {
  if (value->origin() == nullptr || value->type != ValueType::automatic) return value;
  const Census& census = value->origin()->info.census;
  const Sense held = census.holds();
  if (held == Sense::text || held == Sense::boolean || (census.all_read_as(held) && census.null_word.empty()))
    return value;
  const ExprPtr missing = make_is_null(types_.cast(value, held == Sense::time ? "timestamp" : "float"));
  return make_expr(Expr::Op::choice, value->type, {missing, make_constant({}, value->type), value});
}

ExprPtr Binder::bind_aggregate(const syntax::Expr& call, AggregateKind kind, const Clause& clause) {
  if (clause.aggregates == nullptr) fail(ErrorCode::bad_input, "an aggregate cannot stand in {}", clause.name);
  FoundAggregates& found = *clause.aggregates;
  const Clause inner = {"another aggregate", clause.scope, found.below};
  if (call.distinct && (kind == AggregateKind::sum || kind == AggregateKind::average))
    fail(ErrorCode::bad_input, "SUM or AVG of DISTINCT values is not supported; take it over a subquery with DISTINCT");
  if (call.distinct && kind == AggregateKind::count) kind = AggregateKind::count_distinct;
  const bool alone = call.arguments.size() == 1;
  const bool star = kind == AggregateKind::count && alone && call.arguments[0]->kind == Kind::star &&
                    call.arguments[0]->parts.empty();
  const bool tuple = kind == AggregateKind::count_distinct && alone && call.arguments[0]->kind == Kind::tuple;
  Aggregation::Aggregate aggregate = {kind, star ? Exprs() : bind_arguments(tuple ? *call.arguments[0] : call, inner)};
  Exprs& arguments = aggregate.arguments;
  if (call.arguments.empty() || (!alone && kind != AggregateKind::count_distinct))
    fail(ErrorCode::bad_input, "{} takes one argument", call.word);
  if (arguments.size() > limits::tuple_columns)
    fail(ErrorCode::over_limit, "a tuple may have at most {} columns", limits::tuple_columns);
  for (ExprPtr& argument : arguments) {
    if (argument->type == ValueType::unknown) argument = types_.cast(argument, "text");
  }
  if (kind == AggregateKind::count && !star && arguments[0]->constant() != nullptr && !arguments[0]->is_null())
    arguments.clear();
  if (kind == AggregateKind::minimum || kind == AggregateKind::maximum) arguments[0] = ordered(arguments[0]);
  if (call.filter) aggregate.filter = with_doubts(bind_condition(*call.filter, inner));
  ValueType type =
      kind == AggregateKind::count || kind == AggregateKind::count_distinct ? ValueType::integer : arguments[0]->type;
  if (kind == AggregateKind::average || (kind == AggregateKind::sum && type != ValueType::integer)) {
    if (type != ValueType::integer) arguments[0] = types_.coerce(arguments[0], ValueType::real, call.word);
    type = ValueType::real;
  }
  spend(found.all.size() / 64);
  const auto earlier = std::find_if(found.all.begin(), found.all.end(),
                                    [&](const auto& each) { return same_aggregate(each, aggregate); });
  if (earlier != found.all.end()) return found.columns[earlier - found.all.begin()];
  found.all.push_back(std::move(aggregate));
  return found.columns.emplace_back(
      make_column({{found.relation, static_cast<uint32_t>(found.groups + found.columns.size())}}, type, true));
}

/// The functions that are not NULL for every NULL argument, or are spelled by others. Null for the rest.
ExprPtr Binder::bind_special(const std::string& name, Exprs& arguments) {
  const auto takes = [&](std::string_view word, size_t least, size_t most) {
    if (name == word && (arguments.size() < least || arguments.size() > most))
      fail(ErrorCode::bad_input, "{} takes {}{}", word, most > least ? "at least " : "", counted(least, "argument"));
    return name == word;
  };
  if (takes("now", 0, 0)) return bind_word("current_timestamp");
  if (takes("date", 1, 1)) return types_.cast(arguments[0], "date");
  if (takes("is true", 1, 1))
    return make_not(make_not_true(types_.coerce(arguments[0], ValueType::boolean, "IS TRUE")));
  if (takes("is not distinct from", 2, 2)) {
    const ExprPtr both_null = make_condition(Op::all, {make_is_null(arguments[0]), make_is_null(arguments[1])});
    return make_condition(Op::coalesce, {types_.compare(order::equal, arguments[0], arguments[1]), both_null});
  }
  if (takes("nullif", 2, 2)) {
    const ExprPtr equal = types_.compare(order::equal, arguments[0], arguments[1]);
    const ExprPtr value = arguments[0]->type == ValueType::unknown ? types_.cast(arguments[0], "text") : arguments[0];
    return make_expr(Op::choice, value->type, {equal, make_constant({}, value->type), value});
  }
  if (takes("coalesce", 1, SIZE_MAX) || takes("least", 1, SIZE_MAX) || takes("greatest", 1, SIZE_MAX)) {
    const ValueType type = types_.unify(arguments, name);
    return make_expr(name == "least" ? Op::least : name == "greatest" ? Op::greatest : Op::coalesce, type, arguments);
  }
  if (takes("low", 1, 1) || takes("high", 1, 1)) {
    if (!arguments[0]->estimated && arguments[0]->constant() == nullptr)
      fail(ErrorCode::bad_input, "{0} gives an end of an aggregate's interval, as in {0}(COUNT(*))", name);
    return make_expr(name == "low" ? Op::low : Op::high, arguments[0]->type, arguments);
  }
  if (takes("like", 2, 3) || takes("ilike", 2, 3)) {
    if (arguments.size() == 2) arguments.push_back(text_constant("\\"));
    const bool any_case = name == "ilike" || reads_citext(arguments[0]);
    for (ExprPtr& argument : arguments) {
      argument = types_.coerce(argument, ValueType::text, "LIKE");
      if (any_case) argument = types_.call("lower", {argument});
    }
    const ExprPtr escape_length = types_.call("length", {arguments[2]});
    if (escape_length->constant() == nullptr || escape_length->constant()->word > 1)
      fail(ErrorCode::bad_input, "ESCAPE takes a string of one character, or of none");
    return make_condition(Op::like, arguments);
  }
  if (takes("||", 2, 2) || takes("concat", 1, SIZE_MAX)) {
    ExprPtr text;
    for (const ExprPtr& argument : arguments) {
      ExprPtr part = types_.cast(argument, "text");
      if (name == "concat") part = make_expr(Op::coalesce, ValueType::text, {part, text_constant("")});
      text = text ? types_.call("||", {text, part}) : part;
    }
    return text;
  }
  return nullptr;
}

ExprPtr Binder::bind_call(const syntax::Expr& call, const Clause& clause) {
  if (const std::optional<AggregateKind> kind = aggregate_named(call.word)) return bind_aggregate(call, *kind, clause);
  const std::string name = canonical_name(call.word);
  if (call.distinct || call.filter)
    fail(ErrorCode::bad_input, "the aggregate {}(...) is not supported", printable(name));
  Exprs arguments = bind_arguments(call, clause);
  if (ExprPtr special = bind_special(name, arguments)) return special;
  // In PostgreSQL the fields of a time are numeric, so dividing one leaves a fraction.
  for (size_t i = 0; name == "/" && i < arguments.size(); ++i) {
    const syntax::Expr& operand = *call.arguments[i];
    if (operand.kind == Kind::call && canonical_name(operand.word) == "extract")
      arguments[i] = types_.cast(arguments[i], "float");
  }
  ExprPtr bound = types_.call(name, arguments);
  if (name == "extract" || name == "date_trunc") check_unit(*bound);
  if (name != "extract" || arguments[0]->constant() == nullptr) return bound;
  const std::string field = fold(arguments[0]->constant()->text);
  return field == "epoch" || field == "second" ? bound : types_.cast(bound, "int");
}

}  // namespace synopsis::core
