#include "engine/families/sample/estimators/join_totals.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/families/sample/estimators/coincidences.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

using Weigh = JoinSums::Weigh;

/// Calibration can leave no residual at all, as when every sampled row passes. The lower end then still allows for rows
/// that fail and were not seen, up to this share of the value.
constexpr double most_unseen_loss = 0.25;

Margin rows_margin(const SampledTable& table) {
  Margin margin = {all_rows(table), {}};
  for (const SampledPart& part : table.parts)
    margin.totals.push_back(part.rows_known ? std::optional(part.rows) : std::nullopt);
  return margin;
}

/// For each part, the most of a margin's total that its sample can lack.
std::vector<double> unsampled(const SampledTable& table, const Margin& margin) {
  std::vector<double> left;
  for (size_t part = 0; part < table.parts.size(); ++part)
    left.push_back(table.parts[part].data().whole() ? 0 : margin.totals[part].value_or(unbounded));
  for (const SampledRow& row : margin.rows)
    left[row.part] = std::max(left[row.part] - table.count(row) * row.value, 0.0);
  return left;
}

double sum_of(std::span<const double> numbers) { return std::accumulate(numbers.begin(), numbers.end(), 0.0); }

/// The most rows that pass a table's conditions and are not sampled.
double unsampled_rows(const SampledTable& table) {
  if (table.is_set()) return unbounded;
  std::vector<double> least;
  for (const SampledPart& part : table.parts) {
    const std::vector<int64_t>& counts = part.data().counts;
    least.push_back(
        part.data().whole() ? 0 : std::max(part.rows - std::accumulate(counts.begin(), counts.end(), 0.0), 0.0));
  }
  for (const Margin& margin : table.margins)
    std::ranges::transform(least, unsampled(table, margin), least.begin(),
                           [](double a, double b) { return std::min(a, b); });
  return sum_of(least);
}

const Margin* tightest_of(std::span<const Margin> margins) {
  const auto found = std::ranges::min_element(margins, {}, [](const Margin& each) { return each.rows.size(); });
  return found == margins.end() ? nullptr : &*found;
}

/// The rows that a margin is known to have beyond what its sampled rows stand for.
struct Shortfall {
  double rows = 0;
  double beyond_noise = 0;
};
Shortfall shortfall_of(const Margin& margin, const TableDesign& design) {
  double rows = 0;
  double variance = 0;
  for (const std::optional<double>& total : margin.totals) rows += total.value_or(0);
  for (const SampledRow& row : margin.rows) {
    const RowDesign& own = design.rows[design.index(row)];
    const double weight = margin.totals[row.part] ? row.value * own.own_weight * own.key_weight : 0;
    rows -= weight;
    variance += weight * std::max(weight - 1, 0.0);
  }
  return {std::max(rows, 0.0), std::max(rows - 2 * std::sqrt(variance), 0.0)};
}

/// The weight that one more row must have for an interval to cover what the margins show the sample to lack. It reaches
/// about three such rows above a few, and two above more.
double weight_for_missed_rows(const SampledTable& table, const TableDesign& design) {
  constexpr size_t few_rows = 32;
  const Margin* const tightest = tightest_of(table.margins);
  const double most_copies = table.most_copies();
  if (most_copies == 1)
    return tightest != nullptr && tightest->rows.size() < few_rows ? shortfall_of(*tightest, design).beyond_noise / 3
                                                                   : 0;
  // They may be the copies of one row, and that may have more than any that was sampled.
  double rows = 0;
  for (const Margin* margin : {tightest, tightest_of(table.rough_margins)}) {
    const Shortfall lack = margin == nullptr ? Shortfall() : shortfall_of(*margin, design);
    rows = std::max(rows, lack.beyond_noise > 0 ? lack.rows : std::min(lack.rows, most_copies - 1));
  }
  for (const Margin& margin : table.frequent_margins) rows = std::max(rows, shortfall_of(margin, design).rows);
  return rows / 2;
}

