#pragma once

// The distinct tuples out of a join, without listing the join: Amossen et al., section 2, Algorithm 1.

#include "engine/base/budget.h"
#include "engine/families/pairs/pair_sample.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

/// The set of tuples, as a sample of `size` hashes. `left` is the side that fills the projection's first position, and
/// `split` has a bit for each position that it fills. `confidence` is for an interval that has to be worked out here.
Multiset project_join(const PairList& left, const PairList& right, uint32_t split, size_t size, double confidence,
                      const Budget& budget);

}  // namespace synopsis::core
