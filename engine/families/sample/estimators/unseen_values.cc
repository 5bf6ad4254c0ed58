#include "engine/families/sample/estimators/unseen_values.h"

#include <cmath>

#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// A value with so many times the mean rows is too rare and too large for a sample of values to stand for it.
constexpr double frequent_rows = 8;
/// Fewer sampled values than this leave their mean size off by over a tenth.
constexpr size_t fewest_sized_values = 100;

}  // namespace

// With a share q of the rows sampled, and f1 and f2 values seen once and twice, Chao and Lin (2012) bound the unseen
// values from below by f1^2 / (2 f2 + f1 q / (1 - q)). That is their number when no value repeats. From above, each
// unseen value has at least one row.
Unseen estimate_unseen(std::span<const double> rows_by_value, const Total& total, bool independent, double confidence) {
  const auto once = static_cast<double>(std::count(rows_by_value.begin(), rows_by_value.end(), 1.0));
  const auto twice = static_cast<double>(std::count(rows_by_value.begin(), rows_by_value.end(), 2.0));
  double seen = 0;
  for (const double rows : rows_by_value) seen += rows;
  Range rows = sum_interval(total.value, total.variance, total.tuple_weight, confidence);
  rows.low -= total.imputed.below;
  const auto chao = [&](double singles, double doubles, double all_rows) {
    return singles <= 0 || all_rows <= seen ? 0
                                            : singles * singles / (2 * doubles + singles * seen / (all_rows - seen));
  };
  const Range singles = sum_interval(once, once, 1, confidence);
  const double likely = chao(once, twice, total.value);
  double high = seen == 0 ? rows.high : static_cast<double>(rows_by_value.size()) * std::max(rows.high / seen - 1, 0.0);
  if (independent) high = std::min(high, singles.high * total.tuple_weight);
  const double low = twice == 0 && once == seen
                         ? chao(once, 1, rows.low)
                         : chao(singles.low, sum_interval(twice, twice, 1, confidence).high, rows.low);
  // The unseen values are a count, with a spread of its own about that bound.
  return {likely, {std::clamp(low - normal_radius(confidence) * std::sqrt(low), 0.0, likely), std::max(high, likely)}};
}

// Take a value of n rows, which is unseen with the chance P, and the odds against each row. The odds of its one sampled
// row then have the mean n P, and the product of those of two has the mean n (n - 1) P / 2. By Cauchy and Schwarz, the
// sum of P is at least (sum of n P)^2 / (sum of n^2 P).
Unseen with_own_chances(Unseen unseen, std::span<const RareValue> values, double confidence) {
  struct Sum {
    double terms = 0;
    double squares = 0;
  } singles, doubles;
  for (const auto& [first, second] : values) {
    const double odds = (1 / first - 1) * (second == 0 ? 1 : 1 / second - 1);
    Sum& sum = second == 0 ? singles : doubles;
    sum = {sum.terms + odds, sum.squares + odds * odds};
  }
  if (singles.terms == 0) return {0, {0, unseen.interval.high}};
  const auto bound = [](double once, double twice) { return once <= 0 ? 0 : once * once / (once + 2 * twice); };
  const double odds = singles.squares / singles.terms;
  const double likely = bound(singles.terms, doubles.terms);
  const double low = bound(sum_interval(singles.terms, singles.squares, odds, confidence).low,
                           sum_interval(doubles.terms, doubles.squares, odds * odds, confidence).high);
  return {likely,
          {std::clamp(low - normal_radius(confidence) * std::sqrt(low), 0.0, likely),
           std::max(unseen.interval.high, likely)}};
}

void ValueSizes::add(double rows, double values) {
  values_by_rows_[rows] += values;
  values_ += values;
}

std::optional<ValueSizes> ValueSizes::of(const SampledTable& table, const std::string& key) {
  const auto keyed = [&](const SampledPart& part) { return part.data().key(key) != nullptr; };
  if (!std::ranges::all_of(table.parts, keyed) || !table.rows_known()) return std::nullopt;
  const KeyProfile profile(table, {&key, 1});
  ValueSizes sizes;
  sizes.table_rows_ = table.rows();
  sizes.exact_ = profile.counted;
  // A key that only some parts list has rows in the others too, so only those that the hash cannot stand for count.
  const auto stands_alone = [&](const ListedKey* listed) {
    return listed != nullptr &&
           (profile.counted || listed->heavy || listed->rows >= frequent_rows * profile.rows / profile.values);
  };
  double other_rows = profile.rows;
  for (const auto& entry : profile.listed.entries()) {
    if (entry.value.rows <= 0 || !stands_alone(&entry.value)) continue;
    sizes.add(entry.value.rows, 1);
    other_rows -= entry.value.rows;
    sizes.heavy_values_ += entry.value.heavy ? 1 : 0;
    sizes.heavy_rows_ += entry.value.heavy ? entry.value.rows : 0;
  }
  if (profile.counted) return sizes;
  const uint64_t threshold = table.threshold(key);
  HashMap<double> covered;
  double covered_rows = 0;
  for (const SampledPart& part : table.parts) {
    const std::vector<uint64_t>& hashes = part.data().key(key)->hashes;
    for (size_t row = 0; row < hashes.size(); ++row) {
      if (hashes[row] == null_hash || hashes[row] >= threshold || stands_alone(profile.listed.find(hashes[row])))
        continue;
      covered[hashes[row]] += static_cast<double>(part.data().counts[row]);
      covered_rows += static_cast<double>(part.data().counts[row]);
    }
  }
  if (covered.size() < fewest_sized_values || other_rows <= 0) return std::nullopt;
  for (const auto& entry : covered.entries()) sizes.add(entry.value, other_rows / covered_rows);
  return sizes;
}

double ValueSizes::if_tied(double rows) const {
  return (values_ - heavy_values_) * std::clamp(rows / std::max(table_rows_ - heavy_rows_, 1.0), 0.0, 1.0);
}

double ValueSizes::values_among(double share) const {
  double values = 0;
  for (const auto& [rows, count] : values_by_rows_) values += count * (1 - std::pow(1 - std::min(share, 1.0), rows));
  return values;
}

Unseen ValueSizes::refine(Unseen unseen, double seen, const Total& total) const {
  const double expected = values_among(total.tuples / table_rows_);
  // The seen values vary as the fewer of the repeats and of the values that were missed.
  const double variance = std::max(std::min(total.tuples - expected, values_ - expected), 0.0) + 1;
  if (total.tuples > 0 && std::pow(seen - expected, 2) <= 4 * variance)
    unseen.likely = std::max(values_among(total.value / table_rows_) - seen, 0.0);
  const Range room = {0, std::max(values_ - seen, 0.0)};
  const double likely = room.clamp(unseen.likely);
  return {likely, {std::min(unseen.interval.low, likely), room.clamp(std::max(unseen.interval.high, likely))}};
}

}  // namespace synopsis::core
