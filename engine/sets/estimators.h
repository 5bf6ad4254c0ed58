#pragma once

#include "engine/sets/multiset.h"

namespace synopsis::core {

Estimate estimate_distinct(const Multiset& set, double confidence);

/// The share of `whole`'s values that are in `part`, a subset of it. NaN if `whole` is known to be empty.
Estimate estimate_share(const Multiset& part, const Multiset& whole, double confidence);

/// The sum of the multiplicities.
Estimate estimate_rows(const Multiset& set, double confidence);

/// The size of the join of multisets on their values: the sum of the products of their multiplicities.
Estimate estimate_join(std::span<const MultisetPtr> sides, double confidence);

}  // namespace synopsis::core
