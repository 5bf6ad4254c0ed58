#pragma once

// From an aggregation over any rows to the measures that estimate it, by way of terms.

#include "engine/base/budget.h"
#include "query/plan/term.h"

namespace synopsis::core {

/// Lowers one aggregation or set. Once something cannot be lowered, `obstacle` says what, and results mean nothing.
class Lowering {
 public:
  explicit Lowering(const Budget& budget) : budget_(budget) {}

  Estimation estimate(const Aggregation& aggregation);
  /// The values of columns in the rows of a node.
  SetPtr values(const Node& rows, const Exprs& columns);
  bool has_requirements() const { return !requirements_.empty(); }
  const std::string& obstacle() const { return obstacle_; }

 private:
  void refuse(std::string why);
  /// Counts a term, and tells whether to go on.
  bool afford();

  // lower_nodes.cc: the terms of each kind of node.
  Terms terms_of(const Node& node);
  Terms product(const Terms& left, const Terms& right);
  Terms restricted(const Terms& terms, const Exprs& conditions);
  Terms carrying(Terms terms, const Exprs& values);
  Terms of_lookup(const Node& node, const Lookup& lookup);
  Terms of_set_operation(const Node& node, const SetOperation& operation);
  Terms with_outcome(const Term& term, const Lookup& lookup, bool found);
  Terms with_membership(const Term& term, const Exprs& keys, const SetPtr& set, bool found);
  void settle(Term term, Terms& out);

  // lower_terms.cc: from a term to a join of stored tables.
  void absorb_distincts(Term& term);
  bool make_membership(Term& term, size_t index);
  Terms opened(const Terms& terms, bool repeats_matter);
  void open(Term term, bool repeats_matter, Terms& out);
  bool tests_tuples(const Term& term, const ExprPtr& condition) const;
  Terms by_cases(const Term& term, size_t carried);
  std::optional<BoundJoin> bind_join(const Term& term);
  std::optional<Source> source_of(const Term& term, size_t groups);
  SetPtr set_of(Term term);
  SetPtr set_of(const Terms& terms);
  Gate gate_on(const Terms& terms, bool wants_rows);

  // lower_having.cc
  /// Moves the conditions on how many rows a group of keys has into the terms of those groups.
  void apply_counts(Term& term, DistinctRows& distinct);

  // lower_aggregates.cc
  Estimation::Aggregate lower(const Aggregation::Aggregate& aggregate, const Terms& rows, const Exprs& groups);
  std::vector<Branch> branches(const Terms& terms, Measure::Kind kind, size_t groups);
  void count_rows(const Term& term, size_t groups, const std::optional<Datum>& constant, std::vector<Summand>& out);
  void add_values(AggregateKind kind, const Term& term, size_t groups, std::vector<Summand>& out);

  const Budget& budget_;
  std::string obstacle_;
  std::vector<Gate> requirements_;
  size_t terms_made_ = 0;
  bool counts_tuples_ = false;  ///< Distinct tuples are counted, so a projection may test a condition on two tables.
  bool has_groups_ = false;
};

}  // namespace synopsis::core
