#include "query/plan/lowering.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;

/// A product of values from several tables is summed factor by factor.
void split_factors(const ExprPtr& value, Exprs& factors) {
  const bool product =
      value->op == Expr::Op::call && std::get<const Function*>(value->detail)->shape == Function::Shape::product;
  if (relations_of(value).size() <= 1 || !product) return factors.push_back(value);
  for (const ExprPtr& factor : value->arguments) split_factors(factor, factors);
}

bool is_lone_distinct(const Term& term) { return term.scans.empty() && term.distincts.size() == 1; }

}  // namespace

std::vector<Branch> Lowering::branches(const Terms& terms, Kind kind, size_t groups) {
  std::vector<Branch> all;
  for (const Term& term : terms) {
    if (std::any_of(term.carried.begin() + groups, term.carried.end(), std::mem_fn(&Expr::is_null))) continue;
    std::optional<Source> source = source_of(term, groups);
    if (!source) return {};
    Measure& measure = all.emplace_back(Branch{{kind, {std::move(*source)}}, term.gates}).measure;
    if (SetPtr set = kind == Kind::distinct && groups == 0 ? set_of(term) : nullptr) measure.sets = {std::move(set)};
  }
  return all;
}

/// The term carries the groups, and perhaps the column that COUNT was given.
void Lowering::count_rows(const Term& counted, size_t groups, const std::optional<Datum>& constant,
                          std::vector<Summand>& out) {
  Term term = counted;
  absorb_distincts(term);
  if (!is_lone_distinct(term)) {
    for (Term& each : opened({term}, true)) {
      const bool one_table = each.scans.size() == 1 && each.memberships.empty();
      const bool of_column = one_table && groups == 0 && !each.carried.empty() && !each.carried[0]->is_list();
      const SetPtr column = of_column ? set_of(each) : nullptr;
      each.carried.resize(groups);
      out.push_back({branches({each}, Kind::rows, groups), false, constant});
      if (column && obstacle_.empty()) out.back().branches[0].measure.sets = {column};
    }
    return;
  }
  counts_tuples_ = true;
  // The rows of DISTINCT in a group are the distinct values of its other columns, and one more if there is a NULL.
  term.carried.resize(groups);
  Term rows = term;
  const DistinctRows& distinct = term.distincts[0];
  for (uint32_t i = 0; i < distinct.width; ++i) {
    const ExprPtr column = make_column({{distinct.relation, i}}, ValueType::unknown);
    const auto is_it = [&](const ExprPtr& group) { return same(*group, *column); };
    if (std::none_of(rows.carried.begin(), rows.carried.end(), is_it)) term.carried.push_back(column);
  }
  const Exprs others(term.carried.begin() + groups, term.carried.end());
  if (!others.empty()) out.push_back({branches(opened({term}, false), Kind::distinct, groups), false, constant});
  if (others.size() == 1) rows.require(make_is_null(others[0]));
  if (others.size() <= 1) return out.push_back({branches(opened({rows}, false), Kind::rows, groups), true, constant});
  for (const ExprPtr& column : others)
    requirements_.push_back(gate_on(restricted({rows}, {make_is_null(column)}), false));
}

/// For SUM, AVG, MIN and MAX. The term carries the groups and the argument.
void Lowering::add_values(AggregateKind kind, const Term& term, size_t groups, std::vector<Summand>& out) {
  const ExprPtr& value = term.carried[groups];
  if (value->is_null() || !afford()) return;
  if (value->constant() != nullptr) return count_rows(term, groups, *value->constant(), out);
  const bool extreme = kind == AggregateKind::minimum || kind == AggregateKind::maximum;
  // Counting each constant outcome apart lets any method answer, but an average is best taken in one piece.
  const auto cases = cases_of(value);
  const auto constant = [](const auto& each) { return each.second->constant() != nullptr; };
  const bool countable = kind == AggregateKind::sum || is_lone_distinct(term);
  if (!cases.empty() && countable && std::all_of(cases.begin(), cases.end(), constant)) {
    for (const Term& each : by_cases(term, groups)) add_values(kind, each, groups, out);
    return;
  }
  Terms terms = opened({term}, !extreme);
  for (Term& each : terms) {
    const ExprPtr argument = each.carried[groups];
    each.carried.pop_back();
    extreme ? each.carried.push_back(argument) : split_factors(argument, each.carried);
  }
  const Kind measured = kind == AggregateKind::sum       ? Kind::sum
                        : kind == AggregateKind::average ? Kind::average
                        : kind == AggregateKind::minimum ? Kind::minimum
                                                         : Kind::maximum;
  for (Branch& branch : branches(terms, measured, groups)) out.push_back({{std::move(branch)}});
}

