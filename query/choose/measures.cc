#include "query/choose/measures.h"

#include "query/choose/caveats.h"
#include "query/choose/thinner.h"
#include "query/choose/tracked_groups.h"

namespace synopsis::core {

std::optional<Breakdown> MeasureEstimator::decided(const Measure& measure) {
  auto made = decide_in_least_detail(reader_, measure, options_);
  if (auto* obstacle = std::get_if<Obstacle>(&made)) return obstacle_ = std::move(*obstacle), std::nullopt;
  auto& decision = std::get<Decision>(made);
  if (options_.try_all && std::exchange(recording_, false)) answered_.push_back({measure, decision});
  const Estimate& estimate = decision.best.estimate;
  for (size_t i = 0; estimate.exact && i < estimate.notes.size(); ++i) note(estimate.notes[i]);
  Breakdown out = decision.best.breakdown ? std::move(*decision.best.breakdown)
                                          : Breakdown{{}, Cell::of(estimate, measure.sets.size() < 2)};
  out = transform(std::move(out), [&](Cell cell) { return cell.method = decision.method(), cell; });
  std::optional<Obstacle> obstacle =
      measure.grouped() && !out.of_projection ? use_tracked_groups(reader_, measure, options_, out) : std::nullopt;
  if (obstacle) return obstacle_ = std::move(*obstacle), std::nullopt;
  return out;
}

std::optional<Breakdown> MeasureEstimator::estimate(const Measure& measure) {
  using Kind = Measure::Kind;
  recording_ = true;
  std::optional<Breakdown> out = by_partitions(measure);
  reader_.selections.read_in(Detail::full);
  if (!out) return out;
  const Caveats caveats = caveats_of(measure);
  for (const std::string& text : caveats.notes) note(text);
  if (caveats.voiding.empty()) return out;
  const bool ratio = measure.kind == Kind::jaccard || measure.kind == Kind::containment;
  const bool count = measure.kind == Kind::rows || measure.kind == Kind::distinct;
  return transform(std::move(*out), [&](const Cell& cell) {
    const std::array from = {cell, Cell::between({}, {}, {}, {caveats.voiding})};
    return derived(cell.value, Range{ratio || count ? 0 : -unbounded, ratio ? 1 : unbounded}, from);
  });
}

std::variant<Decision, Obstacle> MeasureEstimator::decide_set(const Measure& measure) {
  const Measure narrow = narrowed(measure);
  const Caveats caveats = caveats_of(measure);
  for (const std::string& text : caveats.notes) note(text);
  const std::string why = caveats.voiding.empty() ? why_open(narrow) : caveats.voiding;
  if (!why.empty()) return Obstacle{"a set can be stored only if it is certain which values belong to it, and " + why};
  ChoiceOptions options = options_;
  options.needs_set = true;
  auto made = decide(reader_, narrow, options);
  return std::holds_alternative<Decision>(made) ? made : decide(reader_, measure, options);
}

}  // namespace synopsis::core
