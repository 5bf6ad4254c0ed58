#include "query/rows/many_estimates.h"

#include <array>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// With one end so many times as far from the value, but not beyond the limit.
Cell stretched(const Cell& cell, bool downwards, double factor, Range limit) {
  const double value = cell.value.number();
  Range range = cell.range();
  double& end = downwards ? range.low : range.high;
  end = limit.clamp(value + factor * (end - value));
  return derived(cell.value, range, {&cell, 1});
}

}  // namespace

// A row that may not be there has no say in the near end of the interval.
void ExtremeOfMany::add(const Cell& value, const Weight& weight) {
  Cell taken = weight.exact ? value
                            : Cell::between(weight.value > 0 ? value.value : Datum(),
                                            greatest_ && weight.low == 0 ? Datum() : value.low(),
                                            !greatest_ && weight.low == 0 ? Datum() : value.high());
  const Datum& near = greatest_ ? taken.low() : taken.high();
  if (!value.exact() && taken.value.is_number() && near.is_number() && near.number() != taken.value.number())
    return estimates_.push_back(std::move(taken));
  others_ = extreme(std::array{others_, taken}, greatest_, reading_);
}

// Any one cell bounds the near end, so those ends are made to hold all at once, by Bonferroni's inequality. None
// need pass the weakest of them, which is wrong only if every interval is.
Cell ExtremeOfMany::result(double confidence) const {
  if (estimates_.empty()) return others_;
  const double each = 1 - (1 - confidence) / static_cast<double>(estimates_.size());
  const double factor = normal_radius(std::min(each, std::nextafter(1.0, 0.0))) / normal_radius(confidence);
  const Range all = hull(estimates_).range();
  std::vector<Cell> cells = {others_};
  for (const Cell& cell : estimates_) cells.push_back(stretched(cell, greatest_, factor, all));
  Cell out = extreme(cells, greatest_, reading_);
  const auto rivals = std::ranges::count_if(estimates_, [&](const Cell& cell) {
    return greatest_ ? cell.range().high >= out.range().low : cell.range().low <= out.range().high;
  });
  constexpr ptrdiff_t many_rivals = 10;
  if (rivals < many_rivals) return out;
  const Cell noted = Cell::between({}, {}, {},
                                   {fmt::format("the {} of many like estimates is too {}, so trust only the interval",
                                                greatest_ ? "greatest" : "least", greatest_ ? "high" : "low")});
  return derived(out.value, out.low(), out.high(), std::array{out, noted});
}

void CountOfMany::add(const Weight& weight) {
  sum_ = sum_ + weight;
  if (weight.exact) return;
  taken_in_ += weight.low;
  ruled_out_ += weight.high == 0 ? 1 : 0;
  undecided_ += weight.low == 0 && weight.high > 0 ? 1 : 0;
}

// A row at the very edge of a condition is left undecided as often as its interval holds, and else is decided, half the
// time wrongly. Rows further from the edge are decided wrongly less often, so the undecided ones bound the mistakes.
Weight CountOfMany::result(double confidence) const {
  const double expected = undecided_ * (1 - confidence) / 2 / confidence;
  if (expected <= 1 - confidence) return sum_;
  const double mistakes = std::ceil(expected + normal_radius(confidence) * std::sqrt(expected));
  return {sum_.value, sum_.low - std::min(mistakes, taken_in_), sum_.high + std::min(mistakes, ruled_out_), false};
}

}  // namespace synopsis::core
