#pragma once

// The algebra of Beyer et al., section 5: every operator maps hash samples to a hash sample. Beside the sample, each
// result carries what is known for certain, which keeps estimates from contradicting their operands.

#include <memory>
#include <optional>

#include "engine/akmv/hash_sample.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

enum class SetOp { set_union, set_intersect, set_except, union_all, intersect_all, except_all };

inline bool keeps_multiplicities(SetOp op) { return op >= SetOp::union_all; }

/// How many hashes a result may have, unless a query chooses.
inline constexpr size_t default_result_hashes = 65536;

struct Multiset;
using MultisetPtr = std::shared_ptr<const Multiset>;

struct Multiset {
  std::shared_ptr<const HashSample> sample;
  size_t live = 0;          ///< Entries with a positive count.
  double sampled_rows = 0;  ///< The sum of their counts.

  double unclamped = 0;  ///< The unbiased estimate of the distinct values.
  double distinct = 0;   ///< The same, within `distinct_bounds` and in keeping with the operands'.
  Range distinct_bounds;
  Range row_bounds;
  bool flat = false;  ///< Every multiplicity is 1.

  /// Values that the sample may wrongly lack, and wrongly hold, scaled to the whole set.
  double missing = 0;
  double surplus = 0;
  /// Values whose multiplicities are themselves estimates, and the rows by which those may be off in all; scaled alike.
  double rough_values = 0;
  double rough_rows = 0;

  std::vector<MultisetPtr> supersets;  ///< The smallest few.
  MultisetPtr base;                    ///< A better-sampled superset, if the estimate is a share of that one.
  size_t base_live = 0;                ///< Its entries under this sample's threshold.
  /// Where its multiplicities come from: all operands of `union all`, and the first of the other two operators.
  std::vector<MultisetPtr> sources;
  bool summed = false;  ///< It is a `union all`.
  size_t depth = 0;     ///< Of the links above, which are followed by recursion.

  /// An interval worked out elsewhere, as for a saved set, and the confidence that it has.
  std::optional<Range> given_interval;
  double given_confidence = 0;
  std::vector<std::string> notes;
};

/// A multiset as sampled from data that is known to have so many `rows`.
Multiset make_multiset(std::shared_ptr<const HashSample> sample, Range rows, double missing = 0);

/// Applies an operator. Unions take any number of operands; the others take two. `limit` caps the result's hashes; 0
/// stands for the default or the largest operand's, whichever is more.
MultisetPtr combine(SetOp op, std::span<const MultisetPtr> operands, size_t limit);

/// The same values, each once.
MultisetPtr as_set(const MultisetPtr& multiset);

/// The positive counts of a multiset that lie within the threshold and the region of `frame`.
struct Tallies {
  size_t live = 0;
  double rows = 0;
  double squares = 0;
  double largest = 0;
};
Tallies tally_within(const HashSample& sample, const HashSample& frame);

}  // namespace synopsis::core
