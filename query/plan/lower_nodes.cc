#include "query/plan/lowering.h"

namespace synopsis::core {
namespace {

/// Each outer join and subquery multiplies the terms by two or three. This is room for some eight of them, and a few
/// tenths of a second.
constexpr size_t most_terms = 50'000;

Terms distinct_term(uint32_t relation, size_t width, Terms inner) {
  return {{.distincts = {{relation, width, std::make_shared<Terms>(std::move(inner))}}}};
}

/// The columns that are COUNT(*), if the groups are stored columns and one is no filter. Groups of filters can be
/// listed with their counts, which serves more conditions.
std::vector<uint32_t> row_counts(const Aggregation& aggregation) {
  const auto stored = [](const ExprPtr& group) { return group->origin() != nullptr && !group->is_list(); };
  const auto listed = [](const ExprPtr& group) { return group->origin()->info.filter && !group->origin()->info.key; };
  std::vector<uint32_t> columns;
  if (!std::ranges::all_of(aggregation.groups, stored) || std::ranges::all_of(aggregation.groups, listed))
    return columns;
  for (size_t i = 0; i < aggregation.aggregates.size(); ++i) {
    const Aggregation::Aggregate& each = aggregation.aggregates[i];
    if (each.kind == AggregateKind::count && each.arguments.empty() && !each.filter)
      columns.push_back(static_cast<uint32_t>(aggregation.groups.size() + i));
  }
  return columns;
}

void append(Terms& to, Terms from) { std::move(from.begin(), from.end(), std::back_inserter(to)); }

/// A lookup's conditions, by the sides that they read.
struct Sides {
  Exprs left_only;
  Exprs right_only;
  Exprs left_keys;
  Exprs right_keys;
  bool separable = true;

