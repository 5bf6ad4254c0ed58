#pragma once

// The pairs of values of which one has lost some of its keys. Such a pair that was not seen may still be joined by a
// key that is unexplored. docs/projections.md has the model, and the bounds that hold without it.

#include <array>

#include "engine/base/budget.h"
#include "engine/families/pairs/habits.h"
#include "engine/families/pairs/side.h"
#include "engine/sets/hash_sample.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

/// Of its two values, the one whose keys are better known gives the pair's *slots*: the keys that could join it. The
/// other is the *partner*, and the slots under its bound are explored.
struct OpenPair {
  uint64_t hash = 0;
  uint64_t left = 0;
  double weight = 0;               ///< The pairs that it stands for.
  std::span<const uint64_t> keys;  ///< Its known slots, ascending.
  uint32_t explored = 0;
  double slots = 0;      ///< Estimated, unless they are all known.
  bool complete = true;  ///< They are.
  double odds = 0;       ///< Against a slot's being explored.
  double rate = 0;       ///< The share of all explored slots that join the partner.
  uint32_t hits = 0;     ///< Its explored slots that join it.
  uint64_t witness = 0;  ///< One of those.
  double draw = 0;       ///< Uniform, and the same for the same unexplored slots and partner in any projection.

  bool unknown() const { return hits == 0 && slots > explored; }
};

/// The weight of the unknown pairs that are joined, among some of the open ones.
struct UnseenPairs {
  double value = 0;
  Range range{0, 0};
};

class OpenPairs {
 public:
  OpenPairs() = default;
  /// Those in the region and under the threshold of `seen`.
  OpenPairs(const Side& left, const Side& right, const HashSample& seen, const Budget& budget);

  /// About how many two sides have, of any hash.
  static double count(const Side& left, const Side& right);

  /// By hash.
  const std::vector<OpenPair>& pairs() const { return pairs_; }
  /// Those at some ascending places, with their weights times `scale`.
  OpenPairs subset(std::span<const uint32_t> places, double scale = 1) const;

  /// For the pairs at some places. It also sets `joined`, at those of them, for about that weight of unknown pairs.
  UnseenPairs impute(std::span<const uint32_t> places, double confidence, std::vector<bool>& joined) const;

 private:
  std::vector<OpenPair> pairs_;
  std::shared_ptr<const std::array<std::vector<uint64_t>, 2>> keys_;
  Habits habits_;
};

}  // namespace synopsis::core
