#pragma once

// From a join in a plan to its tables' samples, and the rows of them that take part.

#include "engine/families/sample/estimators/join_levels.h"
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

/// For a join of which nothing is lacking. Only the columns in `needs` may be read from it. A sampled set that it tests
/// against becomes a further table.
GatheredJoin gather(const Question& question, const JoinGraph& graph, std::span<const SampleNeeds> needs,
                    Leaning leaning = Leaning::likely);

/// Keeps designs in the cache. The reader must outlive it.
DesignSource cached_designs(Reader& reader);

struct SampledSize {
  Total total;
  double size = 0;  ///< The best estimate, from all levels.
};
/// Of a join without sets. It is cached.
SampledSize sample_size(const Question& question, const JoinGraph& graph);

/// The rows of a join, with the interval that its sampled total gives.
Estimate estimate_rows(const SampledSize& rows, bool one_table, double confidence);

}  // namespace synopsis::core
