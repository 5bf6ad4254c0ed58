#include "query/choose/projected_groups.h"

#include "query/estimate/projection_groups.h"

namespace synopsis::core {
namespace {

/// The intervals' width over the figures' sum. Groups that may be missing count as a width of their own.
double vagueness(const Breakdown& breakdown) {
  double widths = 0;
  double sum = 0;
  for (const auto& [identity, group] : breakdown.groups) {
    widths += group.cell.range().high - group.cell.range().low;
    sum += group.cell.value.number();
  }
  return widths / std::max(sum, 1.0) + (breakdown.unseen > 0 ? 1 : 0);
}

}  // namespace

std::variant<Decision, Obstacle> decide_groups(Reader& reader, const Measure& measure, const ChoiceOptions& options) {
  const Question question = {reader, measure, options.confidence, options.hashes};
  Decision decision;
  std::optional<Obstacle> lack;
  const auto consider = [&](Attempt attempt) {
    decision.candidates.push_back({attempt.method, attempt});
    if (!decision.best.breakdown || vagueness(*attempt.breakdown) < vagueness(*decision.best.breakdown))
      decision.best = std::move(attempt);
  };
  for (const Method method : {Method::pairs, Method::linear_jd, Method::jd}) {
    auto found = options.method.value_or(method) == method ? groups_of_projection(question, method) : std::nullopt;
    if (found && std::holds_alternative<Obstacle>(*found)) lack = std::get<Obstacle>(*found);
    if (found && std::holds_alternative<Attempt>(*found)) consider(std::get<Attempt>(std::move(*found)));
  }
  if (decision.best.breakdown && (options.method || vagueness(*decision.best.breakdown) == 0)) return decision;
  if (lack && options.method) return *lack;
  ChoiceOptions by_sample = options;
  by_sample.method = Method::sample;
  auto sampled = decide(reader, measure, by_sample);
  auto* found = std::get_if<Decision>(&sampled);
  if (!decision.best.breakdown) return found == nullptr && lack ? *lack : std::move(sampled);
  if (found != nullptr) consider(std::move(found->best));
  return decision;
}

}  // namespace synopsis::core
