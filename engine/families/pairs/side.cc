#include "engine/families/pairs/side.h"

#include <algorithm>
#include <cmath>

#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// A value with so many pairs on the route by key counts whether or not it was drawn. That route is independent of the
/// draw, so the others stay a fair sample. By default such a value has 0.8% of the side's pairs.
constexpr size_t sure_pairs = 32;
/// A regression needs so many values of like weight, and known rows within so many standard errors of their estimate.
constexpr double fewest_calibrated_values = 20;
constexpr double most_standard_errors = 3.5;

double share_under(uint64_t bound) { return kept_share(std::max<uint64_t>(bound, 1)); }

}  // namespace

Side::Side(const PairList& list, double share) : list_(&list) {
  if (share < 1) region_.threshold = static_cast<uint64_t>(share * static_cast<double>(whole_threshold));
}

Side::Side(const PairList& list) : list_(&list) {
  if (list.whole()) return;
  if (list.sampled_by == SampledBy::key) {
    bounds_[1] = list.threshold;
    return;
  }
  auto weights = std::make_shared<PartWeights>();
  if (list.sampled_by == SampledBy::third_hash && list.threshold != whole_threshold) {
    HashMap<size_t> keyed;
    for (const Pair& pair : list.pairs) {
      if (pair.key < list.key_threshold && ++keyed[pair.part + 1] == sure_pairs)
        weights->parts.push_back({pair.part, 0, true});
    }
    std::ranges::sort(weights->parts, {}, &PartWeights::Part::part);
    region_ = {list.threshold, weights};
    double most = 0;
    for (const auto& [part, pairs] : keyed.entries()) {
      if (pairs < sure_pairs && !list.drawn({0, part - 1})) most = std::max(most, static_cast<double>(pairs));
    }
    if (list.key_threshold != 0)
      most_undrawn_keys_ = distinct_interval(most, share_under(list.key_threshold), 0.95).high;
  }
  for (const auto& [part, cap] : list.caps.entries()) {
    if (list.drawn({0, part - 1})) bounds_[part] = std::max(cap, list.key_threshold);
  }
  for (const PartWeights::Part& sure : weights->parts) {
    if (!list.drawn({0, sure.part})) bounds_[sure.part + 1] = list.key_threshold;
  }
  own_rows_.emplace();
  for (const Pair& pair : list.pairs) {
    if (pair.count > 0 && (list.drawn(pair) || weights->find(pair.part) != nullptr)) own_rows_->push_back(pair);
  }
}

uint64_t Side::bound_of(uint64_t part) const {
  const uint64_t* bound = bounds_.find(part + 1);
  return bound == nullptr ? whole_threshold : *bound;
}

std::vector<Side::Value> Side::values() const {
  HashMap<uint64_t> all = bounds_;
  for (const Pair& pair : rows()) {
    if (pair.count > 0) all[pair.part + 1] = bound_of(pair.part);
  }
  std::vector<Value> out;
  for (const auto& [part, bound] : all.entries()) out.push_back({part - 1, bound});
  std::ranges::sort(out, {}, &Value::part);
  return out;
}

void Side::keep(const std::function<bool(uint64_t part)>& wanted) {
  std::vector<Pair> kept;
  for (const Pair& pair : rows()) {
    if (pair.count > 0 && wanted(pair.part)) kept.push_back(pair);
  }
  own_rows_ = std::move(kept);
  HashMap<uint64_t> bounds;
  for (const auto& [part, bound] : bounds_.entries()) {
    if (wanted(part - 1)) bounds[part] = bound;
  }
  bounds_ = std::move(bounds);
}

void Side::calibrate(KnownRows known) {
  if (region_.whole()) return;
  HashMap<double> by_part;
  double spread = known.variance;
  double of_key = 0;  // The rows of capped values are estimated from keys, which they share.
  const std::span<const Pair> pairs = rows();
  for (size_t i = 0; i < pairs.size(); ++i) {
    const double share = share_under(bound_of(pairs[i].part));
    const double rows = static_cast<double>(pairs[i].count) / share;
    by_part[pairs[i].part + 1] += rows;
    of_key += rows * std::sqrt(1 - share) / region_.chance(pairs[i].part);
    if (i + 1 == pairs.size() || pairs[i + 1].key != pairs[i].key) spread += std::pow(std::exchange(of_key, 0), 2);
  }
  auto weights = std::make_shared<PartWeights>(*region_.weights);
  const double share = share_under(region_.threshold);
  double estimated = 0;
  double drawn = 0;
  double squares = 0;
  for (const auto& [part, rows] : by_part.entries()) {
    const bool sure = region_.weights->find(part - 1) != nullptr;
    estimated += sure ? rows : rows / share;
    if (sure) continue;
    drawn += rows / share;
    squares += std::pow(rows / share, 2);
    weights->parts.push_back({part - 1, static_cast<uint64_t>(std::min(rows + 0.5, 0x1p62))});
  }
  spread += (1 - share) * squares;
  const bool plausible = std::abs(known.rows - estimated) <= most_standard_errors * std::sqrt(spread);
  lacks_frequent_values_ = !plausible && known.rows > estimated && list_->key_threshold == 0;
  if (!plausible || drawn * drawn <= fewest_calibrated_values * squares) return;
  std::ranges::sort(weights->parts, {}, &PartWeights::Part::part);
  weights->gain = (known.rows - estimated) / spread;
  weights->spread = spread;
  region_.weights = std::move(weights);
}

}  // namespace synopsis::core
