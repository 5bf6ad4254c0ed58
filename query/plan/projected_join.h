#pragma once

// Tuples out of a join of two tables, as the families `pairs`, `jd` and `linear_jd` keep them.

#include <array>

#include "query/plan/measure.h"

namespace synopsis::core {

/// The first side is the one that fills the first position.
struct ProjectedJoin {
  std::array<Scan, 2> tables;  ///< With the conditions that the synopses were built under.
  std::array<std::vector<std::string>, 2> keys;
  std::vector<TableColumn> columns;  ///< `table` is the side.

  // What is tested at query time, on the values of the projected columns.
  std::array<Exprs, 2> late{};
  Exprs across{};
  std::vector<std::array<std::string, 2>> equal{};  ///< Columns of the two sides.

  /// With as few late conditions as can be. Nothing unless the projection is of two tables and of no set, and each
  /// condition can be tracked or reads only projected columns.
  static std::optional<ProjectedJoin> of(const Set::Projection& projection);
  /// The same for the tuples of a source's groups and arguments, in each order that may have been tracked.
  static std::vector<ProjectedJoin> of_groups(const Source& source);

  /// The same tuples from synopses that are `stored`, with more conditions late if need be.
  std::optional<ProjectedJoin> as_stored(const std::function<bool(const ProjectedJoin&, size_t side)>& stored) const;

  /// A bit for each position that a side fills.
  uint32_t positions(size_t side) const;
  /// A column's place among those that its side projects.
  std::optional<size_t> place_of(size_t side, const std::string& column) const;
  /// The side of a column of the two tables.
  size_t side_of(const ColumnRef& column) const { return column.id.relation == tables[0].relation ? 0 : 1; }
  bool has_late_conditions() const { return !late[0].empty() || !late[1].empty() || !across.empty() || !equal.empty(); }
  /// The columns whose values the late conditions and some other expressions read.
  std::set<TableColumn> tested_columns(const Exprs& others = {}) const;

  /// Why the JD sketches cannot count it, or nothing if they can.
  std::optional<std::string> unfit_for(Method method) const;
  /// By `pairs`, `jd` or `linear_jd`.
  Spec side_spec(size_t side, Method method, const Params& params = {}) const;
};

}  // namespace synopsis::core
