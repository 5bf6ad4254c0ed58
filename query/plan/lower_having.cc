// GROUP BY key HAVING COUNT(*) >= n, under an aggregate, is the keys that are in at_least(key, n).

#include <algorithm>
#include <cmath>

#include "query/plan/lowering.h"

namespace synopsis::core {
namespace {

/// Counts from `least`, and under `beyond`.
struct Counts {
  double least = 1;
  double beyond = unbounded;
};

/// What a condition allows, if it compares one of the columns of counts with a number and no more.
std::optional<Counts> counts_in(const Expr& condition, const DistinctRows& distinct) {
  const bool listed = condition.op == Expr::Op::in_list && condition.members().values.size() == 1;
  if (!listed && condition.op != Expr::Op::compare) return std::nullopt;
  const ColumnRef* column = condition.arguments[0]->column();
  const Datum* bound = listed ? condition.members().values.data() : condition.arguments[1]->constant();
  const unsigned accepted = listed ? order::equal : condition.comparison()->accepted;
  if (column == nullptr || column->id.relation != distinct.relation ||
      std::ranges::count(distinct.counts, column->id.index) == 0 || bound == nullptr || !bound->is_number() ||
      !bound->text.empty() || !(std::abs(bound->number()) < 0x1p53) || accepted == order::unequal)
    return std::nullopt;
  const double from = std::ceil(bound->number());
  const double after = std::floor(bound->number()) + 1;
  const bool equal = (accepted & order::equal) != 0;
  return Counts{(accepted & order::below) != 0 ? 1
                : equal                        ? from
                                               : after,
                (accepted & order::above) != 0 ? unbounded
                : equal                        ? after
                                               : from};
}

/// Takes those conditions out.
std::optional<Counts> take_counts(Exprs& conditions, const DistinctRows& distinct) {
  std::optional<Counts> all;
  std::erase_if(conditions, [&](const ExprPtr& condition) {
    const std::optional<Counts> own = counts_in(*condition, distinct);
    const Counts before = all.value_or(Counts());
    if (own) all = {std::max(before.least, own->least), std::min(before.beyond, own->beyond)};
    return own.has_value();
  });
  return all;
}

}  // namespace

void Lowering::apply_counts(Term& term, DistinctRows& distinct) {
  const std::optional<Counts> counts = take_counts(term.conditions, distinct);
  if (!counts) return;
  const Terms rows = opened(*std::exchange(distinct.terms, std::make_shared<Terms>()), true);
  if (counts->beyond <= counts->least) return;
  std::vector<SetPtr> operands;
  for (const Term& each : rows) {
    const bool plain = each.scans.size() == 1 && each.memberships.empty() && each.gates.empty();
    if (!operands.emplace_back(plain ? set_of(each) : nullptr))
      return refuse("counting each key's rows in a join, or under a subquery, is not supported");
  }
  std::vector operators(std::max<size_t>(operands.size(), 1) - 1, SetOp::union_all);
  const SetPtr all = chain_set(std::move(operands), std::move(operators));
  const auto least = static_cast<int64_t>(counts->least);
  const int64_t beyond = counts->beyond == unbounded ? 0 : static_cast<int64_t>(counts->beyond);
  SetPtr keys = at_least_set(all, least);
  if (beyond != 0) keys = chain_set({keys, at_least_set(all, beyond)}, {SetOp::set_except});

  // The rows with a NULL are a group too, which no set holds.
  const auto with_null = [&](size_t column) {
    Terms out;
    for (const Term& each : rows) {
      for (Term& own : restricted({each}, {make_is_null(each.carried[column])})) out.push_back(std::move(own));
    }
    return out;
  };
  for (size_t column = 0; distinct.width > 1 && column < distinct.width; ++column)
    requirements_.push_back(gate_on(with_null(column), false));
  Terms kept = distinct.width == 1 ? with_null(0) : Terms();
  const Gate nulls = gate_on(kept, true);
  for (Term& each : kept) {
    each.gates.push_back({true, nulls.branches, least});
    if (beyond != 0) each.gates.push_back({false, nulls.branches, beyond});
  }
  for (Term each : rows) {
    for (const ExprPtr& key : each.carried) each.require(make_not(make_is_null(key)));
    each.memberships.push_back({each.carried, {keys}});
    settle(std::move(each), kept);
  }
  distinct.terms = std::make_shared<Terms>(std::move(kept));
  distinct.counts.clear();
}

}  // namespace synopsis::core
