#pragma once

// The tuples of a tracked projection, under the conditions that a query adds.

#include "query/estimate/tuple_values.h"

namespace synopsis::core {

/// A projection with the synopses that give it.
struct StoredProjection {
  ProjectedJoin join;
  Method method = Method::pairs;
  Params shape{};

  /// Nothing if some partition lacks them, however its conditions are taken.
  static std::optional<StoredProjection> find(const Question& question, const ProjectedJoin& join, Method method);

  /// Empty for a side without rows.
  Entry side(const Question& question, size_t side) const;
  /// Whether the synopses lack values that the late conditions, or some other expressions, read.
  std::optional<Obstacle> lack_of_values(const Question& question, const Exprs& others = {}) const;
  /// Equal for the same tuples from the same synopses.
  uint64_t identity(const Question& question) const;
};

/// What keeps the tuples from being read from the method's synopses.
std::optional<Obstacle> lack_of_projection(const Question& question, const ProjectedJoin& join, Method method);

/// A sample of the tuples that pass, with their values.
class SampledTuples {
 public:
  /// Nothing may be lacking. `many` asks for a sample that is to be split into groups.
  SampledTuples(const Question& question, StoredProjection stored, bool many = false);
  SampledTuples(const SampledTuples&) = delete;
  SampledTuples& operator=(const SampledTuples&) = delete;
  ~SampledTuples() = default;

  const Projected& tuples() const { return tuples_; }
  TupleValues& values() { return *values_; }
  /// The number of all, or of some of them. A side whose part is `fixed` has one value in those, and is whole there.
  Estimate count(const Projected& some, std::array<bool, 2> fixed = {}) const;
  /// How many of a side's values pass, among those that are sampled.
  double sampled_values(size_t side) const { return sampled_values_.at(side); }

 private:
  /// What JD sketches tell beyond their sample of values.
  struct Sketched {
    double scale = 1;     ///< Of the sample's counts, so that they add up to the sketches' own estimate.
    double unseen = 0;    ///< Pairs of values that the sample is unlike, which may belong to any count.
    double detected = 1;  ///< The share of the pairs whose keys are known.
  };
  void from_pair_samples(const std::array<Entry, 2>& entries, bool many);
  void from_sketches(const std::array<Entry, 2>& entries);

  const Question& question_;
  StoredProjection stored_;
  std::array<SynopsisPtr, 2> synopses_;
  std::array<PairList, 2> singled_;
  std::optional<TupleValues> values_;
  Projected tuples_;
  Sketched sketched_;
  std::array<double, 2> sampled_values_{};
};

}  // namespace synopsis::core
