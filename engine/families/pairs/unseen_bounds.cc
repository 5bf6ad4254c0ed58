// A pair that w keys join is missed with probability u = (1 - q)^w, if a share q of the keys is explored. The sum of u
// is wanted. With t = (1 - q) / q, the pairs with one hit estimate the sum of w u, and those with two that of w (w - 1)
// u:
//
//   singles = sum of t over the pairs with one hit        doubles = sum of 2 t^2 over the pairs with two
//
// Since w is at least 1, and at most the pair's slots, the sum of u is at most singles less doubles / slots. It is at
// least singles^2 / (singles + doubles), by Cauchy and Schwarz (Chao and Lin, 2012), and at least singles / slots.

#include "engine/families/pairs/unseen_bounds.h"

#include <cmath>

#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// What one key adds, over all the pairs that it is a slot of.
struct KeyTerms {
  double residual = 0;    ///< Where it is explored: t x (sole hits less the model's).
  double modelled = 0;    ///< There too: t x the model's.
  double unexplored = 0;  ///< The model's sole hits where it is not.
  double reach = 0;       ///< The weight of one pair of each value that has it.
  double term = 0;        ///< The same where it is explored, times t.
};

struct Sum {
  double value = 0;
  HashMap<double> by_key{};

  void add(uint64_t key, double term) { value += term, by_key[key + 1] += term; }
  Range interval(double next_term, double confidence) const {
    double variance = 0;
    for (const auto& key : by_key.entries()) variance += key.value * key.value;
    return sum_interval(value, variance, next_term, confidence);
  }
};

/// The model's probability that a given slot hits, and no other that is explored.
double sole_hit(const OpenPair& pair, double scale, Habits habits) {
  const double rate = std::min(scale * pair.rate, 1.0);
  const double others = std::max(pair.slots - 1, 0.0) / (1 + pair.odds);
  const double in_urn =
      habits.contagion < 0 ? rate * (1 + habits.contagion) : (rate + habits.contagion) / (1 + habits.contagion);
  return rate * (habits.casual * std::exp(-rate * others) + (1 - habits.casual) * std::exp(-in_urn * others));
}

/// `singles` by the difference estimator, with keys as its clusters.
Estimate estimate_singles(std::span<const OpenPair> pairs, std::span<const uint32_t> places, double scale,
                          Habits habits, double confidence) {
  const auto owner = [](const OpenPair& pair) { return reinterpret_cast<uintptr_t>(pair.keys.data()) + 1; };
  HashMap<double> partners;
  for (const uint32_t place : places) ++partners[owner(pairs[place])];
  HashMap<KeyTerms> keys;
  double value = 0;
  double most_odds = 0;
  for (const uint32_t place : places) {
    const OpenPair& pair = pairs[place];
    const double model = pair.weight * sole_hit(pair, scale, habits);
    const double reach = pair.weight / partners[owner(pair)];
    most_odds = std::max(most_odds, pair.odds * pair.weight);
    if (pair.hits == 1) keys[pair.witness + 1].residual += pair.odds * pair.weight;
    // Slots that are only estimated from the explored ones give nothing to take the model's noise out with.
    const double known = pair.complete ? 1 : 0;
    value += known * model * (pair.slots - pair.explored);
    for (size_t i = 0; i < pair.keys.size(); ++i) {
      KeyTerms& key = keys[pair.keys[i] + 1];
      if (i < pair.explored) {
        key.residual -= known * pair.odds * model;
        key.modelled += pair.odds * model;
        key.term += pair.odds * reach * std::pow(1 - std::min(pair.rate, 1.0) / (1 + pair.odds), pair.slots - 1);
      } else if (pair.hits == 0) {
        key.unexplored += model;
        key.reach += reach;
      }
    }
  }
  double variance = 0;
  double modelled_squares = 0;
  double unexplored_squares = 0;
  KeyTerms sum;
  KeyTerms most;
  double explored_keys = 0;
  for (const auto& [hash, key] : keys.entries()) {
    value += key.residual;
    variance += key.residual * key.residual;
    modelled_squares += key.modelled * key.modelled;
    unexplored_squares += key.unexplored * key.unexplored;
    sum = {0, sum.modelled + key.modelled, 0, 0, sum.term + key.term};
    most = {0, 0, std::max(most.unexplored, key.unexplored), std::max(most.reach, key.reach)};
    explored_keys += key.term > 0 ? 1 : 0;
  }
  if (explored_keys == 0) return {std::max(value, 0.0), 0, unbounded};
  if (modelled_squares > 0) variance += variance / modelled_squares * unexplored_squares;
  // A kind of key that no explored key is of, or the one unexplored key with the most rows, may be unlike all others.
  const double unlike = -std::log((1 - confidence) / 2);
  const double radius = normal_radius(confidence) * std::sqrt(variance);
  const double below = std::max(unlike * sum.modelled / explored_keys, most.unexplored);
  const double above = std::max({unlike * sum.term / explored_keys, unlike * most_odds, most.reach});
  value = std::max(value, 0.0);
  return {value, std::max(value - std::hypot(radius, below), 0.0), value + std::hypot(radius, above)};
}

}  // namespace

Range unseen_bounds(std::span<const OpenPair> pairs, std::span<const uint32_t> places, double scale, Habits habits,
                    double confidence) {
  double unknown = 0;
  double next_double = 0;
  double seen_singles = 0;
  double singles_by_slots = 0;
  Sum doubles;
  Sum doubles_by_slots;
  for (const uint32_t place : places) {
    const OpenPair& pair = pairs[place];
    const double as_double = 2 * pair.weight * pair.odds * pair.odds;
    if (pair.unknown()) unknown += pair.weight;
    if (pair.slots >= 2) next_double = std::max(next_double, as_double);
    if (pair.hits == 1) seen_singles += pair.weight * pair.odds;
    if (pair.hits == 1 && pair.complete) singles_by_slots += pair.weight * pair.odds / pair.slots;
    if (pair.hits == 2) doubles.add(pair.witness, as_double);
    if (pair.hits == 2 && pair.complete) doubles_by_slots.add(pair.witness, as_double / pair.slots);
  }
  if (unknown == 0) return {0, 0};
  const Estimate singles = estimate_singles(pairs, places, scale, habits, confidence);
  const auto least = [](double ones, double twos) { return ones > 0 ? ones * ones / (ones + twos) : 0; };
  const double middle = least(singles.value, doubles.value);
  const double by_doubles =
      middle - std::hypot(middle - least(singles.low, doubles.value),
                          middle - least(singles.value, doubles.interval(next_double, confidence).high));
  const double by_slots = seen_singles > 0 ? singles.low * singles_by_slots / seen_singles : 0;
  const double low = std::clamp(std::max(by_doubles, by_slots), 0.0, unknown);
  return {low, std::clamp(singles.high - doubles_by_slots.interval(0, confidence).low, low, unknown)};
}

}  // namespace synopsis::core
