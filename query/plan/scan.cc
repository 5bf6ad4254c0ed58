#include "query/plan/scan.h"

namespace synopsis::core {

Scan Scan::with_conditions(Exprs all) const {
  Scan out = {relation, table, label, selector, std::move(all), std::nullopt, selection};
  Predicate conjunction;
  for (const ExprPtr& condition : out.conditions) {
    std::optional<Predicate> predicate = to_predicate(*condition, Literals::as_written);
    if (!predicate) return out;
    conjunction.children.push_back(std::move(*predicate));
  }
  out.filter = normalize(std::move(conjunction));
  return out;
}

Scan Scan::with_condition(ExprPtr condition) const {
  Exprs all = conditions;
  all.push_back(std::move(condition));
  return with_conditions(std::move(all));
}

Exprs Scan::conjuncts() const {
  Exprs all;
  for (const ExprPtr& condition : conditions) split_conjuncts(condition, all);
  return all;
}

ExprPtr null_tested(const ExprPtr& condition, bool null) {
  if (condition->op == Expr::Op::negation) return null_tested(condition->arguments[0], !null);
  const bool found = null && condition->op == Expr::Op::is_null && condition->arguments[0]->column() != nullptr;
  return found ? condition->arguments[0] : nullptr;
}

}  // namespace synopsis::core
