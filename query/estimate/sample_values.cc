#include "query/estimate/sample_values.h"

#include <cmath>

#include "engine/stats/intervals.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {
namespace {

Range extremes_of(const SampledRows& rows) {
  Range range = {unbounded, -unbounded};
  for (const SampledRow& row : rows) {
    if (std::isfinite(row.value)) range = {std::min(range.low, row.value), std::max(range.high, row.value)};
  }
  return range;
}

/// The same, for what one more row could add. A row that was likelier to be sampled for its size adds as much less.
Range reach_of(const SampledTable& table, const SampledRows& rows) {
  Range range = {unbounded, -unbounded};
  for (const SampledRow& row : rows) {
    const SampledPart& part = table.parts[row.part];
    const double value = row.value / (part.data().whole() ? 1 : part.sample->strata().size_boosts[row.row]);
    if (std::isfinite(value)) range = {std::min(range.low, value), std::max(range.high, value)};
  }
  return range;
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
    extremes_.push_back((valued >> table & 1) != 0 ? extremes_of(all[table]) : Range{1, 1});
    reaches_.push_back((valued >> table & 1) != 0 ? reach_of(totals.join().tables[table], all[table]) : Range{1, 1});
    const TableDesign& design = totals.design().tables[table];
    Moments& moments = moments_.emplace_back();
    double weights = 0;
    for (const SampledRow& row : all[table]) {
      const RowDesign* own = design.rows.empty() ? nullptr : &design.rows[design.index(row)];
      const double weight = own == nullptr ? totals.join().tables[table].count(row) : own->own_weight * own->key_weight;
      if (!(weight > 0) || !std::isfinite(row.value)) continue;
      weights += weight;
      const double step = row.value - moments.mean;
      moments.mean += step * weight / weights;
      moments.variance += (step * (row.value - moments.mean) - moments.variance) * weight / weights;
    }
  }
}

void ValueFigures::allow_for(size_t table, const SampledTable& unfiltered, const SampledRows& others) {
  const Range reach = reach_of(unfiltered, others);
  reaches_[table] = {std::min(reaches_[table].low, reach.low), std::max(reaches_[table].high, reach.high)};
}

double ValueFigures::likely_mean(JoinRows rows, size_t table, double sampled, const Total& count) const {
  const Moments& model = moments_[table];
  if (count.tuples == 0 || count.value <= 0) return model.mean;
  for (SampledRow& row : rows[table]) row.value -= model.mean;
  // Taken about the model's mean, the variance does not vanish where few rows are sampled.
  const double variance = totals_.sampled_sum(rows).variance / (count.value * count.value);
  const double at_least = count.tuples < few_valued_rows ? model.variance / count.tuples : 0;
  return shrink_to_model(sampled, std::max(variance, at_least), model.mean);
}

Range ValueFigures::plausible_values(const JoinRows& rows, size_t table, double tuples) const {
  const Range own = reach_of(totals_.join().tables[table], rows[table]);
  return tuples < few_valued_rows || own.single() ? reaches_[table] : own;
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
  for (size_t table = 0; table < rows.size(); ++table) signed_tables |= extremes_[table].low < 0 ? 1U << table : 0;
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
      const Range values = total.tuples < few_valued_rows ? reaches_[table]
                           : (valued_ >> table & 1) != 0  ? reach_of(totals_.join().tables[table], part[table])
                                                          : Range{1, 1};
      largest *=
          total.tuples < few_valued_rows && (negatives >> table & 1) != 0 ? -values.low : std::max(values.high, 0.0);
    }
    const Range interval = total.exact ? Range{total.value, total.value} : total.interval(confidence_, largest);
    const double value = std::max(total.value, 0.0);
    sum = {sum.value + value, sum.low + std::min(interval.low, value), sum.high + std::max(interval.high, value),
           sum.exact && total.exact};
  }
  return sum;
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
  Cell noted = Cell::between({}, {}, {}, notes_for(count.tuples));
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
  const Range values = plausible_values(rows, table, count.tuples);
  for (SampledRow& row : rows[table]) row.value -= mean;
  const double variance = totals_.sampled_sum(rows).variance;
  const double terms = std::min(count.tuples, count.value * count.value / std::max(count.variance, 1.0));
  const double radius = student_radius(std::max(terms - 1, 1.0), confidence_);
  const auto reach = [&](double extreme) {
    const double term = count.tuple_weight * std::abs(extreme - mean);
    const double imputed = (count.imputed.value + count.imputed.above) / (count.value + count.imputed.above);
    return (term + radius * std::sqrt(variance + term * term)) / (sampled_rows + count.tuple_weight) +
           imputed * std::abs(extreme - mean);
  };
  // Values of one sign are taken to have it where they were not seen, too.
  const Range signs = {extremes_[table].low < 0 ? -unbounded : 0, extremes_[table].high > 0 ? unbounded : 0};
  const double stray = stray_rows / (count.value + stray_rows);
  const double below = stray * std::max(mean - reaches_[table].low, 0.0);
  const double above = stray * std::max(reaches_[table].high - mean, 0.0);
  std::vector<std::string> notes = notes_for(count.tuples);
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
