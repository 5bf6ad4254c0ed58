#include "engine/families/hash_sketch/jd_estimator.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/families/hash_sketch/degrees.h"
#include "engine/families/pairs/project.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// The paper's epsilon: a level is used only while at most this share of the bitmaps has it set.
constexpr double sparse_level = 0.35;
/// Beyond this ratio between the two sides' values, the levels that the paper reads are saturated on one side.
constexpr double lopsided = 16;
/// With fewer values than this on a side, the same few values decide every bitmap.
constexpr double few_values = 30;
/// Degrees are taken from values that show this share of their keys, in sketches that show the second share of all.
constexpr double least_detected = 0.95;
constexpr double legible_share = 0.2;
/// Pairs are counted one by one up to so many.
constexpr size_t most_exact_pairs = size_t{1} << 18;

/// About what share of the join values at `level` and above sit alone in their cells, where they can be matched.
double detection_rate(const HashSketch& sketch, unsigned level) {
  CellCensus census;
  for (size_t i = 0; i < sketch.places().size(); ++i) {
    if (place::level(sketch.places()[i]) >= level) census.add(sketch.cells()[i]);
  }
  return census.detection();
}

/// The share of a few values that their keys show at worst. Each lost bit counts against several that were kept, so it
/// is the square of the share of the keys.
double least_detection(const JoinKeys& keys) {
  return std::pow(std::ranges::min(keys.cells(), {}, &CellCensus::detection).detection(), 2);
}

/// The chance that no pair joins between Poisson numbers of left and right values, if each pair does with `density`.
double chance_of_none(double left, double right, double density) {
  if (left > right) std::swap(left, right);
  if (left > 200) return std::exp(-left * right * density);
  double total = 0;
  double probability = std::exp(-left);
  for (int count = 0; count < 30 + 3 * left; ++count) {
    total += probability * std::exp(-right * (1 - std::pow(1 - density, count)));
    probability *= left / (count + 1);
  }
  return total;
}

/// The set bits to expect in one bitmap from `level` up. At sparse levels this is the paper's m times p(level).
double expected_bits(double lefts, double rights, double density, unsigned level) {
  double total = 0;
  for (; level < 64; ++level) {
    const double scale = std::ldexp(1.0, -static_cast<int>(level) - 1);
    total += 1 - std::pow(chance_of_none(lefts * scale, rights * scale, density), 2);
  }
  return total;
}

/// The paper's estimate, given the values of each side that join. `detected` gets the share of shared keys that it
/// sees.
Estimate composed_estimate(const HashSketch& left, const HashSketch& right, std::array<double, 2> values, Range certain,
                           double confidence, double& detected) {
  const std::vector<uint64_t> bitmaps = compose(left, right);
  const auto sketches = static_cast<double>(bitmaps.size());
  // The paper reads one sparse level. Pooling all of them, and allowing for the bits that pairs share, halves its
  // error.
  unsigned level = 64;
  double bits = 0;
  for (; level > 0; --level) {
    const auto set = static_cast<double>(std::count_if(
        bitmaps.begin(), bitmaps.end(), [&](uint64_t bitmap) { return (bitmap >> (level - 1) & 1) != 0; }));
    if (set > sparse_level * sketches && bits > 0) break;
    bits += set;
  }
  const double product = values[0] * values[1];
  const auto pairs_for = [&](double observed) {
    double low = 1e-24;
    double high = 1;
    for (int step = 0; step < 40; ++step) {
      const double middle = std::sqrt(low * high);
      (expected_bits(values[0], values[1], middle, level) * sketches < observed ? low : high) = middle;
    }
    return observed <= 0 ? 0 : low * product;
  };
  // Bits at neighbouring levels come together, which the factor on the variance allows for.
  const Range observed = sum_interval(bits, 1.3 * bits, 1, confidence);
  detected = detection_rate(left, level) * detection_rate(right, level);
  const double most = pairs_for(observed.high / detected);
  const double side_error = 1 + 2 * normal_radius(confidence) * level_noise(bitmaps.size());
  return Estimate::within(pairs_for(bits), {std::min(pairs_for(observed.low), product / side_error),
                                            most > 0.9 * product ? certain.high : most});
}

/// From each side's estimate, which misses the frequent values that its own sample lacks.
Estimate from_both_sides(const std::array<Estimate, 2>& sides, std::array<bool, 2> hides) {
  const auto& [a, b] = sides;
  if (hides[0] && hides[1]) return {std::max(a.value, b.value), std::min(a.low, b.low), a.high + b.high};
  if (hides[0] || hides[1]) return hides[0] ? b : a;
  if (a.high < b.low || b.high < a.low) return a.value > b.value ? a : b;
  const double of_a = 1 / (1 + std::pow(a.relative_error() / b.relative_error(), 2));
  const auto mean = [&](double x, double y) { return of_a * x + (1 - of_a) * y; };
  return {mean(a.value, b.value), mean(a.low, b.low), mean(a.high, b.high)};
}

