#include "query/plan/term.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;
using Replacement = std::function<ExprPtr(const ExprPtr&)>;

template <typename T>
void append(std::vector<T>& to, const std::vector<T>& from) {
  to.insert(to.end(), from.begin(), from.end());
}

void rewrite_all(Exprs& expressions, const Replacement& replacement) {
  for (ExprPtr& expression : expressions) expression = rewrite(expression, replacement);
}

Exprs conjuncts_of(const Exprs& conditions) {
  Exprs flat;
  for (const ExprPtr& condition : conditions) split_conjuncts(condition, flat);
  return flat;
}

/// For each column of which the conditions tell: whether it is NULL. Nothing if they contradict each other.
std::optional<std::map<ColumnId, bool>> known_nulls(const Exprs& conditions) {
  std::map<ColumnId, bool> known;
  bool consistent = true;
  const auto learn = [&](const ExprPtr& column, bool null) {
    if (column) consistent &= known.try_emplace(column->column()->id, null).first->second == null;
  };
  for (const ExprPtr& condition : conditions) {
    for (const bool null : {false, true}) learn(null_tested(condition, null), null);
    for (size_t side = 0; side < 2 && joins_columns(*condition); ++side) learn(condition->arguments[side], false);
  }
  return consistent ? std::optional(std::move(known)) : std::nullopt;
}

/// With NOT pushed one step inwards, or null if it cannot be.
ExprPtr pushed_negation(const ExprPtr& condition) {
  if (condition->op != Op::negation) return nullptr;
  const Expr& inner = *condition->arguments[0];
  if (inner.op == Op::negation) return inner.arguments[0];
  if (inner.op != Op::all && inner.op != Op::any) return nullptr;
  Exprs negated;
  for (const ExprPtr& argument : inner.arguments) negated.push_back(make_not(argument));
  return make_condition(inner.op == Op::all ? Op::any : Op::all, std::move(negated));
}

/// The condition that `make_not_true` was given, or null.
ExprPtr said_not_true(const Expr& condition) {
  if (condition.op != Op::negation) return nullptr;
  const Expr& inner = *condition.arguments[0];
  const bool found =
      inner.op == Op::coalesce && inner.arguments.size() == 2 && same(*inner.arguments[1], *make_boolean(false));
  return found ? inner.arguments[0] : nullptr;
}

/// One alternative for each part: that it is the first to be true, or with `truth` false, the first not to be.
std::vector<Exprs> first_of(const Exprs& parts, bool truth) {
  std::vector<Exprs> all;
  Exprs earlier;
  for (const ExprPtr& part : parts) {
    all.emplace_back(earlier).push_back(truth ? part : make_not_true(part));
    earlier.push_back(truth ? make_not_true(part) : part);
  }
  return all;
}

}  // namespace

ExprPtr Term::resolve(const ExprPtr& expression) const {
  return rewrite(expression, [&](const ExprPtr& part) -> ExprPtr {
    if (part->column() == nullptr) return nullptr;
    const ColumnId id = part->column()->id;
    if (std::count(unmatched.begin(), unmatched.end(), id.relation) > 0) return make_constant({}, part->type);
    const auto found = columns.find(id);
    return found == columns.end() ? nullptr : found->second;
  });
}

void Term::define(const std::map<ColumnId, ExprPtr>& values) {
  const Replacement replacement = [&](const ExprPtr& part) -> ExprPtr {
    const auto found = part->column() == nullptr ? values.end() : values.find(part->column()->id);
    return found == values.end() ? nullptr : found->second;
  };
  rewrite_all(conditions, replacement);
  rewrite_all(carried, replacement);
  for (Membership& membership : memberships) rewrite_all(membership.keys, replacement);
  for (auto& [id, value] : columns) value = rewrite(value, replacement);
  columns.insert(values.begin(), values.end());
}

void Term::require(const ExprPtr& condition) { split_conjuncts(resolve(condition), conditions); }

