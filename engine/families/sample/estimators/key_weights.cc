#include "engine/families/sample/estimators/key_weights.h"

#include <algorithm>
#include <cmath>

#include "engine/stats/estimate.h"

namespace synopsis::core {
namespace {

/// Partitions of one table have like thresholds, so a few steps for each table lose little.
constexpr size_t steps_per_member = 4;
/// The last steps are left out if they add less than this to the precision. They would give rare, heavy terms.
constexpr double negligible_tail = 0.1;

}  // namespace

double BlockMember::odds(double from, double to) const {
  double rows = 0;
  double sum = 0;
  for (const Part& part : parts) {
    rows += part.rows;
    if (part.covered >= to) continue;
    if (part.chance == 0) return unbounded;
    sum += part.rows * (1 / part.chance - 1) * std::min(1.0, (to - part.covered) / (to - from));
  }
  return rows > 0 ? sum / rows : 0;
}

// With n entries in tuples of c, two tables' odds add a relative variance of their product over n c.
double BlockMember::entries_of(const ListedKey* lead) const {
  return profile->entries_of(lead) * (cluster < profile->cluster ? std::sqrt(cluster / profile->cluster) : 1);
}

KeyWeights::KeyWeights(std::vector<BlockMember> members) : members_(std::move(members)), bounds_{1} {
  for (const BlockMember& member : members_) {
    std::vector<double> covered;
    for (const BlockMember::Part& part : member.parts) {
      if (part.covered > kept_share(no_keys) && part.covered < 1) covered.push_back(part.covered);
    }
    std::ranges::sort(covered);
    for (size_t step = 0; step < steps_per_member && !covered.empty(); ++step)
      bounds_.push_back(covered[step * (covered.size() - 1) / (steps_per_member - 1)]);
  }
  std::ranges::sort(bounds_);
  bounds_.erase(std::unique(bounds_.begin(), bounds_.end()), bounds_.end());
  for (const BlockMember& member : members_) {
    std::vector<double>& odds = odds_.emplace_back();
    for (size_t step = 0; step < bounds_.size(); ++step)
      odds.push_back(member.odds(step == 0 ? 0 : bounds_[step - 1], bounds_[step]));
    uncovered_odds_.push_back(odds.back());
  }
  relative_variance_ = 1 / mean_of(precisions(null_hash)) - 1;
  ordinary_ = steps(null_hash);
}

double KeyWeights::mean_of(std::span<const double> steps) const {
  double mean = 0;
  for (size_t step = 0; step < steps.size(); ++step)
    mean += steps[step] * (bounds_[step] - (step == 0 ? 0 : bounds_[step - 1]));
  return mean;
}

std::vector<double> KeyWeights::precisions(uint64_t key) const {
  std::vector<double> precisions(bounds_.size(), 1);
  for (size_t m = 0; m < members_.size(); ++m) {
    const KeyProfile& profile = *members_[m].profile;
    const ListedKey* listed = profile.listed.find(key);
    if (listed != nullptr && members_[m].post_stratified && listed->expected_draws >= least_expected_draws &&
        2 * listed->counted_rows > listed->rows)
      continue;
    for (size_t step = 0; step < bounds_.size(); ++step) {
      double odds = listed != nullptr && listed->heavy ? uncovered_odds_[m] : odds_[m][step];
      if (listed != nullptr && (profile.complete || members_[m].parts.size() == 1))
        odds = std::min(odds, 1 / listed->least_chance - 1);
      precisions[step] /= 1 + odds / members_[m].entries_of(listed);
    }
  }
  return precisions;
}

std::vector<double> KeyWeights::steps(uint64_t key) const {
  std::vector<double> steps = precisions(key);
  const double all = mean_of(steps);
  if (all == 0 || flat_.find(key) != nullptr) return std::vector<double>(bounds_.size(), 1);
  size_t used = steps.size();
  while (used > 1 && mean_of(std::span(steps).first(used - 1)) > (1 - negligible_tail) * all &&
         steps[used - 1] < negligible_tail * steps[0])
    steps[--used] = 0;
  const double mean = mean_of(steps);
  for (double& step : steps) step /= mean;
  return steps;
}

bool KeyWeights::is_ordinary(uint64_t key) const {
  const auto lists_it = [&](const BlockMember& member) { return member.profile->listed.find(key) != nullptr; };
  return flat_.find(key) == nullptr && std::ranges::none_of(members_, lists_it);
}

double KeyWeights::weight(uint64_t key) const {
  if (key == null_hash || bounds_.size() == 1) return 1;
  size_t step = 0;
  while (step + 1 < bounds_.size() && kept_share(key) >= bounds_[step]) ++step;
  return is_ordinary(key) ? ordinary_[step] : steps(key)[step];
}

}  // namespace synopsis::core
