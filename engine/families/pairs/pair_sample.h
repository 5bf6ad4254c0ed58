#pragma once

// The distinct sample of Amossen et al. (2010), section 3: all (join key, projected part) pairs of the parts that a
// hash selects. The two sides' parts hash independently even when they hold the same value, so a pair of equal values
// is no more likely to be sampled than any other.

#include "engine/family/projection_side.h"
#include "engine/values/hash.h"

namespace synopsis::core {

/// What is compared with a pair sample's threshold. The numbers are stored.
enum class SampledBy : uint8_t {
  third_hash,  ///< The part's `sampling_hash`, when both sides are projected.
  part,        ///< The part itself, when it is the whole tuple; the result then has a plain threshold.
  key,         ///< The join key, when nothing is projected from this side.
};

struct Pair {
  uint64_t key = 0;
  uint64_t part = 0;
  int64_t count = 0;
};

struct PairList {
  SampledBy sampled_by = SampledBy::third_hash;
  uint64_t threshold = whole_threshold;
  std::vector<Pair> pairs;  ///< By key and then part, once settled. Zero counts stay, as in an AKMV.

  uint64_t draw(const Pair& pair) const {
    return sampled_by == SampledBy::third_hash ? sampling_hash(pair.part)
           : sampled_by == SampledBy::part     ? pair.part
                                               : pair.key;
  }
  size_t memory() const { return sizeof *this + pairs.capacity() * sizeof(Pair); }
  /// Sorts, adds up repeats, and lowers the threshold until at most `limit` pairs are left.
  void settle(size_t limit);
};

class PairSample final : public Synopsis {
 public:
  PairSample(const Params& params, PairList list) : Synopsis(Method::pairs, params), list_(std::move(list)) {}

  const PairList& list() const { return list_; }

  void encode(ByteWriter& out) const override;
  size_t memory() const override { return list_.memory(); }
  bool overdrawn(int64_t rows) const override;
  bool suits(const Spec& spec) const override;

 private:
  PairList list_;
};

extern const Family pairs_family;

}  // namespace synopsis::core
