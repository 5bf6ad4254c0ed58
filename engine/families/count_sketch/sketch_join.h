#pragma once

// Join sizes from Count sketches: Heddes et al., Algorithm 3.

#include <span>

#include "engine/base/budget.h"
#include "engine/family/join_shape.h"
#include "engine/family/spec.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

/// The edges that the member at `position` of a group of `members` is on. A group's members form a chain.
uint32_t chain_edges(size_t position, size_t members);

/// One unbiased estimate for each repetition. `sketches` has each table's counters, one repetition after another.
std::vector<double> repetition_estimates(const JoinShape& shape, std::span<const std::span<const double>> sketches,
                                         const Params& params, const Budget& budget);

struct SketchEstimate {
  double median = 0;
  double radius = 0;  ///< Of the interval around the median.

  bool lost_in_noise() const { return radius >= median; }
};

SketchEstimate estimate_sketch_join(const JoinShape& shape, std::span<const std::span<const double>> sketches,
                                    const Params& params, double confidence, const Budget& budget);

}  // namespace synopsis::core
