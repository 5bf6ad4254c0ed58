#pragma once

// Which synopsis answers which part of a query. `track` and the methods both ask here, so they cannot disagree.

#include <array>

#include "query/plan/plan.h"

namespace synopsis::core {

/// For a column or a tuple, by `akmv` or `two_level`. With no columns it counts the rows that pass the filter.
Spec values_spec(Method method, const Predicate& filter, std::span<const std::string> columns,
                 const Params& params = {});

/// One table's Count sketch in a join that is trackable.
Spec join_sketch_spec(const JoinGraph& graph, size_t table, const Params& params);

/// Tuples out of a join of two tables. The first side is the one that fills the first position.
struct ProjectedJoin {
  std::array<Scan, 2> tables;
  std::array<std::vector<std::string>, 2> keys;
  std::vector<TableColumn> columns;  ///< `table` is the side.

  /// Nothing unless the projection is of two tables with trackable filters, and of no set.
  static std::optional<ProjectedJoin> of(const Set::Projection& projection);

  /// A bit for each position that a side fills.
  uint32_t positions(size_t side) const;
  /// Why the JD sketches cannot count it, or nothing if they can.
  std::optional<std::string> unfit_for(Method method) const;
  /// By `pairs`, `jd` or `linear_jd`.
  Spec side_spec(size_t side, Method method, const Params& params = {}) const;
};

/// What tracking a query keeps, or else why it cannot be tracked. `method` is the one asked for; without it, each
/// part of the query gets its default.
std::variant<Track, std::string> plan_track(const Plan& plan, std::optional<Method> method);

}  // namespace synopsis::core
