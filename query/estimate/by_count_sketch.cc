#include <cmath>
#include <numeric>

#include "engine/base/limits.h"
#include "engine/families/families.h"
#include "query/estimate/join_model.h"
#include "query/estimate/sample_join.h"

namespace synopsis::core {
namespace {

/// What the sample says if it sees anything, else what independence would give.
double fallback_size(const Question& question, const SketchedJoin& sketched) {
  const JoinGraph& join = *question.measure.join_size();
  if (!lack_in_join(question, join, needs_of(join))) {
    const SampledSize found = sample_size(question, join);
    if (found.total.exact || found.size > 0) return found.size;
  }
  return independent_join_size(question, join, sketched.rows);
}

std::string width_advice(const SketchedJoin& sketched, double size) {
  // The noise falls with the square root of the width.
  const double needed = sketched.params.width * std::max(2.0, std::pow(sketched.estimate.radius / (size / 2), 2));
  if (needed > limits::max_width) {
    return fmt::format(
        "it would take a width of about {:.2g}, and the limit is {}; declare the columns as key and filter to use the "
        "sample",
        needed, limits::max_width);
  }
  return fmt::format("track it with (width = {}) to be within 50%", std::bit_ceil(static_cast<uint32_t>(needed)));
}

Estimate conclude(const Question& question, const SketchedJoin& sketched) {
  const auto [median, radius] = sketched.estimate;
  const Range certain = {0, std::accumulate(sketched.rows.begin(), sketched.rows.end(), 1.0, std::multiplies<>())};
  if (!sketched.estimate.lost_in_noise() || certain.single())
    return Estimate::within(median, {median - radius, median + radius}, certain);
  const double high = std::max(median, 0.0) + radius;
  const double size = std::clamp(fallback_size(question, sketched), std::min(1.0, high), high);
  Estimate estimate = Estimate::within(radius <= 1 ? std::max(median, 0.0) : size, {0, high}, certain);
  estimate.note(
      fmt::format("the Count sketches' estimate is lost in their noise, so this one comes from other synopses; {}",
                  width_advice(sketched, size)));
  return estimate;
}

std::optional<Offer> offer(const Question& question) {
  const JoinGraph* join = question.measure.join_size();
  if (join == nullptr || join->shape.groups.empty() || join->has_partners() || !join->trackable()) return std::nullopt;
  return offer_sketches(question, *join);
}

Attempt estimate(const Question& question, const Offer& offer) {
  return {conclude(question, sketch_join(question, *question.measure.join_size(), offer.shape)), Method::count_sketch};
}

}  // namespace

Offer offer_sketches(const Question& question, const JoinGraph& join) {
  return offer_any_shape(question, Method::count_sketch, [&](const Params& params) {
    std::optional<Obstacle> obstacle;
    for (size_t table = 0; table < join.tables.size() && !obstacle; ++table)
      obstacle = lack_of(question.select(join.tables[table]), join_sketch_spec(join, table, params),
                         "a count_sketch for this join");
    return obstacle;
  });
}

SketchedJoin sketch_join(const Question& question, const JoinGraph& join, const Params& params) {
  SketchedJoin out{.estimate = {}, .params = params, .rows = {}};
  std::vector<std::shared_ptr<const SketchSum>> sums;
  std::vector<std::span<const double>> sketches;
  for (size_t table = 0; table < join.tables.size(); ++table) {
    sums.push_back(question.reader.synopses.sketch_sum(question.select(join.tables[table]),
                                                       join_sketch_spec(join, table, params)));
    sketches.emplace_back(sums.back()->counters);
    out.rows.push_back(sums.back()->rows);
  }
  out.estimate = estimate_sketch_join(join.shape, sketches, params, question.confidence, question.reader.budget);
  return out;
}

const Estimator by_count_sketch = {Method::count_sketch, offer, estimate};

}  // namespace synopsis::core
