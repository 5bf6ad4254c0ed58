#pragma once

// The normal form in which the rows under an aggregate are matched to the methods. The rows of any node are those of
// some terms put together, and a term is an inner join with tests of membership. So a LEFT JOIN is the term with a
// match and the terms without, and a subquery in a condition splits a term by its outcome.

#include "query/plan/plan.h"

namespace synopsis::core {

struct Term;
using Terms = std::vector<Term>;

/// The distinct tuples that some terms carry, as a table of a term.
struct DistinctRows {
  uint32_t relation = 0;
  size_t width = 0;
  std::shared_ptr<const Terms> terms;
  std::vector<uint32_t> counts{};  ///< The columns, beyond its width, that count each tuple's rows.
};

struct Membership {
  Exprs keys;
  Partner partner;
};

struct Term {
  std::vector<Scan> scans{};
  std::vector<DistinctRows> distincts{};
  std::vector<Membership> memberships{};
  Exprs conditions{};
  std::vector<Gate> gates{};
  Exprs carried{};  ///< What is to be computed of each row.

  /// How the plan's other columns are computed from those of `scans` and `distincts`.
  std::map<ColumnId, ExprPtr> columns{};
  std::vector<uint32_t> unmatched{};  ///< Relations whose columns are NULL.
  /// Subqueries whose outcome has not split the term, since nothing has asked for it yet.
  std::vector<const Node*> undecided{};

  /// An expression of the plan in the columns of `scans` and `distincts`.
  ExprPtr resolve(const ExprPtr& expression) const;
  /// Gives columns their values wherever they stand.
  void define(const std::map<ColumnId, ExprPtr>& values);
  /// Adds a condition of the plan.
  void require(const ExprPtr& condition);
  /// Takes in the tables and conditions of another.
  void join(const Term& other);
  /// Makes use of what the conditions say about NULLs. False if no row can pass.
  bool simplify();
};

/// Whether it is an equality of two columns.
bool joins_columns(const Expr& condition);

/// The relations whose columns an expression reads.
std::vector<uint32_t> relations_of(const ExprPtr& expression);

/// Conditions that exclude each other and together say the same as an OR, or as a negated AND. Nothing for any other.
std::optional<std::vector<Exprs>> alternatives_of(const ExprPtr& condition);

/// The outcomes of a CASE or a COALESCE, each with the conditions under which it is taken. None for anything else.
std::vector<std::pair<Exprs, ExprPtr>> cases_of(const ExprPtr& value);

}  // namespace synopsis::core
