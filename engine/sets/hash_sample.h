#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/sets/region.h"

namespace synopsis::core {

/// How many hashes a result may have, unless a query chooses.
inline constexpr size_t default_result_hashes = 65536;

/// Every value of a multiset whose hash is under a threshold, with its multiplicity. It is the content of a stored
/// AKMV, of a saved set, and of each intermediate result.
struct HashSample {
  uint64_t threshold = whole_threshold;
  std::vector<uint64_t> hashes;  ///< Ascending.
  std::vector<int64_t> counts;
  bool counted = true;  ///< False if the counts mean nothing, as in an imported theta sketch.

  /// For tuples that come in two parts, one bit for each position in the left part; else 0.
  uint32_t split = 0;
  std::vector<uint64_t> lefts;  ///< With a split: each hash's left part. The right part is the rest of the sum.
  Region region;

  size_t size() const { return hashes.size(); }
  size_t memory() const { return sizeof *this + 8 * (hashes.capacity() + counts.capacity() + lefts.capacity()); }
  bool whole() const { return threshold == whole_threshold && region.whole(); }
  /// The chance that a value is in the sample, unless it has a part that is sure to be.
  double share() const {
    return kept_share(threshold) * kept_share(region.left.threshold) * kept_share(region.right.threshold);
  }
  /// The values that a pair with these parts stands for, and that all with a positive count do.
  double weight_of(uint64_t left, uint64_t right) const {
    return region.left.weight(left) * region.right.weight(right) / kept_share(threshold);
  }
  double weight() const;
  uint64_t right_part(size_t index) const { return (hashes[index] - lefts[index]) & whole_threshold; }
  /// How many hashes are under `bound`.
  size_t count_below(uint64_t bound) const;
  /// Keeps the smallest `limit` hashes; the next becomes the threshold.
  void truncate(size_t limit);

  void encode(ByteWriter& out) const;
  static HashSample decode(ByteReader& in);
};

/// The multiset sum, under the lowest threshold and cut to `limit` hashes. Zero counters stay: dropping one would admit
/// a larger hash that we never saw being rejected. The samples must share their region.
HashSample add_up(std::span<const HashSample* const> samples, size_t limit);

/// The part of a sample with a split that lies in a smaller region.
HashSample restrict_to(const HashSample& sample, const Region& region);

}  // namespace synopsis::core
