#include <cmath>
#include <numeric>

#include "engine/base/limits.h"
#include "engine/families/families.h"
#include "query/answer/join_model.h"

namespace synopsis::core {
namespace {

/// What the sample says if it sees anything, else what independence would give.
double fallback_size(const Question& question, const SketchedJoin& sketched) {
  try {
    const JoinSum sum = sample_sum(question, *question.join);
    if (sum.exact || sum.value * sum.value > 2 * sum.variance) return sum.value;
  } catch (const Missing&) {  // There is still the model.
  }
  return independent_join_size(question, *question.join, sketched.rows);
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

}  // namespace

SketchedJoin sketch_join(const Question& question, const JoinGraph& join, const Params& params) {
  Reader& reader = question.reader;
  std::vector<std::pair<SelectionPtr, Spec>> wanted;
  for (size_t table = 0; table < join.tables.size(); ++table) {
    const auto& [selection, spec] =
        wanted.emplace_back(reader.select(join.tables[table]), join_sketch_spec(join, table, params));
    if (!selection->has(spec_id(spec)))
      throw Missing(*selection, selection->names_lacking(spec_id(spec)), "a count_sketch for this join");
  }
  SketchedJoin out{.estimate = {}, .params = params, .rows = {}};
  std::vector<std::shared_ptr<const SketchSum>> sums;
  std::vector<std::span<const double>> sketches;
  for (const auto& [selection, spec] : wanted) {
    sketches.emplace_back(sums.emplace_back(reader.sketch_sum(*selection, spec))->counters);
    out.rows.push_back(sums.back()->rows);
  }
  out.estimate = estimate_sketch_join(join.shape, sketches, params, question.confidence, reader.budget());
  return out;
}

std::optional<Attempt> by_count_sketch(const Question& question) {
  if (question.join == nullptr || question.counts_rows() || question.join->has_partners()) return std::nullopt;
  return with_any_shape(question, Method::count_sketch, [&](const Params& params) {
    return Attempt{conclude(question, sketch_join(question, *question.join, params)), Method::count_sketch};
  });
}

}  // namespace synopsis::core
