#include "query/estimate/sample_values.h"

#include <cmath>
#include <numeric>

#include "engine/stats/intervals.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {
namespace {

/// With fewer sampled rows than this, their own values say little about those that were missed.
constexpr double few_valued_rows = 10;
/// A group that would lack the others' extreme values by a smaller chance than this is taken to be unlike them.
constexpr double least_chance_of_lack = 1e-4;

Range extremes_of(const SampledRows& rows) {
  Range range = {unbounded, -unbounded};
  for (const SampledRow& row : rows) {
    if (std::isfinite(row.value)) range = {std::min(range.low, row.value), std::max(range.high, row.value)};
  }
  return range;
}

/// What one more row like this one could add, if it had the usual `weight`. A row that its size gives a smaller weight
/// adds as much less.
double term_of(const SampledTable& table, const SampledRow& row, double weight) {
  const SampledPart& part = table.parts[row.part];
  const double boost = part.data().whole() ? 1 : part.sample->strata().size_boosts[row.row];
  const double chance = boost > 1 ? boost * draw_chance(part.data().uniform_threshold) : 0;
  return row.value / std::max(chance * weight, 1.0);
}

/// The least and the greatest of the rows' terms.
Range reach_of(const SampledTable& table, const SampledRows& rows, double weight) {
  Range range = {unbounded, -unbounded};
  for (const SampledRow& row : rows) {
    const double value = term_of(table, row, weight);
    if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  }
  return range;
}

/// Enough of the rows' terms to show their distribution, in order.
std::vector<double> some_terms(const SampledTable& table, const SampledRows& rows, double weight) {
  constexpr size_t enough = 2048;
  std::vector<double> terms;
  for (size_t i = 0; i < rows.size(); i += 1 + rows.size() / enough) {
    if (const double value = term_of(table, rows[i], weight); std::isfinite(value)) terms.push_back(value);
  }
  std::ranges::sort(terms);
  return terms;
}

Range covering(Range a, Range b) { return {std::min(a.low, b.low), std::max(a.high, b.high)}; }

/// Whether few of the rows are negative, and whether few are positive.
std::pair<bool, bool> few_of_sign(const SampledRows& rows) {
  double negatives = 0;
  double positives = 0;
  for (const SampledRow& row : rows) {
    negatives += row.value < 0 ? 1 : 0;
    positives += row.value > 0 ? 1 : 0;
  }
  return {negatives < few_valued_rows, positives < few_valued_rows};
}

/// The rows' own reach, which for a sign that few of them have goes as far as that of others.
Range with_rare_signs(Range own, const SampledRows& rows, Range others) {
  const auto [negatives, positives] = few_of_sign(rows);
  return {negatives && others.low < 0 ? std::min(own.low, others.low) : own.low,
          positives && others.high > 0 ? std::max(own.high, others.high) : own.high};
}

std::vector<std::string> notes_for(double tuples) {
  if (tuples >= few_valued_rows) return {};
  return {"few or no sampled rows have a value here, so the interval is wide; raise sample_bytes"};
}

}  // namespace

JoinRows counting(JoinRows rows) {
  for (SampledRows& table : rows) {
    for (SampledRow& row : table) row.value = 1;
  }
  return rows;
}