  explicit Sides(const Lookup& lookup) {
    for (const ExprPtr& condition : lookup.conditions) {
      const ColumnUses uses = uses_of({condition});
      if (lookup.right->gives_all(uses) || !lookup.right->gives_any(uses)) {
        (lookup.right->gives_all(uses) ? right_only : left_only).push_back(condition);
        continue;
      }
      const size_t before = left_keys.size();
      for (size_t side = 0; side < 2 && is_equality(*condition); ++side) {
        const ExprPtr& left = condition->arguments[side];
        const ExprPtr& right = condition->arguments[1 - side];
        if (lookup.right->gives_any(uses_of({left})) || !lookup.right->gives_all(uses_of({right}))) continue;
        left_keys.push_back(left);
        right_keys.push_back(right);
      }
      separable &= left_keys.size() > before;
    }
  }
};

}  // namespace

void Lowering::refuse(std::string why) {
  if (obstacle_.empty()) obstacle_ = std::move(why);
}

bool Lowering::afford() {
  budget_.check();
  if (++terms_made_ > most_terms)
    refuse("a query with so many outer joins, subqueries and alternatives is not supported");
  return obstacle_.empty();
}

/// Splits the term by the outcome of each subquery that it asks for, and drops what is left without rows.
void Lowering::settle(Term term, Terms& out) {
  if (!afford() || !term.simplify()) return;
  ColumnUses uses = uses_of(term.conditions);
  uses.merge(uses_of(term.carried));
  const auto asked = std::find_if(term.undecided.begin(), term.undecided.end(), [&](const Node* node) {
    return uses.contains({node->relation, 0});
  });
  if (asked == term.undecided.end()) return out.push_back(std::move(term));
  const Node& node = **asked;
  term.undecided.erase(asked);
  for (const bool found : {true, false}) {
    Term decided = term;
    decided.define({{{node.relation, 0}, make_boolean(found)}});
    if (decided.simplify()) append(out, with_outcome(decided, std::get<Lookup>(node.step), found));
  }
}

Terms Lowering::restricted(const Terms& terms, const Exprs& conditions) {
  Terms out;
  for (Term term : terms) {
    for (const ExprPtr& condition : conditions) term.require(condition);
    settle(std::move(term), out);
  }
  return out;
}

Terms Lowering::carrying(Terms terms, const Exprs& values) {
  Terms out;
  for (Term& term : terms) {
    term.carried.clear();
    for (const ExprPtr& value : values) term.carried.push_back(term.resolve(value));
    settle(std::move(term), out);
  }
  return out;
}

Terms Lowering::product(const Terms& left, const Terms& right) {
  Terms out;
  for (const Term& first : left) {
    for (size_t i = 0; i < right.size() && afford(); ++i) out.emplace_back(first).join(right[i]);
  }
  return out;
}

Terms Lowering::with_membership(const Term& term, const Exprs& keys, const SetPtr& set, bool found) {
  Terms out;
  Term keyed = term;
  Exprs resolved;
  for (const ExprPtr& key : keys) {
    if (!found) append(out, restricted({keyed}, {make_is_null(key)}));
    keyed.require(make_not(make_is_null(key)));
    resolved.push_back(term.resolve(key));
  }
  keyed.memberships.push_back({std::move(resolved), {set, !found}});
  settle(std::move(keyed), out);
  return out;
}

Terms Lowering::with_outcome(const Term& term, const Lookup& lookup, bool found) {
  if (lookup.set) return with_membership(term, lookup.conditions, lookup.set, found);
  const Sides sides(lookup);
  if (!sides.separable) refuse("an outer join or a subquery that is tied by more than equalities is not supported");
  const Terms right = carrying(restricted(terms_of(*lookup.right), sides.right_only), sides.right_keys);
  const ExprPtr eligible = make_condition(Expr::Op::all, sides.left_only);
  Terms out = found ? Terms() : restricted({term}, {make_not_true(eligible)});
  for (Term& candidate : restricted({term}, {eligible})) {
    if (sides.left_keys.empty()) {
      candidate.gates.push_back(gate_on(right, found));
      out.push_back(std::move(candidate));
    } else {
      append(out, with_membership(candidate, sides.left_keys, set_of(right), found));
    }
  }
  return out;
}

Terms Lowering::of_lookup(const Node& node, const Lookup& lookup) {
  if (lookup.kind == Lookup::Kind::scalar)
    refuse("a subquery as a value in a condition or an aggregate is not supported");
  Terms left = terms_of(*lookup.left);
  if (lookup.kind != Lookup::Kind::left_join) {
    for (Term& term : left) term.undecided.push_back(&node);
    return left;
  }
  Terms out = restricted(product(left, terms_of(*lookup.right)), lookup.conditions);
  for (const Term& term : left) {
    for (Term& alone : with_outcome(term, lookup, false)) {
      alone.unmatched.insert(alone.unmatched.end(), lookup.right->relations.begin(), lookup.right->relations.end());
      out.push_back(std::move(alone));
    }
  }
  return out;
}

Terms Lowering::of_set_operation(const Node& node, const SetOperation& operation) {
  const SetOp op = operation.op;
  if (op == SetOp::intersect_all || op == SetOp::except_all) refuse("INTERSECT ALL or EXCEPT ALL is not supported");
  const size_t width = operation.inputs[0].columns.size();
  const bool found = op == SetOp::set_intersect;
  Terms all;
  for (const SetOperation::Input& input : operation.inputs) {
    Terms next = carrying(terms_of(*input.rows), input.columns);
    if (&input == operation.inputs.data() || op == SetOp::set_union || op == SetOp::union_all) {
      append(all, std::move(next));
      continue;
    }
    // Here NULL equals NULL. A tuple with a NULL in it has no hash, so there must be none.
    const auto with_null = [&](const Terms& terms, size_t column) {
      Terms out;
      for (const Term& term : terms) append(out, restricted({term}, {make_is_null(term.carried[column])}));
      return out;
    };
    for (size_t column = 0; width > 1 && column < width; ++column)
      requirements_.push_back(gate_on(with_null(all, column), false));
    Terms kept = width == 1 ? with_null(all, 0) : Terms();
    for (Term& term : kept) term.gates.push_back(gate_on(with_null(next, 0), found));
    const SetPtr set = set_of(next);
    for (Term& term : all) {
      for (const ExprPtr& key : term.carried) term.require(make_not(make_is_null(key)));
      term.memberships.push_back({term.carried, {set, !found}});
      settle(std::move(term), kept);
    }
    all = std::move(kept);
  }
  if (op != SetOp::union_all) return distinct_term(node.relation, width, std::move(all));
  for (Term& term : all) {
    for (uint32_t i = 0; i < width; ++i) term.columns[{node.relation, i}] = term.carried[i];
    term.carried.clear();
  }
  return all;
}

Terms Lowering::terms_of(const Node& node) {
  if (!afford()) return {};
  if (const auto* scan = std::get_if<Scan>(&node.step)) return {{.scans = {*scan}}};
  if (const auto* lookup = std::get_if<Lookup>(&node.step)) return of_lookup(node, *lookup);
  if (const auto* operation = std::get_if<SetOperation>(&node.step)) return of_set_operation(node, *operation);
  if (const auto* join = std::get_if<Join>(&node.step)) {
    Terms all(1);
    for (const NodePtr& input : join->inputs) all = product(all, terms_of(*input));
    return restricted(all, join->conditions);
  }
  if (const auto* project = std::get_if<Project>(&node.step)) {
    Terms all = terms_of(*project->input);
    for (Term& term : all) {
      for (uint32_t i = 0; i < project->values.size(); ++i)
        term.columns[{node.relation, i}] = term.resolve(project->values[i]);
    }
    return all;
  }
  if (const auto* aggregation = std::get_if<Aggregation>(&node.step)) {
    if (aggregation->groups.empty()) refuse("joining stored rows to a subquery's aggregate is not supported");
    if (!afford()) return {};
    Terms groups = distinct_term(node.relation, aggregation->groups.size(),
                                 carrying(terms_of(*aggregation->input), aggregation->groups));
    groups[0].distincts[0].counts = row_counts(*aggregation);
    return groups;
  }
  const auto& order = std::get<OrderAndLimit>(node.step);
  if (order.limit || order.offset > 0) refuse("LIMIT or OFFSET under an aggregate is not supported");
  return terms_of(*order.input);
}

}  // namespace synopsis::core
