#include "engine/families/hash_sketch/witnesses.h"

#include <cmath>

#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

constexpr std::string_view few_witnesses = "few sampled values fall in the result; track it with a larger size";

}  // namespace

Witnesses::Witnesses(std::span<const SynopsisPtr> operands) {
  const SynopsisPtr sum = two_level_family.merge(operands, {});
  const auto& all = as<HashSketch>(sum);
  LevelCensus census{.buckets = static_cast<double>(all.params().size)};
  for (size_t i = 0; i < all.places().size(); ++i) {
    const bool single = all.cells()[i].single();
    ++(single ? census.singles : census.crowded)[place::level(all.places()[i])];
    if (single) places_.push_back(all.places()[i]);
  }
  crowded_ = all.places().size() - places_.size();
  total_ = likeliest_values(census);
  total_.values = std::max(total_.values, static_cast<double>(places_.size() + 2 * crowded_));
}

MultisetPtr Witnesses::within(const SynopsisPtr& operand) const {
  const auto& sketch = as<HashSketch>(operand);
  auto sample = std::make_shared<HashSample>();
  auto next = places_.begin();
  for (size_t i = 0; i < sketch.places().size(); ++i) {
    next = std::lower_bound(next, places_.end(), sketch.places()[i]);
    if (next == places_.end() || *next != sketch.places()[i]) continue;
    sample->hashes.push_back(next - places_.begin() + 1);
    sample->counts.push_back(sketch.cells()[i].count);
  }
  return std::make_shared<Multiset>(make_multiset(std::move(sample), {}));
}

Estimate Witnesses::estimate_distinct(const Multiset& set, double confidence) const {
  const auto hits = static_cast<double>(set.seen.values);
  if (crowded_ == 0) return Estimate::exactly(hits);
  const auto trials = static_cast<double>(places_.size());
  const double share = trials == 0 ? 0 : hits / trials;
  const double radius = normal_radius(confidence) * total_.deviation;
  const Range interval = product_interval(total_.values, {total_.values - radius, total_.values + radius}, share,
                                          share_interval(hits, trials, trials / total_.values, confidence));
  Estimate estimate = Estimate::within(total_.values * share, interval, {hits, unbounded});
  if (hits < 10) estimate.note(std::string(few_witnesses));
  return estimate;
}

Estimate Witnesses::estimate_share(const Multiset& part, const Multiset& whole, double confidence) const {
  const auto hits = static_cast<double>(part.seen.values);
  const auto trials = static_cast<double>(whole.seen.values);
  if (crowded_ == 0) return Estimate::exactly(trials == 0 ? std::nan("") : hits / trials);
  const Range interval = share_interval(hits, trials, static_cast<double>(places_.size()) / total_.values, confidence);
  Estimate estimate = Estimate::within(trials == 0 ? 0 : hits / trials, interval, {0, 1});
  if (trials < 10) estimate.note(std::string(few_witnesses));
  return estimate;
}

}  // namespace synopsis::core
