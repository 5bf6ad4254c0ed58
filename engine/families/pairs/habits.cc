#include "engine/families/pairs/habits.h"

#include <cmath>
#include <map>

#include "engine/families/pairs/open_pairs.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {
namespace {

/// Pairs that share a key are seen together, which is taken to double the variance of their number.
constexpr double design_effect = 2;
constexpr double most_contagion = 1000;

double misses_in_urn(double rate, double contagion, double from, double to) {
  constexpr double exact_slots = 8;
  const double step = contagion < 0 ? contagion * rate : contagion;
  const auto hit = [&](double slot) { return 1 + slot * step <= rate ? 1 : rate / (1 + slot * step); };
  double misses = 1;
  double slot = from;
  while (slot + 1 <= to && slot < from + exact_slots) misses *= 1 - hit(slot++);
  if (slot >= to || misses == 0 || rate == 0) return misses;
  if (hit(slot) >= 1 || hit(to - 0.5) >= 1) return 0;
  const double slots = std::abs(step) * to < 1e-6
                           ? to - slot
                           : std::log((1 + step * (to - 0.5)) / (1 + step * (slot - 0.5))) * (1 + slot * step) / step;
  return misses * std::exp(slots * std::log1p(-hit(slot)));
}

/// Sums over the pairs that have two explored slots or more.
struct Sightings {
  double pairs = 0;
  double hits = 0;
  double variance = 0;  ///< Of `pairs`.
  // The same, each times the logarithm of its explored slots.
  double pairs_by_slots = 0;
  double hits_by_slots = 0;

  void add(double seen, double hit, double own_variance, double slots) {
    const double scale = std::log(slots);
    *this = {pairs + seen, hits + hit, variance + own_variance, pairs_by_slots + seen * scale,
             hits_by_slots + hit * scale};
  }
  /// How much of the repeated hits is in the pairs with many slots.
  double tilt() const { return hits_by_slots / hits - pairs_by_slots / pairs; }
};

class Fit {
 public:
  explicit Fit(std::span<const OpenPair> pairs) {
    for (const OpenPair& pair : pairs) {
      if (pair.explored < 2) continue;
      ++alike_[{pair.rate, pair.explored}];
      expected_hits_ += pair.rate * pair.explored;
      seen_.add(pair.hits > 0 ? 1 : 0, pair.hits, 0, pair.explored);
    }
    for (const OpenPair& pair : pairs) {
      if (pair.hits > 1)
        tilt_variance_ +=
            std::pow((pair.hits - 1) * (std::log(pair.explored) - seen_.hits_by_slots / seen_.hits) / seen_.pairs, 2);
    }
  }

  // Given their hits in all, as many pairs should be seen as were. Any casual share can achieve that, so those are
  // averaged by how likely they make the tilt.
  Habits habits() const {
    if (seen_.hits == 0 || expected_hits_ == 0) return {};
    const Sightings independent = expected({});
    const double variance =
        design_effect * std::max(std::min(independent.variance, seen_.hits - independent.pairs), 1.0);
    const double wanted = shrink_to_model(seen_.pairs, variance, independent.pairs);
    if (wanted == independent.pairs) return {};
    if (wanted > independent.pairs) return with_pairs(wanted, 0, {-1, 0});
    const Range contagions = {1e-9, most_contagion};
    double casual = 0;
    double likelihoods = 0;
    for (int tenths = 0; tenths < 10 && expected({most_contagion, tenths / 10.0}).pairs < wanted; ++tenths) {
      const double off = expected(with_pairs(wanted, tenths / 10.0, contagions)).tilt() - seen_.tilt();
      const double likelihood = std::exp(-std::min(off * off / (2 * tilt_variance_ + 1e-12), 500.0));
      casual += likelihood * tenths / 10;
      likelihoods += likelihood;
    }
    return with_pairs(wanted, likelihoods > 0 ? casual / likelihoods : 0, contagions);
  }

 private:
  Sightings expected(Habits habits) const {
    Sightings sum;
    for (const auto& [kind, pairs] : alike_) {
      const double rate = std::min(kind.first * seen_.hits / expected_hits_, 1.0);
      const double misses = habits.chance_of_misses(rate, 0, kind.second);
      sum.add(pairs * (1 - misses), pairs * rate * kind.second, pairs * misses * (1 - misses), kind.second);
    }
    return sum;
  }

  Habits with_pairs(double wanted, double casual, Range contagions) const {
    Habits habits = {0, casual};
    for (int step = 0; step < 14; ++step) {
      habits.contagion =
          contagions.low < 0 ? (contagions.low + contagions.high) / 2 : std::sqrt(contagions.low * contagions.high);
      (expected(habits).pairs > wanted ? contagions.low : contagions.high) = habits.contagion;
    }
    return habits;
  }

  std::map<std::pair<double, uint32_t>, double> alike_;  ///< Pairs by their rate and their explored slots.
  double expected_hits_ = 0;
  Sightings seen_;
  double tilt_variance_ = 0;
};

}  // namespace

Habits Habits::fitted(std::span<const OpenPair> pairs) { return Fit(pairs).habits(); }

double Habits::chance_of_misses(double rate, double from, double to) const {
  const double by_chance = casual * rate;
  return std::pow(1 - by_chance, to - from) * misses_in_urn((rate - by_chance) / (1 - by_chance), contagion, from, to);
}

}  // namespace synopsis::core
