#pragma once

// Compose and JDEstimator: Ganguly et al., section 3.2, figures 4 and 5. They serve `jd` and `linear_jd` alike.

#include "engine/base/budget.h"
#include "engine/families/hash_sketch/hash_sketch.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

/// For each sketch, a bitmap with bit min(k, l) set if left level k and right level l differ and share a join value.
std::vector<uint64_t> compose(const HashSketch& left, const HashSketch& right);

/// The distinct pairs out of the join. The sketches must have equal parameters.
Estimate estimate_join_distinct(const HashSketch& left, const HashSketch& right, double confidence,
                                const Budget& budget);

}  // namespace synopsis::core
