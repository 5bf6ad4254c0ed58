#include <cmath>

#include "engine/base/hash_map.h"
#include "engine/sets/estimators.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// Below this many sampled values, an answer says that it rests on few.
constexpr size_t few_values = 10;

/// Calibration is credited with taking out no more than this share of a side's variance.
constexpr double most_explained = 0.9;
/// Rows that the sample lacks may belong to values unlike its own. This share of a calibration's shift is in doubt.
constexpr double doubted_shift = 0.25;

/// Pairs that share a part are sampled together, which adds to the variance (Amossen et al., section 3.1).
struct Clustering {
  double total = 0;
  double variance = 0;
  double next_term = 0;  ///< The weight of the most pairs that come and go together.
};

struct Cluster {
  double total = 0;
  double squares = 0;
};

/// Adds the covariance of the pairs that share a part on one side, less what the regression on their rows explains.
void add_clusters(const SideRegion& side, const HashMap<Cluster>& clusters, Clustering& out) {
  if (side.whole()) return;
  double variance = 0;
  double covariance = 0;
  double largest = 0;
  for (const auto& [part, cluster] : clusters.entries()) {
    const double chance = side.chance(part - 1);
    out.variance += (1 - chance) * (cluster.total * cluster.total - cluster.squares);
    variance += (1 - chance) * cluster.total * cluster.total;
    largest = std::max(largest, (1 - chance) * cluster.total);
    const PartWeights::Part* known = side.weights ? side.weights->find(part - 1) : nullptr;
    if (known != nullptr) covariance += (1 - chance) * cluster.total * static_cast<double>(known->rows) / chance;
  }
  const double share = kept_share(std::max<uint64_t>(side.threshold, 1));
  out.next_term = std::max({out.next_term, largest, side.reach * (1 - share) / share});
  if (!side.weights || side.weights->spread == 0) return;
  out.variance += std::pow(doubted_shift * side.weights->gain * covariance, 2) -
                  std::min(covariance * covariance / side.weights->spread, most_explained * variance);
}

Clustering clustering(const HashSample& sample) {
  Clustering out = {0, 0, 1 / std::max(sample.share(), 1e-60)};
  HashMap<Cluster> lefts;
  HashMap<Cluster> rights;
  double by_hash = 0;
  for (size_t i = 0; i < sample.size(); ++i) {
    if (sample.counts[i] <= 0) continue;
    const uint64_t left = sample.lefts[i];
    const uint64_t right = sample.right_part(i);
    const double weight = sample.weight_of(left, right);
    const double chance =
        kept_share(sample.threshold) * sample.region.left.chance(left) * sample.region.right.chance(right);
    out.total += weight;
    out.variance += (1 - chance) * weight * weight;
    by_hash += (1 - kept_share(sample.threshold)) * weight * weight;
    for (Cluster* cluster : {&lefts[left + 1], &rights[right + 1]})
      *cluster = {cluster->total + weight, cluster->squares + weight * weight};
  }
  const double uncalibrated = out.variance;
  add_clusters(sample.region.left, lefts, out);
  add_clusters(sample.region.right, rights, out);
  out.variance = std::max({out.variance, by_hash, (1 - most_explained) * uncalibrated});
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
  if (set.seen.values == 0 && sample.region.left.reach + sample.region.right.reach == 0) return {0, unbounded};
  const Clustering clusters = clustering(sample);
  return sum_interval(clusters.total, clusters.variance, clusters.next_term, confidence);
}

bool from_sample(const Multiset& set) {
  const auto filtered = [](const MultisetPtr& each) { return each->distinct.unfiltered > 0; };
  return set.distinct.unfiltered > 0 || std::ranges::any_of(set.lineage.supersets, filtered);
}

void add_notes(const Multiset& set, size_t evidence, Estimate& estimate) {
  if (estimate.exact) return;
  estimate.notes = set.notes;
  if (evidence >= few_values && !set.sample->region.whole() && estimate.high > 2 * estimate.value)
    estimate.note("values that were not sampled may have many pairs, so the interval is wide; raise sample_rows");
  if (evidence >= few_values || (set.given && set.sample->whole() && !set.notes.empty())) return;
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
  // A model whose interval is above all that is possible has failed, and must not shrink to a point at the bound.
  if (set.given && interval.low >= set.bounds.distinct.high) interval.low = set.bounds.distinct.low;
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
  // Either may have the lower threshold: a union is cut to its hashes sooner than an intersection is.
  const HashSample& frame = whole.sample->threshold < part.sample->threshold ? *whole.sample : *part.sample;
  const auto hits = static_cast<double>(tally_within(*part.sample, frame).live);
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
    interval = share_interval(hits, trials, frame.share(), confidence);
  } else {
    HashSample all = whole.sample->size() == 0 ? *whole.sample : restrict_to(*whole.sample, part.sample->region);
    all.truncate(all.count_below(frame.threshold));
    all.threshold = frame.threshold;
    // As many independent trials as would give the uncalibrated size of the whole its variance.
    for (SideRegion* side : {&all.region.left, &all.region.right}) {
      if (side->weights)
        side->weights = std::make_shared<PartWeights>(PartWeights{side->weights->parts, side->weights->gain});
    }
    const Clustering clusters = clustering(all);
    share = trials == 0 ? 0 : std::min(part.sample->weight() / clusters.total, 1.0);
    const double independent = std::min(trials, clusters.total * clusters.total / std::max(clusters.variance, 1e-9));
    interval = share_interval(share * independent, independent, 0, confidence);
  }
  const double doubt = (part.doubt.values() + whole.doubt.values()) / std::max(whole.distinct.value, 1.0);
  Estimate estimate = Estimate::within(share, {interval.low - doubt, interval.high + doubt}, certain);
  add_notes(part, static_cast<size_t>(hits == 0 ? 0 : trials), estimate);
  return estimate;
}

}  // namespace synopsis::core
