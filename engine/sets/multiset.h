#pragma once

// The algebra of Beyer et al., section 5: every operator maps hash samples to a hash sample. Beside the sample, each
// result carries what is known for certain, which keeps estimates from contradicting their operands.

#include <memory>
#include <optional>

#include "engine/sets/hash_sample.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

enum class SetOp { set_union, set_intersect, set_except, union_all, intersect_all, except_all };

inline bool keeps_multiplicities(SetOp op) { return op >= SetOp::union_all; }

struct Multiset;
using MultisetPtr = std::shared_ptr<const Multiset>;

/// The entries of a hash sample that have a positive count.
struct Seen {
  size_t values = 0;
  double rows = 0;
};

/// The estimate of a multiset's distinct values.
struct DistinctCount {
  double unbiased = 0;
  double value = 0;       ///< The same, within the bounds and in keeping with the operands'.
  double unfiltered = 0;  ///< Of a set that conditions have cut from a column: the column's values.
};

/// What is known for certain.
struct SetBounds {
  Range distinct;
  Range rows;
};

/// How a hash sample may be wrong below its threshold, scaled to the whole set.
struct Doubt {
  double missing = 0;       ///< Values that it may wrongly lack.
  double surplus = 0;       ///< Values that it may wrongly hold.
  double rough_values = 0;  ///< Values whose multiplicities are themselves estimates.
  double rough_rows = 0;    ///< The rows by which those may be off in all.
  /// Ascending: the hashes that are in doubt, if those account for all of `missing` and `surplus`; else empty.
  std::vector<uint64_t> hashes{};

  double values() const { return missing + surplus; }
};

/// The links from a result to its operands.
struct Lineage {
  std::vector<MultisetPtr> supersets;  ///< The smallest few.
  MultisetPtr base;                    ///< A better-sampled superset, if the estimate is a share of that one.
  size_t base_values = 0;              ///< Its entries under this sample's threshold.
  /// Where the multiplicities come from: all operands of `union all`, and the first of the other two operators.
  std::vector<MultisetPtr> sources;
  bool summed = false;  ///< The result is a `union all`.
  size_t depth = 0;     ///< Of these links, which are followed by recursion.
};

/// An interval that was worked out elsewhere, as for a saved set.
struct GivenInterval {
  Range range;
  double confidence = 0;
};

struct Multiset {
  std::shared_ptr<const HashSample> sample;
  bool flat = false;  ///< Every multiplicity is 1.
  Seen seen;
  DistinctCount distinct;
  SetBounds bounds;
  Doubt doubt;
  Lineage lineage;
  std::optional<GivenInterval> given;
  std::vector<std::string> notes;
};

/// A multiset as sampled from data that is known to have so many `rows`.
Multiset make_multiset(std::shared_ptr<const HashSample> sample, Range rows, double missing = 0);

/// Applies an operator. Unions take any number of operands; the others take two. `limit` caps the result's hashes; 0
/// stands for the default or the largest operand's, whichever is more.
MultisetPtr combine(SetOp op, std::span<const MultisetPtr> operands, size_t limit);

/// The values that have at least so many rows, each once.
MultisetPtr with_at_least(const MultisetPtr& multiset, int64_t rows);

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
