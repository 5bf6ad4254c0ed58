#include <cmath>

#include "engine/base/hash_map.h"
#include "engine/sets/estimators.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// Below this many sampled values, an answer says that it rests on few.
constexpr size_t few_values = 10;

/// Pairs that share a part are sampled together, which adds to the variance (Amossen et al., section 3.1).
struct Clustering {
  double variance = 0;  ///< Of the number of sampled pairs.
  double largest = 1;   ///< The most sampled pairs that come and go together.
};

Clustering clustering(const HashSample& sample) {
  Clustering out;
  HashMap<double> lefts;
  HashMap<double> rights;
  for (size_t i = 0; i < sample.size(); ++i) {
    if (sample.counts[i] <= 0) continue;
    const double same_left = lefts[sample.lefts[i] + 1]++ * (1 - kept_share(sample.region.left));
    const double same_right = rights[sample.right_part(i) + 1]++ * (1 - kept_share(sample.region.right));
    out.variance += 1 - sample.share() + 2 * (same_left + same_right);
    out.largest = std::max({out.largest, same_left, same_right});
  }
  return out;
}

/// A given interval, stretched to another confidence as a normal one would be.
Range stretched(const Multiset& set, double confidence) {
  const double factor = normal_radius(confidence) / normal_radius(set.given->confidence);
  return {set.distinct.value - (set.distinct.value - set.given->range.low) * factor,
          set.distinct.value + (set.given->range.high - set.distinct.value) * factor};
}

Range sampling_interval(const Multiset& set, double confidence) {
  const HashSample& sample = *set.sample;
  const auto live = static_cast<double>(set.seen.values);
  if (set.lineage.base) {
    const Estimate base = estimate_distinct(*set.lineage.base, confidence);
    const auto trials = static_cast<double>(set.lineage.base_values);
    const Range share = share_interval(live, trials, sample.share(), confidence);
    return product_interval(base.value, {base.low, base.high}, trials == 0 ? 0 : live / trials, share);
  }
  if (sample.region.whole()) return distinct_interval(live, sample.share(), confidence);
  if (set.seen.values == 0) return {0, unbounded};
  const Clustering clusters = clustering(sample);
  const Range sampled = sum_interval(live, clusters.variance, clusters.largest, confidence);
  return {sampled.low / sample.share(), sampled.high / sample.share()};
}

bool from_sample(const Multiset& set) {
  const auto filtered = [](const MultisetPtr& each) { return each->distinct.unfiltered > 0; };
  return set.distinct.unfiltered > 0 || std::ranges::any_of(set.lineage.supersets, filtered);
}

void add_notes(const Multiset& set, size_t evidence, Estimate& estimate) {
  if (estimate.exact) return;
  estimate.notes = set.notes;
  if (evidence >= few_values) return;
  estimate.note(std::string(evidence == 0 ? "no sampled value falls" : "few sampled values fall") +
                " in the result, so the interval is wide; raise " +
                (!set.sample->region.whole() ? "sample_rows"
                 : from_sample(set)          ? "sample_bytes and size"
                                             : "size") +
                " for the larger operands and roll them in again");
}

}  // namespace

Estimate estimate_distinct(const Multiset& set, double confidence) {
  if (set.bounds.distinct.single()) return Estimate::exactly(set.bounds.distinct.low);
  Range interval = set.given ? stretched(set, confidence) : sampling_interval(set, confidence);
  if (!set.given) interval = {interval.low - set.doubt.surplus, interval.high + set.doubt.missing};
  if (!set.lineage.supersets.empty() && set.lineage.supersets.front() != set.lineage.base) {
    interval.high = std::min(interval.high, estimate_distinct(*set.lineage.supersets.front(), confidence).high);
  }
  // No set has more values than there are hashes, which keeps every interval finite.
  interval.high = std::min(interval.high, 0x1p63);
  Estimate estimate = Estimate::within(set.distinct.value, interval, set.bounds.distinct);
  add_notes(set, set.seen.values, estimate);
  return estimate;
}

Estimate estimate_share(const Multiset& part, const Multiset& whole, double confidence) {
  if (whole.bounds.distinct.high == 0) return Estimate::exactly(std::nan(""));
  const Range certain = {part.bounds.distinct.low / whole.bounds.distinct.high,
                         std::min(1.0, part.bounds.distinct.high / std::max(whole.bounds.distinct.low, 1.0))};
  const auto hits = static_cast<double>(part.seen.values);
  const auto trials = static_cast<double>(tally_within(*whole.sample, *part.sample).live);
  double share = trials == 0 ? 0 : hits / trials;
  Range interval;
  if (part.lineage.base && part.lineage.base->sample != whole.sample &&
      static_cast<double>(part.lineage.base_values) < trials / 4) {
    // The part lies in a much smaller set that is sampled better, so its size is known better than its share.
    const Estimate top = estimate_distinct(part, confidence);
    const Estimate bottom = estimate_distinct(whole, confidence);
    share = top.value / bottom.value;
    interval = product_interval(top.value, {top.low, top.high}, 1 / bottom.value, {1 / bottom.high, 1 / bottom.low});
  } else if (part.sample->region.whole()) {
    interval = share_interval(hits, trials, part.sample->share(), confidence);
  } else {
    const double design_effect = hits == 0 ? trials : std::max(1.0, clustering(*part.sample).variance / hits);
    interval =
        share_interval(hits / std::max(design_effect, 1.0), trials / std::max(design_effect, 1.0), 0, confidence);
  }
  const double doubt = (part.doubt.values() + whole.doubt.values()) / std::max(whole.distinct.value, 1.0);
  Estimate estimate = Estimate::within(share, {interval.low - doubt, interval.high + doubt}, certain);
  add_notes(part, static_cast<size_t>(hits == 0 ? 0 : trials), estimate);
  return estimate;
}

}  // namespace synopsis::core
