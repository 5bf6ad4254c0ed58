#pragma once

// Set expressions over projections of which some tuples are unknown. Imputing those once would lose what the explored
// keys tell of each part of the result. So they are imputed apart in each *domain*: the open pairs on which the result
// depends in the same way.

#include "engine/families/pairs/project.h"

namespace synopsis::core {

struct OpenLeaf {
  std::shared_ptr<const Projected> tuples;
  MultisetPtr set;  ///< What an expression takes for it.
};

/// One set, or the part and the whole of a ratio, from the leaves' present sets.
using EvaluateSets = std::function<std::vector<MultisetPtr>()>;

/// `first` is the result from the leaves as they are, with all unknown pairs in doubt. They are left as they were.
MultisetPtr settle_open_set(std::span<OpenLeaf* const> leaves, const EvaluateSets& evaluate, const Multiset& first,
                            double confidence);
Estimate settle_open_share(std::span<OpenLeaf* const> leaves, const EvaluateSets& evaluate, double confidence);

}  // namespace synopsis::core
