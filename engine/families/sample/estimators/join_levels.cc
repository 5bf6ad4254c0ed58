#include "engine/families/sample/estimators/join_levels.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/stats/intervals.h"
#include "engine/stats/shrinkage.h"

namespace synopsis::core {
namespace {

double counted_rows(const SampledTable& table, const SampledRows& rows) {
  double sum = 0;
  for (const SampledRow& row : rows) sum += table.count(row);
  return sum;
}

/// Its rows that pass are known.
bool is_plain(const SampledTable& table) { return table.whole() || (!table.filtered && table.margins.empty()); }

}  // namespace

double shrink_total(const Total& total, double model) {
  if (total.exact || !std::isfinite(model)) return total.value;
  model = std::clamp(model, total.tuples, total.ceiling);
  // The variance of a sampled total grows with it, so it is taken as it would be if the model were true.
  double variance = total.value > 0 ? total.variance * model / total.value : 0;
  if (total.value < model / 2) variance = std::max(variance, (model - total.value) * (total.tuple_weight - 1));
  // What is imputed is no evidence against the model, as far as it could be wrong in either direction.
  variance += std::pow(std::min(total.imputed.below, total.imputed.above) / normal_radius(0.95), 2);
  return shrink_to_model(total.value, variance, model);
}

struct JoinLevels::Level {
  std::vector<size_t> tables;  ///< In the whole join.
  SampledJoin join;
  std::optional<JoinTotals> totals{};
  Total total{};

