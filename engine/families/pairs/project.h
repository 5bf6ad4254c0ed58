#pragma once

// The distinct tuples out of a join of two sides.

#include "engine/base/budget.h"
#include "engine/families/pairs/open_pairs.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

struct Projected {
  /// The tuples that the sides' rows join. It has each one's left part, even where that is the whole tuple.
  HashSample seen;
  OpenPairs open{};
  Doubt doubt{};  ///< From conditions that could go either way.
  std::vector<std::string> notes{};

  /// The set if the unknown pairs that are marked, among the open ones, were known to be joined, and no others.
  Multiset given(const std::vector<bool>& joined) const;
  /// With the unknown pairs imputed, and all of them in doubt. Its interval is given.
  Multiset set(double confidence) const;
};

/// A sample of about `size` tuples, or more where they differ in weight. `left` is the side that fills the projection's
/// first position, and `split` has a bit for each position that it fills.
Projected project_join(const Side& left, const Side& right, uint32_t split, size_t size, const Budget& budget);

/// The most pairs that `project_join` holds for a size.
size_t most_projected(size_t size);

/// The interval of a set with imputed pairs, from that of its sample and how far the imputed weight may be off.
Range with_imputation(const Estimate& sampled, double below, double above);

}  // namespace synopsis::core
