#include "engine/families/count_sketch/sketch_join.h"

#include <cmath>
#include <numeric>

#include "engine/families/count_sketch/correlate.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// Passes one repetition's sketches up the join tree.
struct Repetition {
  const JoinShape& shape;
  std::span<const std::span<const double>> sketches;
  size_t start;
  size_t width;

  /// For each bin of `group`, the product of what its tables other than `parent` make of it.
  std::vector<double> combine(size_t group, size_t parent) const {
    std::vector<double> product;
    for (const size_t table : shape.groups[group]) {
      if (table == parent) continue;
      std::vector<std::vector<double>> below;
      for (const size_t other : shape.groups_of(table)) {
        if (other != group) below.push_back(combine(other, table));
      }
      std::span<const double> factor = sketches[table].subspan(start, width);
      const std::vector<double> correlated = below.empty() ? std::vector<double>() : cross_correlate(factor, below);
      if (!below.empty()) factor = correlated;
      if (product.empty()) {
        product.assign(factor.begin(), factor.end());
      } else {
        std::transform(product.begin(), product.end(), factor.begin(), product.begin(), std::multiplies<>());
      }
    }
    return product;
  }
};

/// The paper's Theorem 3.2 without its factor of 3 a join, which only one shared dominant key could reach.
double variance_from_norms(std::span<const std::span<const double>> sketches, const Params& params, double estimate) {
  double product = 1;
  for (const std::span<const double> sketch : sketches) {
    product *= std::inner_product(sketch.begin(), sketch.end(), sketch.begin(), 0.0) / params.depth;
  }
  return (product + estimate * estimate) * static_cast<double>(sketches.size() - 1) / params.width;
}

}  // namespace

uint32_t chain_edges(size_t position, size_t members) {
  return (position > 0 ? 1U << (position - 1) : 0) | (position + 1 < members ? 1U << position : 0);
}

std::vector<double> repetition_estimates(const JoinShape& shape, std::span<const std::span<const double>> sketches,
                                         const Params& params, const Budget& budget) {
  std::vector<double> estimates;
  for (size_t repetition = 0; repetition < params.depth; ++repetition) {
    budget.check();
    const std::vector<double> bins =
        Repetition{shape, sketches, repetition * params.width, params.width}.combine(0, shape.tables);
    estimates.push_back(std::round(std::reduce(bins.begin(), bins.end())));  // The sum is an integer but for the FFT.
  }
  return estimates;
}

SketchEstimate estimate_sketch_join(const JoinShape& shape, std::span<const std::span<const double>> sketches,
                                    const Params& params, double confidence, const Budget& budget) {
  std::vector<double> estimates = repetition_estimates(shape, sketches, params, budget);
  std::sort(estimates.begin(), estimates.end());
  const auto depth = static_cast<double>(params.depth);
  const double median = (estimates[(params.depth - 1) / 2] + estimates[params.depth / 2]) / 2;
  if (params.depth < 3) {
    return {median, normal_radius(confidence) * std::sqrt(variance_from_norms(sketches, params, median) / depth)};
  }
  // The repetitions' own spread is far below the theorem's bound on skewed data, whose variance comes from rare
  // collisions of frequent keys that a median ignores. A median of normals has pi/2 times the variance of their mean.
  const double mean = std::reduce(estimates.begin(), estimates.end()) / depth;
  double squares = 0;
  for (const double estimate : estimates) squares += (estimate - mean) * (estimate - mean);
  const double radius = student_radius(depth - 1, confidence) * std::sqrt(squares / (depth - 1) * M_PI_2 / depth);
  // Repetitions that all agree may still share one collision.
  return {median, std::max(radius, 1.0)};
}

}  // namespace synopsis::core