ValueFigures::ValueFigures(const JoinTotals& totals, const JoinRows& all, uint32_t valued, double confidence,
                           bool whole_numbers)
    : totals_(totals), valued_(valued), confidence_(confidence), whole_numbers_(whole_numbers) {
  for (size_t table = 0; table < all.size(); ++table) {
    const SampledTable& sampled = totals.join().tables[table];
    const bool has_values = (valued >> table & 1) != 0;
    extremes_.push_back(has_values ? extremes_of(all[table]) : Range{1, 1});
    reaches_.push_back(has_values ? reach_of(sampled, all[table], totals.row_weight(table)) : Range{1, 1});
    terms_.push_back(has_values && !sampled.whole() ? some_terms(sampled, all[table], totals.row_weight(table))
                                                    : std::vector<double>());
    const TableDesign& design = totals.design().tables[table];
    Moments& moments = moments_.emplace_back();
    double weights = 0;
    for (const SampledRow& row : all[table]) {
      const RowDesign* own = design.rows.empty() ? nullptr : &design.rows[design.index(row)];
      const double weight = own == nullptr ? sampled.count(row) : own->own_weight * own->key_weight;
      if (!(weight > 0) || !std::isfinite(row.value)) continue;
      weights += weight;
      const double step = row.value - moments.mean;
      moments.mean += step * weight / weights;
      moments.variance += (step * (row.value - moments.mean) - moments.variance) * weight / weights;
    }
  }
}

// A skewed column's mean lies largely in a tail that a few dozen rows often miss, and their variance misses it too.
Range ValueFigures::group_reach(const JoinRows& rows, size_t table) const {
  const Range own = reach_of(totals_.join().tables[table], rows[table], totals_.row_weight(table));
  const std::vector<double>& all = terms_[table];
  const auto with_tail = [&](double end, std::span<const double> tail) {
    const auto size = static_cast<double>(tail.size());
    const bool by_chance =
        size > 0 && std::pow(1 - size / static_cast<double>(all.size()), rows[table].size()) > least_chance_of_lack;
    return by_chance ? std::accumulate(tail.begin(), tail.end(), 0.0) / size : end;
  };
  if (own.low > own.high) return own;
  return {with_tail(own.low, {all.begin(), std::ranges::lower_bound(all, own.low)}),
          with_tail(own.high, {std::ranges::upper_bound(all, own.high), all.end()})};
}

bool ValueFigures::shows_little(const JoinRows& all, size_t table) const {
  const auto [negatives, positives] = few_of_sign(all[table]);
  return !totals_.exact() && !totals_.join().tables[table].whole() &&
         (negatives || positives || extremes_[table].single());
}

void ValueFigures::allow_for(const JoinRows& all, size_t table, const SampledTable& unfiltered,
                             const SampledRows& others) {
  const Range reach = reach_of(unfiltered, others, totals_.row_weight(table));
  const bool few = static_cast<double>(all[table].size()) < few_valued_rows || extremes_[table].single();
  reaches_[table] = few ? covering(reaches_[table], reach) : with_rare_signs(reaches_[table], all[table], reach);
}

double ValueFigures::likely_mean(JoinRows rows, size_t table, double sampled, const Total& count) const {
  const Moments& model = moments_[table];
  if (count.tuples == 0 || count.value <= 0) return model.mean;
  for (SampledRow& row : rows[table]) row.value -= model.mean;
  // Taken about the model's mean, the variance does not vanish where few rows are sampled.
  const double variance = totals_.sampled_sum(rows).variance / (count.value * count.value);
  const double at_least = count.entries() < few_valued_rows ? model.variance / count.entries() : 0;
  return shrink_to_model(sampled, std::max(variance, at_least), model.mean);
}

Range ValueFigures::plausible_values(const JoinRows& rows, size_t table, double tuples) const {
  const Range own = group_reach(rows, table);
  return tuples < few_valued_rows || extremes_of(rows[table]).single()
             ? reaches_[table]
             : with_rare_signs(own, rows[table], reaches_[table]);
}

Range ValueFigures::possible_values(const JoinRows& rows, size_t table) const {
  return totals_.exact() ? extremes_of(rows[table]) : covering(extremes_[table], reaches_[table]);
}