/// For each part, the share of its rows that its sample lacks. Only that of a whole part is 0.
std::vector<double> missed_shares(const SampledTable& table) {
  constexpr double least = 1e-3;
  std::vector<double> shares;
  for (const SampledPart& part : table.parts) {
    const std::vector<int64_t>& counts = part.data().counts;
    const double kept = std::accumulate(counts.begin(), counts.end(), 0.0) / std::max(part.rows, 1.0);
    shares.push_back(part.data().whole() ? 0 : std::max(1 - kept, least));
  }
  return shares;
}

double product_of(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

}  // namespace

Range Total::interval(double confidence, double largest_value) const {
  const double sampled = std::max(value, 0.0);
  const double one_more = std::max(largest_term, std::max({tuple_weight - 1, next_term, 1.0}) * largest_value);
  Range range = sum_interval(sampled, variance, one_more, confidence);
  if (multiplies_errors && sampled > 0) {
    const double relative_error = std::min(std::sqrt(variance) / sampled, 1.0);
    range.high = std::max(range.high, sampled * std::exp(normal_radius(confidence) * relative_error));
  }
  const double tail = (1 - confidence) / 2;
  const double unseen_loss = std::min(-std::log(tail) * one_more, most_unseen_loss * sampled);
  // What the known sums added may be the copies of one row that fails. The rest is bounded as n hits in n trials are.
  const double backed = sampled - std::min(uncalibrated.added, (uncalibrated.most_copies - 1) * largest_value);
  range.low = std::min({range.low, sampled - unseen_loss, backed * std::pow(tail, 1 / uncalibrated.terms)});
  const double stretch = imputed.below + imputed.above > 0 ? normal_radius(confidence) / normal_radius(0.95) : 0;
  // The imputed part is often all or nothing, so its reach is added whole.
  return {std::max(range.low - stretch * imputed.below, 0.0), range.high + stretch * imputed.above};
}

/// A workspace for one thread, until this ends.
class JoinTotals::Lease {
 public:
  explicit Lease(const JoinTotals& totals) : totals_(totals) {
    {
      const std::lock_guard lock(totals.mutex_);
      if (!totals.idle_.empty()) own_.splice(own_.end(), totals.idle_, totals.idle_.begin());
    }
    if (own_.empty()) own_.push_back({{totals.join_, *totals.design_}, Influences(*totals.design_)});
  }
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() {
    const std::lock_guard lock(totals_.mutex_);
    totals_.idle_.splice(totals_.idle_.begin(), own_);
  }

  Workspace& operator*() { return own_.front(); }

 private:
  const JoinTotals& totals_;
  std::list<Workspace> own_;
};

JoinTotals::JoinTotals(const SampledJoin& join, const JoinRows& rows, const DesignSource& designs, const Budget& budget)
    : join_(join),
      budget_(budget),
      design_(designs(join)),
      imputation_(join, *design_),
      calibration_(design_->sources),
      row_weights_(join.tables.size(), 1),
      usual_weights_(row_weights_),
      nothing_{.ceiling = 0, .exact = join.whole()} {
  if (nothing_.exact) return;
  use_margins(rows);
  calibration_.finish();
  nothing_.exact = nothing_.ceiling == 0;
  nothing_.multiplies_errors = std::ranges::count(join.tables, false, &SampledTable::whole) > 1;
  for (size_t table = 0; table < rows.size(); ++table) {
    const SampledTable& own = join.tables[table];
    if (own.whole()) continue;
    usual_weights_[table] = find_usual_weight(table);
    row_weights_[table] = std::max(usual_weights_[table], 1 + weight_for_missed_rows(own, design_->tables[table]));
    const double copies = own.most_copies();
    if (copies > 1) repeating_.push_back(table);
    nothing_.uncalibrated.most_copies = std::max(nothing_.uncalibrated.most_copies, copies);
  }
  nothing_.tuple_weight = weight_of_one_more(rows);
}

unsigned JoinTotals::threads() const {
  constexpr size_t most_bytes = size_t{256} << 20;
  size_t bytes = (design_->sources + 1) * (sizeof(double) + sizeof(uint32_t));
  for (size_t group = 0; group < design_->groups.size(); ++group)
    bytes += design_->groups[group].slots.size() * join_.shape.groups[group].size() * sizeof(double);
  return std::min<size_t>(join_.threads(), 1 + most_bytes / bytes);
}