/// Nothing unless the signatures give all values with their keys, or a fair sample of those that join.
std::optional<Estimate> by_singled_values(const HashSketch& left, const HashSketch& right,
                                          const std::array<Degrees, 2>& degrees, double confidence,
                                          const Budget& budget) {
  if (!left.signatures() || !right.signatures()) return std::nullopt;
  const std::array values = {singled_values(left), singled_values(right)};
  const bool complete = values[0].detected == 1 && values[1].detected == 1;
  if (complete && values[0].share == 1 && values[1].share == 1) {
    const HashSample all = project_join(Side(values[0].list), Side(values[1].list), 1, most_exact_pairs, budget).seen;
    if (all.whole()) return Estimate::exactly(static_cast<double>(all.size()));
  }
  if (values[0].detected * values[1].detected < least_detected) return std::nullopt;
  const std::optional<Estimate> a = degrees[0].by_values(values[0], confidence);
  const std::optional<Estimate> b = degrees[1].by_values(values[1], confidence);
  const auto hides = [&](size_t side) {
    return hides_frequent_values(values.at(side), left.params().sketches, confidence);
  };
  if (a && b) return from_both_sides({*a, *b}, {hides(0), hides(1)});
  return a && !hides(0) ? a : b && !hides(1) ? b : std::nullopt;
}

}  // namespace

std::vector<uint64_t> compose(const HashSketch& left, const HashSketch& right) {
  std::vector<uint64_t> bitmaps(left.params().sketches);
  const std::vector<uint64_t>& others = right.places();
  size_t first = 0;
  for (size_t i = 0; i < left.places().size(); ++i) {
    const uint64_t at = left.places()[i];
    while (first < others.size() && place::without_level(others[first]) < place::without_level(at)) ++first;
    for (size_t j = first; j < others.size() && place::without_level(others[j]) == place::without_level(at); ++j) {
      SketchCell both = left.cells()[i];
      both.add(right.cells()[j]);
      if (others[j] == at || !both.single()) continue;
      bitmaps[place::sketch(at)] |= uint64_t{1} << std::min(place::level(at), place::level(others[j]));
    }
  }
  return bitmaps;
}

Estimate estimate_join_distinct(const HashSketch& left, const HashSketch& right, double confidence,
                                const Budget& budget) {
  if (left.places().empty() || right.places().empty()) return Estimate::exactly(0);
  const size_t sketches = left.params().sketches;
  const std::array keys = {JoinKeys(left), JoinKeys(right)};
  const std::array degrees = {Degrees(keys[0], keys[1], sketches, budget), Degrees(keys[1], keys[0], sketches, budget)};
  const std::array joining = {degrees[0].joining_values(), degrees[1].joining_values()};
  const double all_detected = least_detection(keys[0]) * least_detection(keys[1]);
  if (joining[0] == 0 && all_detected == 1) return Estimate::exactly(0);
  const auto [fewer, more] = std::minmax(joining[0], joining[1]);
  // Each value that joins is in a pair, and no more than all of them can be.
  const double error = normal_radius(confidence) * level_noise(sketches);
  const double most = std::min(values_behind(levels_of(left)), std::max(joining[0], 1.0) / all_detected) *
                      std::min(values_behind(levels_of(right)), std::max(joining[1], 1.0) / all_detected);
  const Range possible = {more / (1 + 1.5 * error), most * (1 + 2 * error)};
  const bool legible = std::min(detection_rate(left, 0), detection_rate(right, 0)) >= legible_share;
  const auto found = legible ? by_singled_values(left, right, degrees, confidence, budget) : std::nullopt;
  if (found && found->exact) return *found;
  if (found && found->high < 2 * found->low) return Estimate::within(found->value, {found->low, found->high}, possible);

  double detected = 1;
  const Estimate composed = composed_estimate(left, right, {std::max(joining[0], 1.0), std::max(joining[1], 1.0)},
                                              possible, confidence, detected);
  const std::array rough = {degrees[0].by_highest_levels(confidence), degrees[1].by_highest_levels(confidence)};
  const double least = std::max(rough[0].low, rough[1].low);
  if (more <= lopsided * fewer && fewer >= few_values && least <= composed.high) {
    const double high =
        std::max(composed.high, std::sqrt(std::max(rough[0].value * rough[0].high, rough[1].value * rough[1].high)));
    Estimate estimate = Estimate::within(std::max(composed.value, least), {composed.low, high}, possible);
    if (detected < 0.5 || (all_detected < 0.5 && estimate.high > 2.5 * estimate.low)) {
      estimate.note(
          "the inner sketches are too small to detect most shared join values, so the estimate may be far too "
          "low; track it with a larger size, or using linear_jd");
    }
    return estimate;
  }
  Estimate estimate = Estimate::within(
      std::max(rough[0].value, rough[1].value),
      {std::min(least, composed.low), std::max((rough[0].high + rough[1].high) / all_detected, composed.high)},
      possible);
  estimate.note(
      fmt::format("about {:.0f} and {:.0f} values join, which is outside the JD estimator's regime of two large sides "
                  "whose values have like numbers of pairs, so the interval is wide; track it using pairs",
                  joining[0], joining[1]));
  return estimate;
}

}  // namespace synopsis::core