Estimation::Aggregate Lowering::lower(const Aggregation::Aggregate& aggregate, const Terms& rows, const Exprs& groups) {
  Exprs carried = groups;
  carried.insert(carried.end(), aggregate.arguments.begin(), aggregate.arguments.end());
  Exprs conditions;
  if (aggregate.filter) conditions.push_back(aggregate.filter);
  Terms terms = carrying(restricted(rows, conditions), carried);
  const bool counts = aggregate.kind == AggregateKind::count || aggregate.kind == AggregateKind::count_distinct;
  // COUNT(DISTINCT CASE WHEN c THEN key END) is the distinct keys under a filter.
  for (size_t i = 0; counts && aggregate.arguments.size() == 1 && i < terms.size() && afford(); ++i) {
    if (cases_of(terms[i].carried.back()).empty()) continue;
    for (Term& each : by_cases(terms[i], groups.size())) terms.push_back(std::move(each));
    terms[i].conditions = {make_boolean(false)};
  }
  Estimation::Aggregate out = {aggregate.kind};
  if (!counts && aggregate.arguments[0]->type == ValueType::automatic) out.reading = Reading::natural;
  if (aggregate.kind == AggregateKind::count_distinct) {
    out.summands.push_back({branches(opened(terms, false), Kind::distinct, groups.size())});
    return out;
  }
  for (Term& term : terms) {
    if (counts && !aggregate.arguments.empty()) term.require(make_not(make_is_null(term.carried.back())));
    if (!term.simplify()) continue;
    counts ? count_rows(term, groups.size(), std::nullopt, out.summands)
           : add_values(aggregate.kind, term, groups.size(), out.summands);
  }
  return out;
}

Estimation Lowering::estimate(const Aggregation& aggregation) {
  const Terms rows = terms_of(*aggregation.input);
  Estimation estimation;
  const auto counts_all = [](const Aggregation::Aggregate& each) {
    return each.kind == AggregateKind::count && each.arguments.empty() && !each.filter;
  };
  const std::vector<Aggregation::Aggregate>& wanted = aggregation.aggregates;
  const auto distinct = [](const Aggregation::Aggregate& each) { return each.kind == AggregateKind::count_distinct; };
  const bool only_distinct = !wanted.empty() && std::ranges::all_of(wanted, distinct);
  counts_tuples_ = only_distinct;
  has_groups_ = !aggregation.groups.empty();
  for (const Aggregation::Aggregate& aggregate : wanted)
    estimation.aggregates.push_back(lower(aggregate, rows, aggregation.groups));
  estimation.all_rows = std::find_if(wanted.begin(), wanted.end(), counts_all) - wanted.begin();
  if (!aggregation.groups.empty() && estimation.all_rows == wanted.size()) {
    // Only whether a group has rows matters here, and not how many.
    const Terms terms = opened(carrying(rows, aggregation.groups), false);
    estimation.aggregates.push_back({AggregateKind::count, {{branches(terms, Kind::rows, aggregation.groups.size())}}});
    const auto unfiltered = std::ranges::find(wanted, nullptr, &Aggregation::Aggregate::filter);
    if (only_distinct && unfiltered != wanted.end()) estimation.all_values = unfiltered - wanted.begin();
  }
  estimation.requirements = std::move(requirements_);
  return estimation;
}

}  // namespace synopsis::core