void JoinTotals::add_control(size_t table, const Margin& margin, Influences& influences) {
  const TableDesign& design = design_->tables[table];
  influences.clear();
  double estimate = 0;
  double truth = 0;
  for (const std::optional<double>& total : margin.totals) truth += total.value_or(0);
  for (const SampledRow& row : margin.rows) {
    if (!margin.totals[row.part]) continue;
    const RowDesign& own = design.rows[design.index(row)];
    const double term = row.value * own.own_weight * own.key_weight;
    estimate += term;
    influences.add(table, design.index(row), term, true);
  }
  influences.finish_table(table);
  calibration_.add_control(influences, estimate, truth);
}

Margin JoinTotals::lookup_margin(size_t group, const JoinSums& sums) const {
  const size_t root = design_->root;
  const SampledTable& table = join_.tables[root];
  const std::vector<std::string>& key = join_.key_of(group, root);
  const auto looked_up = [&](uint32_t slot) { return sums.product(group, slot, ~(1U << root)); };
  Margin margin;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    const SampleData& data = table.parts[part].data();
    std::optional<double>& total = margin.totals.emplace_back();
    if (key.size() > 1 || (!data.whole() && !data.key(key[0])->tally.complete())) continue;
    total = 0;
    for (uint32_t row = 0; row < data.size(); ++row) {
      const double value = looked_up(design_->tables[root].slots[group][design_->tables[root].index({part, row})]);
      if (value != 0) margin.rows.push_back({part, row, 0, value});
      if (data.whole()) *total += value * static_cast<double>(data.counts[row]);
    }
    for (size_t i = 0; !data.whole() && i < data.key(key[0])->tally.strata.size(); ++i) {
      const Stratum& stratum = data.key(key[0])->tally.strata[i];
      if (const uint32_t* slot = design_->groups[group].slots.find(stratum.value))
        *total += looked_up(*slot) * static_cast<double>(stratum.rows);
    }
  }
  return margin;
}

// Margins calibrate the totals, and bound the rows that are not sampled.
void JoinTotals::use_margins(const JoinRows& rows) {
  Lease lease(*this);
  auto& [sums, influences] = *lease;
  uint32_t sampled = 0;
  double all_tuples = 1;
  double spare_rows = 0;
  for (size_t table = 0; table < rows.size(); ++table) {
    const SampledTable& own = join_.tables[table];
    double passing = 0;
    for (const SampledRow& row : rows[table]) passing += own.count(row);
    const double spare = own.whole() ? 0 : unsampled_rows(own);
    // A set has each key at most once.
    all_tuples = product_of(all_tuples, own.is_set() ? 1 : passing + spare);
    spare_rows += spare;
    if (own.whole()) continue;
    sampled |= 1U << table;
    if (design_->tables[table].rows.empty()) continue;
    budget_.check();
    add_control(table, rows_margin(own), influences);
    for (const Margin& margin : own.margins) add_control(table, margin, influences);
    for (const Margin& margin : own.rough_margins) add_control(table, margin, influences);
  }
  most_tuples_ = all_tuples;
  nothing_.ceiling = spare_rows == 0 ? 0 : all_tuples;
  // Behind some of the root's groups all tables are whole, so they are a function of its key.
  const size_t root = design_->root;
  std::vector<size_t> branch(rows.size());
  std::vector<bool> whole_behind(design_->groups.size(), true);
  for (const JoinStep& step : design_->steps) {
    branch[step.table] = step.parent == root ? step.group : branch[step.parent];
    if ((sampled >> step.table & 1) != 0) whole_behind[branch[step.table]] = false;
  }
  sums.pass_up(rows, Weigh::tuples);
  double most_by_lookups = 1;
  double most_spare = spare_rows;
  for (const size_t group : join_.shape.groups_of(root)) {
    if (!whole_behind[group]) continue;
    const Margin margin = lookup_margin(group, sums);
    if (!design_->tables[root].rows.empty()) add_control(root, margin, influences);
    double most = 0;
    const std::vector<size_t>& members = join_.shape.groups[group];
    for (const uint32_t slot : sums.slots_sent(group, members[members[0] == root ? 1 : 0]))
      most = std::max(most, sums.product(group, slot, ~(1U << root)));
    most_by_lookups *= most;
    if (most > 0) most_spare = std::min(most_spare, sum_of(unsampled(join_.tables[root], margin)) / most);
  }
  if (most_by_lookups == 0) nothing_.ceiling = 0;
  if (sampled == 1U << root) nothing_.ceiling = std::min(nothing_.ceiling, product_of(most_spare, most_by_lookups));
}

