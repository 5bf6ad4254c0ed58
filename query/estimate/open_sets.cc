#include "query/estimate/open_sets.h"

#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "engine/sets/estimators.h"

namespace synopsis::core {
namespace {

/// For each result, what a pair's being joined adds to it: 1, 0 or -1.
using Effect = std::array<int, 2>;

/// How far the joined weight of a domain may be from the imputed.
struct Error {
  Effect effect{};
  double below = 0;
  double above = 0;
};

struct Settled {
  std::vector<MultisetPtr> results;
  std::vector<Error> errors{};
};

int holds(const Multiset& set, uint64_t hash) {
  const size_t place = set.sample->count_below(hash);
  return place < set.sample->size() && set.sample->hashes[place] == hash && set.sample->counts[place] > 0 ? 1 : 0;
}

std::map<Effect, std::vector<uint32_t>> domains_of(OpenLeaf& leaf, const EvaluateSets& evaluate) {
  const std::vector<OpenPair>& pairs = leaf.tuples->open.pairs();
  // The seen pairs show how often the unknown ones of their domain are joined, so they are put to the test too.
  Projected all = {{}, leaf.tuples->open};
  all.seen.threshold = leaf.tuples->seen.threshold;
  all.seen.split = leaf.tuples->seen.split;
  all.seen.region = leaf.tuples->seen.region;
  leaf.set = std::make_shared<Multiset>(all.given({}));
  const std::vector<MultisetPtr> without = evaluate();
  for (const OpenPair& pair : pairs) all.seen.hashes.push_back(pair.hash), all.seen.lefts.push_back(pair.left);
  leaf.set = std::make_shared<Multiset>(all.given({}));
  const std::vector<MultisetPtr> with = evaluate();
  std::map<Effect, std::vector<uint32_t>> domains;
  for (uint32_t place = 0; place < pairs.size(); ++place) {
    Effect effect{};
    for (size_t i = 0; i < with.size(); ++i)
      effect.at(i) = holds(*with[i], pairs[place].hash) - holds(*without[i], pairs[place].hash);
    domains[effect].push_back(place);
  }
  return domains;
}

/// Nothing tells whether a pair that is unknown in two projections is joined in both. This is how far that may move
/// them.
double joint_doubt(const OpenLeaf& leaf, std::span<OpenLeaf* const> earlier, std::span<const uint32_t> places,
                   const std::vector<bool>& joined) {
  std::array<double, 2> weights{};
  for (const uint32_t place : places) {
    const OpenPair& pair = leaf.tuples->open.pairs()[place];
    const auto unknown_too = [&](const OpenLeaf* other) {
      const std::vector<OpenPair>& pairs = other->tuples->open.pairs();
      const auto found = std::ranges::lower_bound(pairs, pair.hash, {}, &OpenPair::hash);
      return found != pairs.end() && found->hash == pair.hash && found->unknown();
    };
    if (pair.unknown() && std::ranges::any_of(earlier, unknown_too)) weights.at(joined[place] ? 1 : 0) += pair.weight;
  }
  return std::max(weights[0], weights[1]) == 0 ? 0
                                               : std::min(weights[0], weights[1]) + std::sqrt(weights[0] + weights[1]);
}

Settled settle(std::span<OpenLeaf* const> leaves, const EvaluateSets& evaluate, double confidence) {
  std::vector<MultisetPtr> before;
  for (const OpenLeaf* leaf : leaves) before.push_back(leaf->set);
  std::vector<std::pair<Error, double>> errors;
  for (size_t i = 0; i < leaves.size(); ++i) {
    OpenLeaf& leaf = *leaves[i];
    const OpenPairs& open = leaf.tuples->open;
    std::vector<bool> joined(open.pairs().size());
    // Among several projections, the domains follow the others' imputed pairs, and so tell nothing of these. One
    // imputation of all keeps the projections alike where they share their keys.
    std::vector<bool> unused(joined.size());
    std::vector<uint32_t> all(leaves.size() > 1 ? joined.size() : 0);
    std::iota(all.begin(), all.end(), 0);
    open.impute(all, confidence, joined);
    for (const auto& [effect, places] : domains_of(leaf, evaluate)) {
      const UnseenPairs unseen = open.impute(places, confidence, leaves.size() > 1 ? unused : joined);
      double imputed = 0;
      for (const uint32_t place : places) imputed += joined[place] ? open.pairs()[place].weight : 0;
      const double joint = joint_doubt(leaf, leaves.first(i), places, joined);
      const Error error = {effect, std::max(imputed - unseen.range.low, 0.0) + joint,
                           std::max(unseen.range.high - imputed, 0.0) + joint};
      if (effect != Effect{} && error.below + error.above > 0) errors.emplace_back(error, leaf.tuples->seen.share());
    }
    leaf.set = std::make_shared<Multiset>(leaf.tuples->given(joined));
  }
  Settled out = {evaluate()};
  // Only the pairs that the result's sample covers were seen to have an effect.
  for (const auto& [error, share] : errors) {
    const double scale = std::max(share / out.results[0]->sample->share(), 1.0);
    out.errors.push_back({error.effect, error.below * scale, error.above * scale});
  }
  for (size_t i = 0; i < leaves.size(); ++i) leaves[i]->set = before[i];
  return out;
}

/// `change(effect, shift)` is what that much more joined weight in a domain adds to the figure.
template <typename Change>
Range interval_of(const Estimate& sampled, const Settled& settled, size_t leaves, Change change) {
  std::array<double, 2> ends{};
  for (const Error& error : settled.errors) {
    for (const double shift : {-error.below, error.above}) {
      const double changed = change(error.effect, shift);
      double& end = ends.at(changed > 0 ? 1 : 0);
      // Projections may share their keys, and so their errors.
      end = leaves > 1 ? end + std::abs(changed) : std::hypot(end, changed);
    }
  }
  return with_imputation(sampled, ends[0], ends[1]);
}

}  // namespace

MultisetPtr settle_open_set(std::span<OpenLeaf* const> leaves, const EvaluateSets& evaluate, const Multiset& first,
                            double confidence) {
  const Settled settled = settle(leaves, evaluate, confidence);
  if (settled.errors.empty() && leaves.size() == 1) return settled.results[0];
  Multiset set = *settled.results[0];
  const Estimate sampled = estimate_distinct(set, confidence);
  set.given = {
      interval_of(sampled, settled, leaves.size(), [](Effect effect, double shift) { return effect[0] * shift; }),
      confidence};
  set.lineage = {};
  set.bounds = first.bounds;
  set.notes = first.notes;
  // Another imputation may have left any of the unknown pairs in the result, or out of it.
  set.doubt = first.doubt;
  set.doubt.missing += std::max(first.distinct.value - set.distinct.value, 0.0);
  set.doubt.surplus += std::max(set.distinct.value - first.distinct.value, 0.0);
  return std::make_shared<Multiset>(std::move(set));
}

Estimate settle_open_share(std::span<OpenLeaf* const> leaves, const EvaluateSets& evaluate, double confidence) {
  const Settled settled = settle(leaves, evaluate, confidence);
  Estimate sampled = estimate_share(*settled.results[0], *settled.results[1], confidence);
  if (settled.errors.empty() && leaves.size() == 1) return sampled;
  const double whole = settled.results[1]->distinct.value;
  Estimate estimate = Estimate::within(0, {0, 1}, {0, 1});
  if (whole > 0) {
    const auto change = [&](Effect effect, double shift) {
      return (effect[0] - sampled.value * effect[1]) * shift / std::max(whole + effect[1] * shift, 1.0);
    };
    estimate = Estimate::within(sampled.value, interval_of(sampled, settled, leaves.size(), change), {0, 1});
  }
  estimate.notes = sampled.notes;
  for (const std::string& note : leaves[0]->set->notes) estimate.note(note);
  return estimate;
}

}  // namespace synopsis::core
