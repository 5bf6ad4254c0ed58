#include "engine/families/pairs/open_pairs.h"

#include <cmath>

#include "engine/families/pairs/small_sums.h"
#include "engine/families/pairs/unseen_bounds.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {
namespace {

/// In a partner's rate, a key counts by its rows, but for no more than so many keys of the mean size.
constexpr double heaviest_key = 4;

/// A side's values with their keys.
struct Listed {
  std::vector<Side::Value> values;
  std::vector<uint64_t> parts;
  std::vector<std::span<const uint64_t>> keys;
  std::vector<double> rates;  ///< Of a value as a partner.

  Listed(const Side& side, std::vector<uint64_t>& storage) : values(side.values()), rates(values.size()) {
    HashMap<size_t> next(values.size());
    for (const Pair& pair : side.rows()) next[pair.part + 1] += pair.count > 0 ? 1 : 0;
    size_t total = 0;
    for (const Side::Value& value : values) total += next[value.part + 1];
    storage.resize(total);
    size_t start = 0;
    for (const Side::Value& value : values) {
      parts.push_back(value.part);
      keys.push_back(std::span(storage).subspan(start, next[value.part + 1]));
      next[value.part + 1] = std::exchange(start, start + keys.back().size());
    }
    for (const Pair& pair : side.rows()) {
      if (pair.count > 0) storage[next[pair.part + 1]++] = pair.key;
    }
  }

