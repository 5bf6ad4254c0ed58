#pragma once

// Set expressions from 2-level hash sketches (Ganguly et al., section 2.2). A cell that holds one value in the union of
// all operands is a witness: it shows which operands have that value, and the witnesses are a uniform sample of the
// union.

#include "engine/families/hash_sketch/hash_sketch.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

class Witnesses {
 public:
  /// The operands must have equal parameters, and there must be at least one.
  explicit Witnesses(std::span<const SynopsisPtr> operands);

  /// An operand's witnesses, as an exact multiset that the usual operators combine.
  MultisetPtr within(const SynopsisPtr& operand) const;

  /// The size of a set, and the share of one set in another, from their witnesses.
  Estimate estimate_distinct(const Multiset& set, double confidence) const;
  Estimate estimate_share(const Multiset& part, const Multiset& whole, double confidence) const;

 private:
  std::vector<uint64_t> places_;
  size_t crowded_ = 0;
  Likeliest total_;
};

}  // namespace synopsis::core
