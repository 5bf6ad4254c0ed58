#pragma once

// Which synopsis answers which part of a query. `track` and the methods both ask here, so they cannot disagree.

#include "query/plan/plan.h"
#include "query/plan/projected_join.h"

namespace synopsis::core {

/// For a column or a tuple, by `akmv` or `two_level`. With no columns it counts the rows that pass the filter.
Spec values_spec(Method method, const Predicate& filter, std::span<const std::string> columns,
                 const Params& params = {});

/// One table's Count sketch in a join that is trackable.
Spec join_sketch_spec(const JoinGraph& graph, size_t table, const Params& params);

/// What tracking a query keeps, or else why it cannot be tracked. `method` is the one asked for; without it, each
/// part of the query gets its default.
std::variant<Track, std::string> plan_track(const Plan& plan, std::optional<Method> method);

}  // namespace synopsis::core
