#pragma once

// From a join in a plan to its tables' samples, and the rows of them that take part.

#include "engine/families/sample/join_totals.h"
#include "query/estimate/sample_rows.h"

namespace synopsis::core {

/// A set that a key is tested against may be unsure of some values. These say how to take them.
enum class Leaning { likely, fewest_rows, most_rows };

struct GatheredJoin {
  SampledJoin join;
  JoinRows rows;
  bool doubtful = false;  ///< Another leaning would give other rows.
};

/// One for each table, with the keys and the conditions of the join.
std::vector<SampleNeeds> needs_of(const JoinGraph& graph);

/// What is lacking of the needs, or of the sets that the join tests against.
std::optional<Obstacle> lack_in_join(const Question& question, const JoinGraph& graph, std::vector<SampleNeeds> needs);

/// For a join of which nothing is lacking.
GatheredJoin gather(const Question& question, const JoinGraph& graph, Leaning leaning = Leaning::likely);

/// The total of the rows of a join without sets. It is cached.
Total sample_total(const Question& question, const JoinGraph& graph);

}  // namespace synopsis::core