  void find_rates(const Side& other) {
    std::vector<uint64_t> slots;
    std::vector<double> weights;
    double all = 0;
    for (const Pair& pair : other.rows()) {
      if (pair.count <= 0) continue;
      if (slots.empty() || slots.back() != pair.key) slots.push_back(pair.key), weights.push_back(0);
      const double weight = other.region().weight(pair.part);
      weights.back() += weight;
      all += weight;
    }
    std::vector<double> before = {0};
    for (double& weight : weights) {
      weight = std::min(weight, heaviest_key * all / static_cast<double>(slots.size()));
      before.push_back(before.back() + weight);
    }
    const auto capped = [](const Side::Value& value) { return value.bound != whole_threshold; };
    const auto partners = static_cast<double>(std::ranges::count_if(values, capped));
    for (size_t i = 0; i < values.size(); ++i) {
      if (!capped(values[i])) continue;
      double hit = 0;
      for (const uint64_t key : keys[i]) {
        const auto found = std::ranges::lower_bound(slots, key);
        if (found != slots.end() && *found == key) hit += weights[found - slots.begin()];
      }
      const double explored = before[std::ranges::lower_bound(slots, values[i].bound) - slots.begin()];
      rates[i] = explored > 0 ? std::min(hit / explored, 1.0) : 1 / (partners + 1);
    }
  }
};

double uniform(uint64_t bits) { return (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52; }

OpenPair open_pair(const Listed& own, size_t value, const Listed& other, size_t partner) {
  const uint64_t bound = other.values[partner].bound;
  const double share = kept_share(std::max<uint64_t>(bound, 1));
  OpenPair pair = {.keys = own.keys[value], .odds = (1 - share) / share, .rate = other.rates[partner]};
  pair.explored = static_cast<uint32_t>(std::ranges::lower_bound(pair.keys, bound) - pair.keys.begin());
  pair.complete = own.values[value].bound == whole_threshold;
  pair.slots = static_cast<double>(std::max<size_t>(pair.keys.size(), 1)) /
               kept_share(std::max<uint64_t>(own.values[value].bound, 1));
  const std::span<const uint64_t> unexplored = pair.keys.subspan(pair.explored);
  const uint64_t salted = mix(other.parts[partner]);
  uint64_t least = unexplored.empty() ? mix(own.parts[value] ^ salted) : UINT64_MAX;
  for (const uint64_t key : unexplored) least = std::min(least, mix(key ^ salted));
  pair.draw = -std::expm1(static_cast<double>(std::max<size_t>(unexplored.size(), 1)) * std::log1p(-uniform(least)));
  return pair;
}

/// An urn expects that every pair is joined in the end, but some values exclude each other. The pairs with one hit are
/// the most like those with none, so they tell by how much it overrates these.
double singles_over_modelled(std::span<const OpenPair> pairs, std::span<const uint32_t> places, double scale,
                             Habits habits) {
  double singles = 0;
  double modelled = 0;
  double variance = 0;
  for (const uint32_t place : places) {
    const OpenPair& pair = pairs[place];
    if (pair.explored == 0) continue;
    const double rate = std::min(scale * pair.rate, 1.0);
    const double others_miss = habits.chance_of_misses(rate, 0, pair.explored - 1);
    const double one_hit =
        pair.explored * others_miss * (1 - habits.chance_of_misses(rate, pair.explored - 1, pair.explored));
    const double term = pair.weight * pair.odds;
    singles += pair.hits == 1 ? term : 0;
    modelled += term * one_hit;
    variance += term * term * one_hit;
  }
  return modelled > 0 ? shrink_to_model(singles, variance, modelled) / modelled : 1;
}

}  // namespace

double OpenPairs::count(const Side& left, const Side& right) {
  if (!left.has_unexplored_keys() && !right.has_unexplored_keys()) return 0;
  double all = 1;
  double complete = 1;
  for (const Side* side : {&left, &right}) {
    const std::vector<Side::Value> values = side->values();
    all *= static_cast<double>(values.size());
    complete *= static_cast<double>(std::ranges::count(values, whole_threshold, &Side::Value::bound));
  }
  return all - complete;
}

OpenPairs::OpenPairs(const Side& left, const Side& right, const HashSample& seen, const Budget& budget) {
  auto storage = std::make_shared<std::array<std::vector<uint64_t>, 2>>();
  Listed lefts(left, (*storage)[0]);
  Listed rights(right, (*storage)[1]);
  keys_ = std::move(storage);
  lefts.find_rates(right);
  rights.find_rates(left);
  const auto threshold = [&] { return seen.threshold; };
  const auto add = [&](uint64_t hash, size_t a, size_t b) {
    OpenPair& pair =
        pairs_.emplace_back(lefts.values[a].bound >= rights.values[b].bound ? open_pair(lefts, a, rights, b)
                                                                            : open_pair(rights, b, lefts, a));
    pair.hash = hash;
    pair.left = lefts.parts[a];
    pair.weight = seen.weight_of(lefts.parts[a], rights.parts[b]);
  };
  // First the capped left values with all right ones, and then the other left values with the capped right ones.
  for (const bool capped : {true, false}) {
    std::array<std::vector<uint64_t>, 2> parts;
    std::array<std::vector<size_t>, 2> places;
    for (size_t side = 0; side < 2; ++side) {
      const Listed& listed = side == 0 ? lefts : rights;
      for (size_t i = 0; i < listed.values.size(); ++i) {
        const bool own = listed.values[i].bound != whole_threshold;
        if (side == 0 ? own == capped : capped || own)
          parts.at(side).push_back(listed.parts[i]), places.at(side).push_back(i);
      }
    }
    visit_small_sums(parts[0], parts[1], threshold,
                     [&](uint64_t hash, size_t a, size_t b) { add(hash, places[0][a], places[1][b]); });
    budget.check();
  }
  std::ranges::sort(pairs_, {}, &OpenPair::hash);
  HashMap<uint32_t> places(pairs_.size());
  for (uint32_t i = 0; i < pairs_.size(); ++i) places[pairs_[i].hash] = i;
  visit_shared_keys(left.rows(), right.rows(), budget, [&](uint64_t key, const auto& of_left, const auto& of_right) {
    visit_small_sums(of_left, of_right, threshold, [&](uint64_t hash, size_t, size_t) {
      if (const uint32_t* place = places.find(hash)) ++pairs_[*place].hits, pairs_[*place].witness = key;
    });
  });
  habits_ = Habits::fitted(pairs_);
}

OpenPairs OpenPairs::subset(std::span<const uint32_t> places, double scale) const {
  OpenPairs out;
  out.keys_ = keys_;
  out.habits_ = habits_;
  for (const uint32_t place : places) out.pairs_.emplace_back(pairs_[place]).weight *= scale;
  return out;
}

UnseenPairs OpenPairs::impute(std::span<const uint32_t> places, double confidence, std::vector<bool>& joined) const {
  double hits = 0;
  double expected = 0;
  double squares = 0;
  HashMap<double> by_key;
  for (const uint32_t place : places) {
    const OpenPair& pair = pairs_[place];
    hits += pair.weight * pair.hits;
    expected += pair.weight * pair.rate * pair.explored;
    squares += pair.weight * pair.weight * pair.rate * (1 - pair.rate) * pair.explored;
    if (pair.hits > 0) by_key[pair.witness + 1] += pair.weight * pair.hits * std::sqrt(1 - pair.rate);
  }
  double variance = 0;
  for (const auto& key : by_key.entries()) variance += key.value * key.value;
  // These pairs may be joined more or less often than their partners' others are.
  const double scale = expected > 0 ? shrink_to_model(hits, std::max(variance, squares), expected) / expected : 1;
  UnseenPairs out = {0, unseen_bounds(pairs_, places, scale, habits_, confidence)};
  std::vector<std::pair<double, uint32_t>> ranks;
  for (const uint32_t place : places) {
    const OpenPair& pair = pairs_[place];
    joined[place] = false;
    if (!pair.unknown()) continue;
    const double misses = habits_.chance_of_misses(std::min(scale * pair.rate, 1.0), pair.explored, pair.slots);
    out.value += pair.weight * (1 - misses);
    // Pareto sampling (Rosén, 1997) takes a fixed amount, each pair with about its chance.
    ranks.emplace_back(pair.draw / (1 - pair.draw + 1e-15) * (misses + 1e-12) / (1 - misses + 1e-12), place);
  }
  if (habits_.contagion > 0) out.value *= singles_over_modelled(pairs_, places, scale, habits_);
  out.value = out.range.clamp(out.value);
  std::ranges::sort(ranks);
  double taken = 0;
  for (const auto& [rank, place] : ranks) {
    if (taken + pairs_[place].weight / 2 > out.value) continue;
    taken += pairs_[place].weight;
    joined[place] = true;
  }
  return out;
}

}  // namespace synopsis::core
