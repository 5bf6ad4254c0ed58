#pragma once

// One side of a join, as its distinct (join key, projected part) pairs. docs/projections.md has the design. A side that
// has too many keeps a pair by either of two routes:
//
//   - its part is drawn, as in Amossen et al. (2010), section 3. A part with many keys is capped: it keeps its lowest;
//   - its key hashes low, whatever its part, so that a frequent part is seen though it was not drawn.
//
// The two sides' parts hash independently even when they hold the same value, so a pair of equal values is no more
// likely to be sampled than any other. Every threshold depends only on the set of pairs, so merging is exact.

#include "engine/base/hash_map.h"
#include "engine/family/part_cells.h"
#include "engine/values/hash.h"

namespace synopsis::core {

/// What is compared with a list's threshold. The numbers are stored.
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

/// The route by key keeps one pair for so many that the draw keeps.
inline constexpr size_t drawn_per_keyed_pair = 4;

struct PairList {
  SampledBy sampled_by = SampledBy::third_hash;
  uint64_t threshold = whole_threshold;
  /// Of the route by key. 0 where there is none: in a thinned list of format 1, or one that is not by `third_hash`.
  uint64_t key_threshold = whole_threshold;
  HashMap<uint64_t> caps{};   ///< By part + 1, for a drawn part that is capped: the first key that it does not keep.
  std::vector<Pair> pairs{};  ///< By key and then part, once settled. Zero counts stay, as in an AKMV.
  PartCells cells{};

  bool whole() const { return threshold == whole_threshold && caps.size() == 0; }
  uint64_t draw(const Pair& pair) const {
    return sampled_by == SampledBy::third_hash ? sampling_hash(pair.part)
           : sampled_by == SampledBy::part     ? pair.part
                                               : pair.key;
  }
  bool drawn(const Pair& pair) const { return draw(pair) < threshold || threshold == whole_threshold; }
  /// A drawn part keeps the keys under this.
  uint64_t cap_of(uint64_t part) const {
    const uint64_t* cap = caps.size() == 0 ? nullptr : caps.find(part + 1);
    return cap == nullptr ? UINT64_MAX : *cap;
  }
  bool keeps(const Pair& pair) const {
    return pair.key < key_threshold || (drawn(pair) && pair.key < cap_of(pair.part));
  }
  /// Ascending.
  std::vector<uint64_t> parts() const;
  size_t memory() const { return sizeof *this + pairs.capacity() * sizeof(Pair) + caps.memory() + cells.memory(); }

  /// Takes in another's pairs, under the lower of all thresholds. It must then be settled.
  void add(const PairList& other);
  /// Sorts, adds up repeats, and lowers the thresholds until the draw keeps at most `limit` pairs.
  void settle(size_t limit);

  void encode(ByteWriter& out) const;
  static PairList decode(ByteReader& in, size_t limit);
};

}  // namespace synopsis::core