// The mean weight of a table's rows, as a random row that was not sampled would have it, among those of its tightest
// margin.
double JoinTotals::find_usual_weight(size_t table) const {
  const SampledTable& own = join_.tables[table];
  const TableDesign& design = design_->tables[table];
  double weights = 0;
  double squares = 0;
  const std::vector<double> missed = missed_shares(own);
  const auto add = [&](const SampledRow& sampled) {
    const size_t row = design.index(sampled);
    if (design.rows[row].pinned) return;
    const double stands_for = missed[sampled.part] * design.rows[row].own_weight * design.rows[row].key_weight;
    weights += stands_for;
    squares += stands_for * design.weights[row];
  };
  const Margin* const tightest = tightest_of(own.margins);
  constexpr size_t enough_rows = 8;
  if (tightest != nullptr && tightest->rows.size() >= enough_rows) {
    std::ranges::for_each(tightest->rows, add);
  } else {
    for (uint32_t part = 0; part < own.parts.size(); ++part) {
      for (uint32_t row = 0; missed[part] > 0 && row < own.parts[part].data().size(); ++row) add({part, row});
    }
  }
  double least_chance = 1;
  double copies = 1;
  for (const SampledPart& part : own.parts) {
    const SampleData& data = part.data();
    if (!data.whole()) copies = std::max(copies, part.copies);
    least_chance =
        std::min(least_chance, own.is_set() ? kept_share(data.keys[0].threshold) : draw_chance(data.uniform_threshold));
  }
  return std::max(weights > 0 && own.rows_known() ? squares / weights : copies / least_chance, 1.0);
}

double JoinTotals::weight_of_one_more(const JoinRows& rows) const {
  double weight = std::accumulate(row_weights_.begin(), row_weights_.end(), 1.0, std::multiplies<>());
  for (const JoinStep& step : design_->steps) {
    const SampledTable& own = join_.tables[step.table];
    if (!own.whole()) continue;
    double passing = 0;
    for (const SampledRow& row : rows[step.table]) passing += own.count(row);
    weight *= std::max(passing / design_->weighting->groups[step.group].profiles[step.table]->values, 1.0);
  }
  return weight;
}

double JoinTotals::find_influences(const JoinRows& rows, Workspace& space) const {
  auto& [sums, influences] = space;
  influences.clear();
  double unseen = 0;
  for (size_t table = 0; table < rows.size(); ++table) {
    const TableDesign& design = design_->tables[table];
    if (design.rows.empty()) continue;
    for (const SampledRow& row : rows[table])
      influences.add(table, design.index(row), sums.term(table, row), design.carries_key_weight);
    const double in_strata = influences.finish_table(table);
    if (join_.tables[table].filtered || join_.shape.groups_of(table).size() > 1) unseen += in_strata;
  }
  return unseen;
}

Calibration::Adjusted JoinTotals::sampled_sum(const JoinRows& rows) const {
  budget_.check();
  Lease lease(*this);
  auto& [sums, influences] = *lease;
  const double sum = sums.pass_up(rows, Weigh::estimates);
  if (!design_->root_suffices) sums.pass_down(rows);
  const double unseen = find_influences(rows, *lease);
  const Calibration::Adjusted adjusted = calibration_.adjust(sum, influences);
  return {adjusted.value, adjusted.variance + unseen};
}

