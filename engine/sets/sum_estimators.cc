// Sums of counters. One frequent value outside the sample can outweigh all that is in it, and the sample's own variance
// knows nothing of that. The known row counts do: rows that the sample does not explain may all belong to one value.

#include <cmath>

#include "engine/base/fail.h"
#include "engine/sets/estimators.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

struct Skew {
  double heaviest = 0;   ///< The most rows that one value plausibly has.
  double hidden = 0;     ///< Rows that frequent values outside the frame plausibly hold.
  bool assumed = false;  ///< The sample was taken at its word.
};

double unexplained_rows(double rows, const Tallies& seen, double share, double deviations) {
  const double ordinary = (seen.rows - deviations * std::sqrt((1 - share) * seen.squares)) / share;
  return std::max(0.0, rows - std::max(seen.rows, ordinary));
}

Skew skew(const Multiset& set, const HashSample& frame, double confidence) {
  if (set.flat) return {1, 0};
  if (!set.lineage.sources.empty()) {
    Skew total = skew(*set.lineage.sources[0], frame, confidence);
    for (size_t i = 1; set.lineage.summed && i < set.lineage.sources.size(); ++i) {
      const Skew next = skew(*set.lineage.sources[i], frame, confidence);
      total = {total.heaviest + next.heaviest, total.hidden + next.hidden};
    }
    return total;
  }
  const Tallies own = tally_within(*set.sample, *set.sample);
  const double rows = set.bounds.rows.high;
  const double share = set.sample->share();
  // Equal counters that account for the rows, as a unique key's do, give no sign of frequent values.
  const bool equal = own.largest * static_cast<double>(own.live) == own.rows;
  if (rows == unbounded || (equal && unexplained_rows(rows, own, share, -3.5) == 0)) return {own.largest, 0, share < 1};
  const double radius = normal_radius(confidence);
  return {std::max(own.largest, unexplained_rows(rows, own, share, radius)),
          unexplained_rows(rows, tally_within(*set.sample, frame), frame.share(), radius)};
}

/// The most rows that one value can have.
double certain_heaviest(const Multiset& set) {
  if (set.flat) return 1;
  return std::max(tally_within(*set.sample, *set.sample).largest, set.bounds.rows.high - set.seen.rows);
}

Estimate scaled_sum(const Tallies& seen, double share, double hidden, Range certain, double confidence) {
  const double unseen = 1 - share;
  const Range sampled =
      sum_interval(seen.rows, unseen * seen.squares, unseen * std::max(seen.largest, 1.0), confidence);
  const double value = seen.rows == 0 ? 0 : seen.rows / share;
  const double high = std::min(std::max(sampled.high / share, value + hidden), 1e300);
  Estimate estimate = Estimate::within(value, {sampled.low == 0 ? 0 : sampled.low / share, high}, certain);
  if (estimate.exact) return estimate;
  if (seen.live == 0) estimate.note("no sampled value falls in the result, so the interval is wide; raise size");
  if (hidden > sampled.high / share - value && estimate.high > 1.25 * estimate.value) {
    estimate.note(
        "frequent values outside the sample may hold many rows, so the interval is wide; raise size, or for "
        "a join declare its columns as keys");
  }
  return estimate;
}

void require_counters(const Multiset& set, std::string_view use) {
  if (!set.sample->counted) {
    fail(ErrorCode::unanswerable, "an imported theta sketch has no counters, so it cannot be used in {}", use);
  }
}

}  // namespace

Estimate estimate_rows(const Multiset& set, double confidence) {
  require_counters(set, "rows()");
  if (set.flat) return estimate_distinct(set, confidence);
  if (set.bounds.rows.single()) return Estimate::exactly(set.bounds.rows.low);
  if (set.lineage.summed) {
    Estimate total;
    for (const MultisetPtr& operand : set.lineage.sources) {
      Estimate part = estimate_rows(*operand, confidence);
      total = {total.value + part.value, total.low + part.low, total.high + part.high, false, std::move(total.notes)};
      for (std::string& note : part.notes) total.note(std::move(note));
    }
    return total;
  }
  Estimate estimate = scaled_sum(tally_within(*set.sample, *set.sample), set.sample->share(),
                                 skew(set, *set.sample, confidence).hidden, set.bounds.rows, confidence);
  if (set.doubt.rough_rows > 0) {
    estimate.low = set.bounds.rows.clamp(estimate.low - set.doubt.rough_rows);
    estimate.high = set.bounds.rows.clamp(estimate.high + set.doubt.rough_rows);
  }
  for (const std::string& note : set.notes) estimate.note(note);
  return estimate;
}

Estimate estimate_join(std::span<const MultisetPtr> sides, double confidence) {
  HashSample frame;
  for (const MultisetPtr& side : sides) {
    require_counters(*side, "a join");
    frame.threshold = std::min(frame.threshold, side->sample->threshold);
  }
  Tallies seen;
  std::vector<size_t> next(sides.size());
  const HashSample& first = *sides[0]->sample;
  for (size_t i = 0, end = first.count_below(frame.threshold); i < end; ++i) {
    auto product = static_cast<double>(first.counts[i]);
    for (size_t s = 1; s < sides.size(); ++s) {
      const HashSample& other = *sides[s]->sample;
      while (next[s] < other.size() && other.hashes[next[s]] < first.hashes[i]) ++next[s];
      const bool shared = next[s] < other.size() && other.hashes[next[s]] == first.hashes[i];
      product *= shared ? static_cast<double>(other.counts[next[s]]) : 0;
    }
    seen = {seen.live + (product > 0 ? 1 : 0), seen.rows + product, seen.squares + product * product,
            std::max(seen.largest, product)};
  }

  std::vector<Skew> skews;
  std::vector<double> heaviest;
  double doubt = 0;
  for (const MultisetPtr& side : sides) {
    skews.push_back(skew(*side, frame, confidence));
    heaviest.push_back(certain_heaviest(*side));
    doubt += side->doubt.values();
  }
  double hidden = 0;
  double outside = unbounded;
  for (size_t s = 0; s < sides.size(); ++s) {
    double plausible = skews[s].hidden + doubt * skews[s].heaviest;
    double possible = sides[s]->bounds.rows.high - (doubt > 0 ? 0 : tally_within(*sides[s]->sample, frame).rows);
    for (size_t other = 0; other < sides.size(); ++other) {
      if (other == s) continue;
      plausible *= skews[other].heaviest;
      possible = possible == 0 || heaviest[other] == 0 ? 0 : possible * heaviest[other];
    }
    hidden = std::max(hidden, plausible);
    outside = std::min(outside, possible);
  }
  const Range certain = doubt > 0 ? Range{0, outside} : Range{seen.rows, seen.rows + outside};
  Estimate estimate = scaled_sum(seen, frame.share(), hidden, certain, confidence);
  estimate.assumes_no_skew = !estimate.exact && std::ranges::any_of(skews, &Skew::assumed);
  if (!estimate.exact && std::count_if(skews.begin(), skews.end(), [](const Skew& each) { return each.assumed; }) > 1) {
    estimate.note(
        "the sampled values all have the same count, and the interval assumes that no other is far more frequent; "
        "declare the columns as keys to be sure");
  }
  for (size_t s = 0; s < sides.size() && !estimate.exact; ++s) {
    for (const std::string& note : sides[s]->notes) estimate.note(note);
    if (sides[s]->doubt.surplus > 0) estimate.low = std::max(0.0, estimate.low - hidden);
  }
  return estimate;
}

}  // namespace synopsis::core