  JoinRows rows_from(const JoinRows& all) const {
    JoinRows rows;
    for (const size_t table : tables) rows.push_back(all[table]);
    return rows;
  }
};

JoinLevels::JoinLevels(const JoinTotals& totals, const JoinRows& rows, const DesignSource& designs,
                       const Budget& budget)
    : totals_(totals), join_(totals.join()), rows_(rows), designs_(designs), budget_(budget) {
  if (totals.exact() || !std::ranges::all_of(join_.tables, &SampledTable::rows_known)) {
    total_ = totals.total(rows);
    return;
  }
  tables_.resize(join_.tables.size());
  groups_.resize(join_.shape.groups.size());
  plain_sizes_.resize(groups_.size());
  // The longest steps go first.
  parallel_for(groups_.size() + tables_.size() + 1, totals.threads(), [&](size_t step) {
    if (step < groups_.size()) return estimate_group(step);
    if (step < groups_.size() + tables_.size()) return estimate_table(step - groups_.size());
    total_ = totals.total(rows);
  });
  find_sizes();
}

JoinLevels::~JoinLevels() = default;

SampledJoin JoinLevels::join_of(std::span<const size_t> tables, std::optional<size_t> group) const {
  SampledJoin join = {{tables.size(), {}}, {}, {}};
  for (const size_t table : tables) join.tables.push_back(join_.tables[table]);
  if (!group) return join;
  join.shape.groups.emplace_back(tables.size());
  std::iota(join.shape.groups[0].begin(), join.shape.groups[0].end(), 0);
  join.columns.push_back(join_.columns[*group]);
  return join;
}

std::unique_ptr<JoinLevels::Level> JoinLevels::make_level(std::vector<size_t> tables,
                                                          std::optional<size_t> group) const {
  if (tables.size() == join_.tables.size()) return nullptr;
  auto level = std::make_unique<Level>();
  level->join = join_of(tables, group);
  level->tables = std::move(tables);
  level->totals.emplace(level->join, level->rows_from(rows_), designs_, budget_);
  return level;
}

const Total& JoinLevels::total_of(const std::unique_ptr<Level>& level) const { return level ? level->total : total_; }

const JoinTotals& JoinLevels::totals_of(const std::unique_ptr<Level>& level) const {
  return level ? *level->totals : totals_;
}

// The model takes the conditions on different columns as independent.
double JoinLevels::table_size(size_t table, const Total& total) const {
  const SampledTable& own = join_.tables[table];
  if (total.exact || !own.only_margins || own.margins.size() < 2) return total.value;
  double model = own.rows();
  for (const Margin& margin : own.margins) {
    double passing = 0;
    for (const std::optional<double>& known : margin.totals) passing += known.value_or(NAN);
    if (std::isnan(passing)) passing = totals_of(tables_[table]).sampled_sum({margin.rows}).value;
    model *= passing / own.rows();
  }
  return shrink_total(total, model);
}

// The model takes every key of the table with the fewest to be in the others, with rows spread evenly.
double JoinLevels::plain_size(size_t group) const {
  SampledJoin join = join_of(join_.shape.groups[group], group);
  std::shared_ptr<const JoinDesign> design = designs_(join);
  if (const double known = *design->plain_size; known >= 0) return known;
  JoinRows rows;
  for (SampledTable& table : join.tables) {
    table = {table.name, table.parts};
    rows.push_back(all_rows(table));
  }
  const Total total = JoinTotals(
                          join, rows, [&](const SampledJoin&) { return design; }, budget_)
                          .total(rows);
  if (total.exact) return *design->plain_size = total.value;
  double model = 1;
  double fewest = unbounded;
  for (const auto& profile : design->weighting->groups[0].profiles) {
    model *= profile->rows / profile->values;
    fewest = std::min(fewest, profile->values);
  }
  return *design->plain_size = shrink_total(total, model * fewest);
}

// The model takes each table's conditions as independent of the key.
double JoinLevels::group_size(size_t group, const Total& total, std::span<const double> table_sizes) const {
  if (total.exact) return total.value;
  double model = plain_sizes_[group];
  for (const size_t table : join_.shape.groups[group]) model *= table_sizes[table] / join_.tables[table].rows();
  return shrink_total(total, model);
}

// The model takes a table's keys as independent of each other, given its conditions.
double JoinLevels::joined_size(const Total& total, std::span<const double> table_sizes,
                               std::span<const double> group_sizes) const {
  if (group_sizes.size() < 2) return group_sizes.empty() ? table_sizes[0] : group_sizes[0];
  double model = 1;
  for (const double size : table_sizes) model *= size;
  for (size_t group = 0; group < group_sizes.size() && model > 0; ++group) {
    model *= group_sizes[group];
    for (const size_t table : join_.shape.groups[group]) model /= table_sizes[table];
  }
  return shrink_total(total, model);
}

bool JoinLevels::is_plain_group(size_t group) const {
  return std::ranges::none_of(join_.shape.groups[group], [&](size_t table) {
    return join_.tables[table].filtered || rows_[table].size() < join_.tables[table].entries();
  });
}

void JoinLevels::estimate_table(size_t table) {
  std::unique_ptr<Level>& level = tables_[table];
  if (!is_plain(join_.tables[table])) level = make_level({table}, std::nullopt);
  if (level) level->total = level->totals->total(level->rows_from(rows_));
}

void JoinLevels::estimate_group(size_t group) {
  std::unique_ptr<Level>& level = groups_[group];
  if (!is_plain_group(group)) level = make_level(join_.shape.groups[group], group);
  if (level) level->total = level->totals->total(level->rows_from(rows_));
  if (!level || !level->total.exact) plain_sizes_[group] = plain_size(group);
}

void JoinLevels::find_sizes() {
  for (size_t table = 0; table < join_.tables.size(); ++table) {
    const SampledTable& own = join_.tables[table];
    if (is_plain(own)) {
      table_sizes_.push_back(own.whole() ? counted_rows(own, rows_[table]) : own.rows());
      continue;
    }
    const Total& passing = total_of(tables_[table]);
    // Where no sampled row passes, half of one is a better guess than none.
    const double size = table_size(table, passing);
    table_sizes_.push_back(size > 0 || passing.exact ? size : std::min(passing.tuple_weight, passing.ceiling) / 2);
  }
  for (size_t group = 0; group < join_.shape.groups.size(); ++group) {
    group_sizes_.push_back(is_plain_group(group) ? plain_sizes_[group]
                                                 : group_size(group, total_of(groups_[group]), table_sizes_));
  }
}

double JoinLevels::size() const {
  return table_sizes_.empty() ? total_.value : joined_size(total_, table_sizes_, group_sizes_);
}

void JoinLevels::prepare_for(size_t table) {
  if (!tables_.empty() && !tables_[table] && !join_.tables[table].whole())
    tables_[table] = make_level({table}, std::nullopt);
}

double JoinLevels::size_with(size_t table, const SampledRows& rows, std::optional<double> share,
                             const Total& total) const {
  const SampledTable& own = join_.tables[table];
  if (total.exact || table_sizes_.empty()) return total.value;
  std::vector<double> table_sizes = table_sizes_;
  std::vector<double> group_sizes = group_sizes_;
  if (own.whole()) {
    table_sizes[table] = counted_rows(own, rows);
  } else {
    const Total passing = tables_[table] ? tables_[table]->totals->total({rows}) : total;
    table_sizes[table] = share ? shrink_total(passing, *share * table_sizes_[table]) : passing.value;
  }
  for (const size_t group : join_.shape.groups_of(table)) {
    Total joined = total;
    if (const Level* level = groups_[group].get()) {
      JoinRows members = level->rows_from(rows_);
      members[std::ranges::find(level->tables, table) - level->tables.begin()] = rows;
      joined = level->totals->total(members);
    }
    // The part's share of the table is taken as its share of the group's join.
    group_sizes[group] = shrink_total(joined, group_sizes_[group] * table_sizes[table] / table_sizes_[table]);
  }
  return joined_size(total, table_sizes, group_sizes);
}

}  // namespace synopsis::core