// Each group's blind keys add a share to the total, and the shares of different groups multiply.
void JoinTotals::impute(const JoinRows& rows, const JoinSums& sums, Total& total) const {
  const double sampled = total.value;
  for (size_t group = 0; group < design_->groups.size(); ++group) {
    if (design_->groups[group].dominant.empty()) continue;
    const Imputed found = imputation_.of(group, rows, sums);
    const double so_far = sampled > 0 ? total.value / sampled : 1;
    const double growth = sampled > 0 ? 1 + found.value / sampled : 1;
    total.imputed.below = std::hypot(total.imputed.below * growth, found.below * so_far);
    total.imputed.above = std::hypot(total.imputed.above * growth, found.above * so_far);
    total.value += found.value * so_far;
    total.variance = total.variance * growth * growth + found.variance * so_far * so_far;
  }
  total.imputed.value = total.value - sampled;
}

Total JoinTotals::total(const JoinRows& rows) const {
  budget_.check();
  Lease lease(*this);
  auto& [sums, influences] = *lease;
  Total total = nothing_;
  total.tuples = sums.pass_up(rows, Weigh::tuples);
  total.ceiling = std::max(std::min(total.ceiling + total.tuples, most_tuples_), total.tuples);
  if (total.exact) {
    total.value = sums.pass_up(rows, Weigh::values);
    return total;
  }
  for (const size_t table : repeating_) {
    double copies = 0;
    for (const SampledRow& row : rows[table]) copies += join_.tables[table].count(row);
    if (copies > 0) total.copies *= copies / static_cast<double>(rows[table].size());
  }
  const double raw = sums.pass_up(rows, Weigh::estimates);
  if (!design_->root_suffices) sums.pass_down(rows);
  const double unseen = find_influences(rows, *lease);
  const Correction correction = correct_coincidences(join_, *design_, sums, influences, rows, raw, total.tuples);
  const Calibration::Adjusted adjusted = calibration_.adjust(raw, influences);
  const double calibrated = std::max(adjusted.value, 0.0);
  total.value = calibrated * correction.factor;
  total.variance = (adjusted.variance + unseen) * correction.error_factor * correction.error_factor +
                   calibrated * calibrated * correction.variance;
  double squares = 0;
  for (const uint32_t source : influences.sources()) {
    total.largest_term = std::max(total.largest_term, influences.of(source) * correction.error_factor);
    squares += influences.of(source) * influences.of(source);
  }
  if (squares > 0 && raw > 0) total.uncalibrated.terms = raw * raw / squares;
  total.uncalibrated.added = std::max(calibrated - raw, 0.0) * correction.factor;
  impute(rows, sums, total);
  total.fanouts = find_fanouts(join_, *design_, rows, sums);
  total.next_term = next_term(join_, *design_, total.fanouts);
  return total;
}

Total JoinTotals::without_copies(const JoinRows& rows, const Total& total, std::optional<size_t> table) const {
  std::optional<JoinRows> single;
  double weight = total.tuple_weight;
  for (const size_t each : table ? std::vector{*table} : repeating_) {
    const SampledTable& own = join_.tables[each];
    if (std::ranges::all_of(rows[each], [&](const SampledRow& row) { return own.count(row) == 1; })) continue;
    if (!single) single = rows;
    weight *= usual_weights_[each] / row_weights_[each];
    for (SampledRow& row : (*single)[each]) row.value /= own.count(row);
  }
  if (!single) return total;
  Total entries = this->total(*single);
  entries.tuple_weight = weight;
  entries.imputed.above =
      std::max(entries.imputed.above, total.imputed.value + total.imputed.above - entries.imputed.value);
  return entries;
}

Total JoinTotals::part_of(const Total& whole, size_t table, const JoinRows& rows) const {
  Total part = total(rows);
  if (part.exact) return part;
  take_outer_fanouts(join_.shape, table, whole.fanouts, part.fanouts);
  part.next_term = next_term(join_, *design_, part.fanouts);
  return part;
}

std::vector<double> JoinTotals::tuples(const JoinRows& rows, size_t table) const {
  Lease lease(*this);
  JoinSums& sums = (*lease).sums;
  sums.pass_up(rows, Weigh::tuples);
  if (table != design_->root) sums.pass_down(rows);
  std::vector<double> tuples;
  tuples.reserve(rows[table].size());
  for (const SampledRow& row : rows[table]) tuples.push_back(sums.term(table, row));
  return tuples;
}

}  // namespace synopsis::core
