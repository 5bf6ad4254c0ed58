#include "engine/families/hash_sketch/jd_estimator.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// The paper's epsilon: a level is used only while at most this share of the bitmaps has it set.
constexpr double sparse_level = 0.35;
/// Beyond this ratio between the two sides' values, the levels that the paper reads are saturated on one side.
constexpr double lopsided = 16;
/// With fewer values than this on a side, the same few values decide every bitmap.
constexpr double few_values = 30;

double side_values(const HashSketch& sketch) {
  std::vector<uint64_t> levels(sketch.params().sketches);
  for (const uint64_t at : sketch.places()) levels[place::sketch(at)] |= uint64_t{1} << place::level(at);
  LevelCensus census{.buckets = static_cast<double>(levels.size()), .knows_singles = false};
  for (uint64_t bits : levels) {
    for (; bits != 0; bits &= bits - 1) ++census.crowded[std::countr_zero(bits)];
  }
  return std::max(1.0, likeliest_values(census).values / census.buckets);  // Every value is in every sketch.
}

/// About what share of the join values at `level` and above sit alone in their cells, where they can be matched.
double detection_rate(const HashSketch& sketch, unsigned level) {
  double singles = 0;
  double hidden = 0;
  for (size_t i = 0; i < sketch.places().size(); ++i) {
    if (place::level(sketch.places()[i]) < level) continue;
    const bool single = sketch.cells()[i].single();
    singles += single ? 1 : 0;
    hidden += single ? 0 : 1;
  }
  if (hidden == 0) return 1;
  // A crowded cell holds two values at least, and many more once crowded cells outnumber the single ones.
  return std::max(singles / (singles + hidden * 2.2 * std::exp(std::min(hidden / (singles + 1), 20.0))), 1e-9);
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

Estimate estimate_join_distinct(const HashSketch& left, const HashSketch& right, double confidence) {
  if (left.places().empty() || right.places().empty()) return Estimate::exactly(0);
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
  const double lefts = side_values(left);
  const double rights = side_values(right);
  const auto pairs_for = [&](double observed) {
    double low = 1e-24;
    double high = 1;
    for (int step = 0; step < 40; ++step) {
      const double middle = std::sqrt(low * high);
      (expected_bits(lefts, rights, middle, level) * sketches < observed ? low : high) = middle;
    }
    return observed <= 0 ? 0 : low * lefts * rights;
  };
  // Bits at neighbouring levels come together, which the factor on the variance allows for.
  const Range observed = sum_interval(bits, 1.3 * bits, 1, confidence);
  const double detected = detection_rate(left, level) * detection_rate(right, level);
  const double side_error = 1 + 2 * normal_radius(confidence) * 0.7 / std::sqrt(sketches);
  const double product = lefts * rights * side_error;
  const double most = pairs_for(observed.high / detected);
  const double high = most > 0.9 * lefts * rights ? product : most;
  Estimate estimate =
      Estimate::within(pairs_for(bits), {std::min(pairs_for(observed.low), lefts * rights / side_error), high});
  if (std::max(lefts, rights) > lopsided * std::min(lefts, rights) || std::min(lefts, rights) < few_values) {
    estimate.low = std::min(estimate.low, bits > 0 ? 1.0 : 0.0);
    estimate.high = std::max(estimate.high, product);
    estimate.note(
        fmt::format("the sides have about {:.0f} and {:.0f} values, which is outside the JD estimator's regime "
                    "of two large sides of like size; only the interval is reliable, so track it using pairs",
                    lefts, rights));
  } else if (detected < 0.5) {
    estimate.note(
        "the inner sketches are too small to detect most shared join values, so the estimate may be far too "
        "low; track it with a larger size, or using linear_jd");
  }
  return estimate;
}

}  // namespace synopsis::core
