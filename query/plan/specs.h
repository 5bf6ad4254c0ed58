#pragma once

// Which synopsis answers which part of a query. `track` and the planner both ask here, so they cannot disagree.

#include <array>

#include "query/plan/join_graph.h"

namespace synopsis::core {

/// For a column or a tuple, by `akmv` or `two_level`. With no columns it counts the rows that pass the filter.
Spec values_spec(Method method, const TableRef& table, std::span<const std::string> columns, const Params& params = {});

/// One table's Count sketch in a join.
Spec join_sketch_spec(const JoinGraph& graph, size_t table, const Params& params);

/// Tuples out of a join of two tables. The first side is the one that fills the first position.
struct ProjectedJoin {
  std::array<TableRef, 2> tables;
  std::array<std::vector<std::string>, 2> keys;
  std::vector<TableColumn> columns;  ///< `table` is the side.

  /// A bit for each position that a side fills.
  uint32_t positions(size_t side) const;
  /// By `pairs`, `jd` or `linear_jd`.
  Spec side_spec(size_t side, Method method, const Params& params = {}) const;
};

/// A projection, or the plainer set that it comes to: a table's columns, or the keys that all tables have.
std::variant<ProjectedJoin, SetExprPtr> lower(const SetExpr::Projection& projection, const Catalog& catalog);

/// Calls `columns`, `saved` or `projected` for each leaf of an expression.
struct LeafVisitor {
  std::function<void(const SetExpr::Columns&)> columns = [](const SetExpr::Columns&) {};
  std::function<void(const SetExpr::Saved&)> saved = [](const SetExpr::Saved&) {};
  std::function<void(const ProjectedJoin&)> projected = [](const ProjectedJoin&) {};
};
void visit_leaves(const SetExpr& expression, const Catalog& catalog, const LeafVisitor& visitor);

/// What tracking a query keeps. `method` is the one asked for, or else the query's default.
Track plan_track(const Query& query, std::optional<Method> method, const Catalog& catalog);

}  // namespace synopsis::core