void Term::join(const Term& other) {
  append(scans, other.scans);
  append(distincts, other.distincts);
  append(memberships, other.memberships);
  append(conditions, other.conditions);
  append(gates, other.gates);
  append(unmatched, other.unmatched);
  append(undecided, other.undecided);
  columns.insert(other.columns.begin(), other.columns.end());
}

bool Term::simplify() {
  conditions = conjuncts_of(conditions);
  const auto known = known_nulls(conditions);
  if (!known) return false;
  const auto is = [&](const ExprPtr& part, bool null) {
    const auto found = part->column() == nullptr ? known->end() : known->find(part->column()->id);
    return found != known->end() && found->second == null;
  };
  const Replacement replacement = [&](const ExprPtr& part) -> ExprPtr {
    if (is(part, true)) return make_constant({}, part->type);
    if ((part->op != Op::is_null && part->op != Op::coalesce) || !is(part->arguments[0], false)) return nullptr;
    return part->op == Op::is_null ? make_boolean(false) : part->arguments[0];
  };
  rewrite_all(carried, replacement);
  for (ExprPtr& condition : conditions) {
    // A filter that may be tracked has to stay as it was written, and so must the tests that tell all this.
    const bool telling = null_tested(condition, true) || null_tested(condition, false);
    if (!telling && !to_predicate(*condition, Literals::as_written)) condition = rewrite(condition, replacement);
  }
  conditions = conjuncts_of(conditions);
  std::erase_if(conditions,
                [](const ExprPtr& each) { return each->constant() != nullptr && each->constant()->is_true(); });
  return std::none_of(conditions.begin(), conditions.end(),
                      [](const ExprPtr& each) { return each->constant() != nullptr; });
}

bool joins_columns(const Expr& condition) {
  return is_equality(condition) && condition.arguments[0]->column() != nullptr &&
         condition.arguments[1]->column() != nullptr;
}

std::vector<uint32_t> relations_of(const ExprPtr& expression) {
  std::vector<uint32_t> relations;
  for (const auto& [id, use] : uses_of({expression})) {
    if (relations.empty() || relations.back() != id.relation) relations.push_back(id.relation);
  }
  return relations;
}

std::optional<std::vector<Exprs>> alternatives_of(const ExprPtr& condition) {
  if (condition->op == Op::any) return first_of(condition->arguments, true);
  if (ExprPtr pushed = pushed_negation(condition)) return {{{pushed}}};
  ExprPtr untrue = said_not_true(*condition);
  if (!untrue) return std::nullopt;
  if (ExprPtr pushed = pushed_negation(untrue)) return {{{make_not_true(pushed)}}};
  if (untrue->op == Op::all) return first_of(untrue->arguments, false);
  if (untrue->op != Op::any) return std::nullopt;
  std::vector<Exprs> all(1);
  for (const ExprPtr& part : untrue->arguments) all[0].push_back(make_not_true(part));
  return all;
}

std::vector<std::pair<Exprs, ExprPtr>> cases_of(const ExprPtr& value) {
  std::vector<std::pair<Exprs, ExprPtr>> cases;
  const Exprs& arguments = value->arguments;
  if (value->op == Op::cast) {
    cases = cases_of(arguments[0]);
    for (auto& [conditions, result] : cases) result = make_expr(Op::cast, value->type, {result});
  }
  if (value->op != Op::choice && value->op != Op::coalesce) return cases;
  Exprs earlier;
  const size_t step = value->op == Op::choice ? 2 : 1;
  for (size_t i = 0; i + 1 < arguments.size(); i += step) {
    const ExprPtr test = step == 2 ? arguments[i] : make_not(make_is_null(arguments[i]));
    cases.emplace_back(earlier, arguments[i + step - 1]).first.push_back(test);
    earlier.push_back(make_not_true(test));
  }
  cases.emplace_back(earlier, arguments.back());
  return cases;
}

}  // namespace synopsis::core