/// Infinities and NaNs would spread through products with 0, so they are added up apart.
double ValueFigures::take_non_finite(JoinRows& rows) const {
  const auto non_finite = [](const SampledRow& row) { return !std::isfinite(row.value); };
  double sum = 0;
  for (size_t table = 0; table < rows.size(); ++table) {
    if (std::none_of(rows[table].begin(), rows[table].end(), non_finite)) continue;
    const std::vector<double> tuples = totals_.tuples(rows, table);
    for (size_t i = 0; i < tuples.size(); ++i)
      sum += tuples[i] > 0 && non_finite(rows[table][i]) ? rows[table][i].value : 0;
    std::erase_if(rows[table], non_finite);
  }
  return sum;
}

// The intervals are for sums of terms of one sign, so each pattern of signs among the tables is taken apart.
Estimate ValueFigures::signed_part(const JoinRows& rows, bool negative, const Total& count) const {
  uint32_t signed_tables = 0;
  for (size_t table = 0; table < rows.size(); ++table) signed_tables |= reaches_[table].low < 0 ? 1U << table : 0;
  Estimate sum = Estimate::exactly(0);
  for (uint32_t negatives = 0; negatives <= signed_tables; ++negatives) {
    if ((negatives & ~signed_tables) != 0 || (std::popcount(negatives) % 2 == 1) != negative) continue;
    JoinRows part = rows;
    for (size_t table = 0; table < part.size(); ++table) {
      std::erase_if(part[table], [&](const SampledRow& row) {
        return row.value == 0 || (row.value < 0) != ((negatives >> table & 1) != 0);
      });
      for (SampledRow& row : part[table]) row.value = std::abs(row.value);
    }
    Total total = totals_.total(part);
    total.next_term = count.next_term;
    double largest = 1;
    for (size_t table = 0; table < part.size(); ++table) {
      const Range values = total.entries() < few_valued_rows ? reaches_[table]
                           : (valued_ >> table & 1) != 0     ? group_reach(rows, table)
                                                             : Range{1, 1};
      largest *= std::max((negatives >> table & 1) != 0 ? -values.low : values.high, 0.0);
    }
    const Range interval = total.exact ? Range{total.value, total.value} : total.interval(confidence_, largest);
    const double value = std::max(total.value, 0.0);
    sum = {sum.value + value, sum.low + std::min(interval.low, value), sum.high + std::max(interval.high, value),
           sum.exact && total.exact};
  }
  return sum;
}

Cell ValueFigures::magnitude(JoinRows rows, bool negative) const {
  take_non_finite(rows);
  return Cell::of(signed_part(rows, negative, totals_.total(counting(rows))), whole_numbers_);
}

bool ValueFigures::has_negatives() const {
  return std::ranges::any_of(reaches_, [](Range range) { return range.low < 0; });
}

Cell ValueFigures::sum(const JoinRows& all, const SampledSize& size, std::optional<size_t> table) const {
  const Total& count = size.total;
  if (count.exact && count.tuples == 0) return {};
  JoinRows rows = all;
  if (const double special = take_non_finite(rows); special != 0)
    return count.exact ? Cell{Datum::of_real(special)} : Cell::between(Datum::of_real(special), {}, {});
  const Estimate up = signed_part(rows, false, count);
  const Estimate down = signed_part(rows, true, count);
  if (count.exact) return arithmetic("-", Cell::of(up, whole_numbers_), Cell::of(down, whole_numbers_));
  const bool no_values =
      std::any_of(extremes_.begin(), extremes_.end(), [](Range range) { return range.low > range.high; });
  const double value = up.value - down.value;
  const Range interval = no_values ? Range{-unbounded, unbounded}
                                   : Range{value - std::hypot(up.value - up.low, down.high - down.value),
                                           value + std::hypot(up.high - up.value, down.value - down.low)};
  Cell noted = Cell::between({}, {}, {}, notes_for(count.entries()));
  if (count.tuples == 0) noted = or_null(std::move(noted));
  double mean = count.value > 0 ? value / count.value : 0;
  const bool modelled = table && rows.size() > 1 && !no_values && size.size >= 1;
  if (modelled) mean = likely_mean(rows, *table, mean, count);
  const double scaled = mean * size.size;
  return derived(count.tuples == 0 && !modelled ? Datum() : Datum::of_real(scaled),
                 {std::min(interval.low, scaled), std::max(interval.high, scaled)}, {&noted, 1});
}

