#include <chrono>

#include "query/bind/binder.h"

namespace synopsis::core {
namespace {

using Kind = syntax::Expr::Kind;
using Op = Expr::Op;

unsigned accepted_by(std::string_view symbol) {
  const auto bit = [&](char mark, unsigned outcome) {
    return symbol.find(mark) == std::string_view::npos ? 0 : outcome;
  };
  return bit('<', order::below) | bit('=', order::equal) | bit('>', order::above);
}

bool is_null_literal(const syntax::Expr& expression) {
  return expression.kind == Kind::literal && expression.value.is_null();
}

}  // namespace

/// What a word stands for if no column has it as its name. Null if it stands for nothing.
ExprPtr Binder::bind_word(const std::string& word) {
  if (word == "true" || word == "false") return make_boolean(word == "true");
  if (word == "null") return make_constant({}, ValueType::unknown);
  if (word != "current_timestamp" && word != "localtimestamp" && word != "current_date") return nullptr;
  if (tracking_) fail(ErrorCode::bad_input, "a tracked query cannot depend on the present time; write the time in");
  const auto now = std::chrono::time_point_cast<std::chrono::microseconds>(std::chrono::system_clock::now());
  if (!now_) now_ = Datum::of_timestamp(now.time_since_epoch().count());
  for (size_t i = 0; i < scans_.size() && !now_->conventions; ++i)
    now_->conventions = zone_alone(scans_[i].table->time_zone);
  return types_.cast(make_constant(*now_, ValueType::timestamp), word == "current_date" ? "date" : "timestamp");
}

Plan::Output Binder::bind_name(const syntax::Expr& name, const Clause& clause) {
  Plan::Output found = clause.scope->find(name.parts, clause.relations);
  if (!found.value && clause.relations < clause.scope->size()) found = clause.scope->find(name.parts);
  for (size_t i = 0; !found.value && clause.aliases != nullptr && name.parts.size() == 1 && i < clause.aliases->size();
       ++i) {
    if (same_name((*clause.aliases)[i].name, name.parts[0])) found = (*clause.aliases)[i];
  }
  for (const Scope* outer = clause.scope->outer(); !found.value && outer != nullptr; outer = outer->outer()) {
    found = outer->find(name.parts);
    if (found.value && (!clause.may_correlate || outer != clause.scope->outer()))
      fail(ErrorCode::bad_input, "a subquery may read the columns of the query around it only in its own WHERE");
  }
  if (!found.value && name.bare) found = {fold(name.parts[0]), bind_word(fold(name.parts[0]))};
  return found.value ? found : clause.scope->require(name.parts);
}

ExprPtr Binder::bind_comparison(const syntax::Expr& comparison, const Clause& clause) {
  const syntax::Expr& right = *comparison.arguments[1];
  if (is_null_literal(right) && clause.subqueries == nullptr && clause.relations == SIZE_MAX) {
    text_.fail_at(right.position, marked(R"(a comparison with NULL is never true; write "is null" or "is not null")"));
  }
  const ExprPtr left = bind_expression(*comparison.arguments[0], clause);
  try {
    return types_.compare(accepted_by(comparison.word), left, bind_expression(right, clause));
  } catch (const Error& error) {
    if (error.code() != ErrorCode::not_found || right.kind != Kind::name || right.parts.size() > 1) throw;
    throw with_hint(error, error.hint() + " (a string goes in single quotes)");
  }
}

ExprPtr Binder::bind_choice(const syntax::Expr& choice, const Clause& clause) {
  Exprs arguments(choice.arguments.size());
  Exprs results;
  const auto is_result = [&](size_t i) { return i % 2 == 1 || i + 1 == arguments.size(); };
  for (size_t i = 0; i < arguments.size(); ++i) {
    if (is_result(i)) results.push_back(bind_expression(*choice.arguments[i], clause));
    if (!is_result(i)) arguments[i] = bind_condition(*choice.arguments[i], clause);
  }
  const ValueType type = types_.unify(results, "CASE");
  for (size_t i = 0; i < arguments.size(); ++i) {
    if (is_result(i)) arguments[i] = results[i / 2];
  }
  return make_expr(Op::choice, type, std::move(arguments));
}

Exprs Binder::bind_arguments(const syntax::Expr& expression, const Clause& clause) {
  Exprs arguments;
  for (const syntax::ExprPtr& argument : expression.arguments) arguments.push_back(bind_expression(*argument, clause));
  return arguments;
}

ExprPtr Binder::bind_unplaced(const syntax::Expr& expression, const Clause& clause) {
  Exprs arguments;
  switch (expression.kind) {
    case Kind::name:
      return bind_name(expression, clause).value;
    case Kind::literal:
      return make_constant(expression.value,
                           expression.value.kind == Datum::Kind::text ? ValueType::unknown : expression.value.type());
    case Kind::parameter:
      return parameter(expression.value.word);
    case Kind::variable:
      return variable(expression.word);
    case Kind::call:
      return bind_call(expression, clause);
    case Kind::cast:
      return types_.cast(bind_expression(*expression.arguments[0], clause), expression.word);
    case Kind::all:
    case Kind::any:
      for (const syntax::ExprPtr& argument : expression.arguments)
        arguments.push_back(bind_condition(*argument, clause));
      return make_condition(expression.kind == Kind::all ? Op::all : Op::any, std::move(arguments));
    case Kind::negation:
      return make_not(bind_condition(*expression.arguments[0], clause));
    case Kind::is_null:
      return is_missing(bind_expression(*expression.arguments[0], clause));
    case Kind::compare:
      return bind_comparison(expression, clause);
    case Kind::in_list:
      arguments = bind_arguments(expression, clause);
      return types_.in_list(arguments[0], {arguments.begin() + 1, arguments.end()});
    case Kind::in_set:
    case Kind::in_select:
    case Kind::exists:
    case Kind::scalar:
      return bind_subquery(expression, clause, false);
    case Kind::choice:
      return bind_choice(expression, clause);
    case Kind::star:
      fail(ErrorCode::bad_input, "* can stand only in a select list and in COUNT(*)");
    case Kind::tuple:
      break;
  }
  fail(ErrorCode::bad_input,
       "a tuple is not supported here; it can stand in COUNT(DISTINCT ...) and before IN (SELECT ...)");
}

ExprPtr Binder::bind_expression(const syntax::Expr& expression, const Clause& clause) {
  return at(expression.position, [&] {
    spend();
    return bind_unplaced(expression, clause);
  });
}

ExprPtr Binder::bind_condition(const syntax::Expr& expression, const Clause& clause) {
  const ExprPtr value = bind_expression(expression, clause);
  // In this form it can be tracked.
  const StoredColumn* column = value->origin();
  if (column != nullptr &&
      (value->type == ValueType::boolean || (value->type == ValueType::automatic &&
                                             (!column->info.filter || column->info.census.holds() == Sense::boolean))))
    return types_.in_list(value, {make_boolean(true)});
  return at(expression.position, [&] { return types_.coerce(value, ValueType::boolean, "a condition"); });
}

}  // namespace synopsis::core