// The average is a ratio of two totals, so its variance is that of the total of the residuals, over the count squared.
// Each end also allows for one more row with the most extreme value that is plausible.
Cell ValueFigures::average(const JoinRows& all, size_t table, double stray_rows) const {
  const Total count = totals_.total(counting(all));
  if (count.exact)
    return arithmetic("/", sum(all, {count, count.value}), {count.tuples == 0 ? Datum() : Datum::of_real(count.value)});
  JoinRows rows = all;
  if (const double special = take_non_finite(rows); special != 0) return Cell::between(Datum::of_real(special), {}, {});
  if (count.tuples == 0 || count.value <= 0) return Cell::between({}, {}, {}, notes_for(0));
  const double sampled_rows = totals_.sampled_sum(counting(rows)).value;
  if (!(sampled_rows > 0)) return Cell::between({}, {}, {}, notes_for(0));
  const double mean = extremes_of(rows[table]).clamp(totals_.sampled_sum(rows).value / sampled_rows);
  const Range values = plausible_values(rows, table, count.entries());
  for (SampledRow& row : rows[table]) row.value -= mean;
  const double variance = totals_.sampled_sum(rows).variance;
  const double terms = std::min(count.entries(), count.value * count.value / std::max(count.variance, 1.0));
  const double radius = student_radius(std::max(terms - 1, 1.0), confidence_);
  const auto reach = [&](double extreme) {
    const double term = count.tuple_weight * std::abs(extreme - mean);
    const double imputed = (count.imputed.value + count.imputed.above) / (count.value + count.imputed.above);
    return (term + radius * std::sqrt(variance + term * term)) / (sampled_rows + count.tuple_weight) +
           imputed * std::abs(extreme - mean);
  };
  // Values of one sign are taken to have it where they were not seen, too.
  const Range signs = {reaches_[table].low < 0 ? -unbounded : 0, reaches_[table].high > 0 ? unbounded : 0};
  const double stray = stray_rows / (count.value + stray_rows);
  const double below = stray * std::max(mean - reaches_[table].low, 0.0);
  const double above = stray * std::max(reaches_[table].high - mean, 0.0);
  std::vector<std::string> notes = notes_for(count.entries());
  if (below + above > reach(values.low) + reach(values.high))
    notes.emplace_back(
        "a table did not keep some keys that are frequent in another, so any group may have their rows; "
        "raise sample_bytes until that table is whole");
  const Cell noted = Cell::between({}, {}, {}, notes);
  return derived(Datum::of_real(mean),
                 {signs.clamp(mean - reach(values.low) - below), signs.clamp(mean + reach(values.high) + above)},
                 {&noted, 1});
}

Cell sampled_extreme(const JoinTotals& totals, const JoinRows& rows, size_t table, SampledExpression& values,
                     Reading reading, bool greatest) {
  const std::vector<double> tuples = totals.tuples(rows, table);
  Datum best;
  Datum best_read;
  for (size_t i = 0; i < tuples.size(); ++i) {
    if (tuples[i] == 0) continue;
    const Datum& value = values.at(rows[table][i]).value;
    if (value.is_null() || value == best) continue;
    Datum read = read_as(value, reading);
    if (!best.is_null() && (greatest ? compare(read, best_read) <= 0 : compare(read, best_read) >= 0)) continue;
    best = value;
    best_read = std::move(read);
  }
  if (totals.exact()) return {best};
  return Cell::between(
      best, greatest ? best : Datum(), greatest ? Datum() : best,
      {fmt::format("this is the {} of the sampled rows, and so only a bound", greatest ? "greatest" : "least")});
}

}  // namespace synopsis::core
