#include "query/estimate/grouped_rows.h"

#include <cmath>

#include "engine/base/limits.h"
#include "query/estimate/breakdown.h"
#include "query/estimate/sample_tables.h"
#include "query/estimate/sample_values.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;

/// Each group's levels take a pass over the tables next to its own. They are left out beyond so many rows in all.
constexpr size_t most_level_rows = 10'000'000;
/// Groups without a sampled row are listed only if chance would leave one of them so at least this often.
constexpr double least_chance_of_miss = 0.05;
/// Several threads get groups in batches of so many rows, and of more while they would have only a few groups each.
constexpr size_t least_batch_rows = 1 << 17;
constexpr size_t most_batch_rows = 1 << 21;
constexpr size_t groups_per_thread = 4;

bool has_blind_keys(const JoinDesign& design) {
  return std::ranges::any_of(design.groups, [](const GroupDesign& group) {
    return std::ranges::any_of(group.dominant, [](const GroupDesign::Dominant& key) { return key.blind_members != 0; });
  });
}

/// The independent sampled rows that a total rests on, about.
double effective_terms(const Total& total) {
  return std::min(total.entries(), total.value / std::max({total.tuple_weight, total.next_term, 1.0}));
}

}  // namespace

std::vector<SampleNeeds> needs_of(const Source& source, Kind kind) {
  std::vector<SampleNeeds> needs = needs_of(source.join);
  for (const TableExpr& group : source.groups) needs[group.table].add(group.value, true);
  const bool alone = needs.size() == 1 && source.arguments.size() == 1 && source.join.shape.groups.empty();
  for (const TableExpr& argument : source.arguments) {
    SampleNeeds& own = needs[argument.table];
    if (alone && (kind == Kind::sum || kind == Kind::average))
      own.add_summand(argument.value);
    else if (alone && (kind == Kind::minimum || kind == Kind::maximum))
      own.add_extreme(argument.value, kind == Kind::maximum);
    else
      own.add(argument.value, kind != Kind::distinct && kind != Kind::rows);
  }
  return needs;
}

GroupedRows::GroupedRows(const Question& question, const Source& source, Leaning leaning)
    : question_(question),
      source_(without_idle_lookups(question, source)),
      evaluator_(question.reader.catalog.seed, question.reader.budget),
      gathered_(gather(question, source_.join, needs_of(source_, question.measure.kind), leaning)),
      designs_(cached_designs(question.reader)) {
  totals_.emplace(gathered_.join, rows(), designs_, question.reader.budget);
  for (const TableExpr& argument : source_.arguments)
    arguments_.emplace_back(table(argument.table), argument.value, evaluator_);
  const Kind kind = question.measure.kind;
  if (kind == Kind::rows || kind == Kind::sum || kind == Kind::average) take_values(kind != Kind::rows);
  for (size_t table = 0; table < gathered_.rows.size(); ++table) number_groups(table);
}

bool GroupedRows::by_levels() const {
  if (pruned_ || totals_->exact() || grouped_.size() != 1) return false;
  if (rows().size() == 1) return true;
  size_t level_rows = 0;
  for (const SampledRows& table : rows()) level_rows += table.size() * keys_[0].size();
  return level_rows <= most_level_rows;
}

HashMap<double> GroupedRows::tallied_shares() const {
  HashMap<double> shares;
  const StoredColumn* column = source_.groups[0].value->origin();
  SampledTable tallies = {"", table(grouped_[0]).parts};
  if (source_.groups.size() > 1 || column == nullptr || tallies.whole()) return shares;
  for (SampledPart& part : tallies.parts) part = tally_as_part(part, column->folded, true).value_or(part);
  if (!tallies.whole()) return shares;
  Evaluator evaluator(evaluator_.seed(), question_.reader.budget);
  SampledExpression values(tallies, source_.groups[0].value, evaluator);
  const double rows = tallies.rows();
  for (const SampledRow& row : all_rows(tallies))
    shares[extend_group(0, values.at(row).identity)] += tallies.count(row) / rows;
  return shares;
}

std::vector<Datum> GroupedRows::key_of(std::span<const uint32_t> groups) const {
  std::vector<Datum> key(source_.groups.size());
  for (size_t i = 0; i < groups.size(); ++i) {
    const std::vector<Datum>& values = keys_[i][groups[i]];
    for (size_t position = 0, next = 0; position < key.size(); ++position) {
      if (source_.groups[position].table == grouped_[i]) key[position] = values[next++];
    }
  }
  return key;
}

void GroupedRows::visit_groups(bool unmet_too, unsigned threads, const std::function<void(size_t)>& expect,
                               const std::function<void(Group)>& visit) const {
  if (grouped_.empty()) {
    expect(1);
    return visit({0, {}, rows()});
  }
  const bool blind = has_blind_keys(totals_->design());
  if (blind) totals_->total(counting(rows()));  // The first total shows what the others impute.
  struct Pending {
    std::vector<uint32_t> groups;
    JoinRows rows;
    bool met = true;
  };
  std::vector<Pending> batch;
  size_t batch_rows = 0;
  size_t visited = 0;
  const auto finish_batch = [&] {
    parallel_for(unmet_too ? 0 : batch.size(), threads, [&](size_t i) {
      batch[i].met =
          std::ranges::any_of(totals_->tuples(batch[i].rows, grouped_.back()), [](double n) { return n > 0; });
    });
    std::erase_if(batch, [](const Pending& each) { return !each.met; });
    for (size_t i = 1; i <= batch.size(); ++i) check_groups(visited + i);
    expect(visited + batch.size());
    parallel_for(batch.size(), threads, [&](size_t i) {
      JoinRows met = std::move(batch[i].rows);
      // A key that the grouped table is blind to meets none of its rows, and yet may belong to any group.
      for (size_t table = 0; unmet_too && blind && table < met.size(); ++table) {
        if (table != grouped_[0]) met[table] = rows()[table];
      }
      visit({visited + i, key_of(batch[i].groups), met});
    });
    visited += batch.size();
    batch.clear();
    batch_rows = 0;
  };
  for_each_group(gathered_.join, rows(), grouped_, question_.reader.budget,
                 [&](std::span<const uint32_t> groups, JoinRows met) {
                   for (const SampledRows& table : met) batch_rows += table.size();
                   batch.push_back({{groups.begin(), groups.end()}, std::move(met)});
                   const bool enough = batch_rows >= least_batch_rows && batch.size() >= groups_per_thread * threads;
                   if (threads == 1 || enough || batch_rows >= most_batch_rows) finish_batch();
                 });
  finish_batch();
}

GroupedRows::Sizes GroupedRows::sizes() const {
  const JoinRows all = counting(rows());
  std::optional<JoinLevels> levels;
  if (!pruned_) levels.emplace(*totals_, all, designs_, question_.reader.budget);
  const Total total = levels ? levels->total() : totals_->total(all);
  Sizes out = {{total, levels ? levels->size() : total.value}, {}, {totals_->total(no_rows())}};
  out.elsewhere.total.imputed.above = total.imputed.value + total.imputed.above;
  if (grouped_.empty()) return {out.all, {out.all}, out.elsewhere};
  const bool levelled = by_levels();
  // Without levels, a group has only the rows that meet its own, and so none of a key that a table is blind to.
  const auto allow_for_blind_keys = [&](Total& part) {
    if (!levelled)
      part.imputed.above = std::max(part.imputed.above, total.imputed.value + total.imputed.above - part.imputed.value);
  };
  const size_t grouped = grouped_[0];
  const HashMap<double> shares = levelled ? tallied_shares() : HashMap<double>();
  if (levelled) levels->prepare_for(grouped);
  const auto size_of = [&](const Group& group) {
    const double* share = shares.find(group_identity(group.key, evaluator_.seed()));
    const JoinRows rows = counting(group.rows);
    Total part = totals_->part_of(total, grouped, rows);
    allow_for_blind_keys(part);
    const double size = levelled ? levels->size_with(grouped, rows[grouped],
                                                     share != nullptr ? std::optional(*share) : std::nullopt, part)
                                 : part.value;
    return std::pair(SampledSize{part, std::clamp(size, part.tuples, part.ceiling)}, rows[grouped].size());
  };
  double most_missed = 0;  // The sampled rows that an unmet group would have if groups were independent of the join.
  for (auto& [key, found] : map(Groups::possible, size_of)) {
    auto& [size, own_rows] = found;
    if (size.total.tuples == 0)
      most_missed = std::max(most_missed, effective_terms(total) * static_cast<double>(own_rows) /
                                              static_cast<double>(all[grouped].size()));
    out.groups.emplace_back(std::move(size));
  }
  // One group that is surely not there shows that the others need not be either.
  const bool guess = static_cast<double>(out.groups.size()) * std::exp(-most_missed) > least_chance_of_miss;
  double sum = 0;
  double unseen = 0;
  for (std::optional<SampledSize>& group : out.groups) {
    if (group && group->total.tuples == 0 && (!guess || group->size < 1)) group.reset();
    if (!group) continue;
    sum += group->size;
    unseen += group->size - group->total.tuples;
  }
  // The groups make up the difference from the whole in proportion to their rows that were not seen.
  for (std::optional<SampledSize>& group : out.groups) {
    if (group && unseen > 0 && !total.exact)
      group->size += (std::max(out.all.size, total.tuples) - sum) * (group->size - group->total.tuples) / unseen;
  }
  return out;
}

double GroupedRows::stray_rows() const {
  const JoinDesign& design = totals_->design();
  uint32_t blind = 0;
  for (const GroupDesign& group : design.groups) {
    for (const GroupDesign::Dominant& key : group.dominant) blind |= key.blind_members;
  }
  const auto has_their_rows = [&](size_t table) { return table == design.root && (blind >> table & 1) == 0; };
  if (blind == 0 || std::ranges::all_of(grouped_, has_their_rows)) return 0;
  const Imputed imputed = totals_->total(counting(rows())).imputed;
  return imputed.value + imputed.above;
}

void GroupedRows::check_groups(size_t groups) const {
  constexpr size_t bytes_per_group = 400;
  question_.reader.budget.hold(bytes_per_group);
  if (groups > limits::working_rows)
    fail(ErrorCode::over_limit, "a query may form at most {} groups; add a filter", limits::working_rows);
}

// Only rows that are in the sampled join may make an expression fail. Others stay if they can, since they tell of the
// rows that were not sampled.
void GroupedRows::prepare_for(size_t index, const ExprPtr& expression) {
  gathered_.join.tables[index].filtered = true;
  const bool exact = totals_->exact();
  if (rows().size() == 1 || (!exact && (expression->column() != nullptr || expression->constant() != nullptr))) return;
  SampledExpression values(table(index), expression, evaluator_);
  const auto has_value = [&](const SampledRow& row) {
    try {
      values.at(row);
      return true;
    } catch (const Error& error) {
      if (error.code() != ErrorCode::bad_input) throw;
      return false;
    }
  };
  const std::vector<double> tuples = totals_->tuples(rows(), index);
  SampledRows& own = gathered_.rows[index];
  size_t kept = 0;
  for (size_t i = 0; i < own.size(); ++i) {
    if (tuples[i] > 0 || (!exact && !pruned_ && has_value(own[i]))) own[kept++] = own[i];
    pruned_ |= kept <= i;
  }
  own.resize(kept);
}

void GroupedRows::take_values(bool numbers) {
  for (size_t i = 0; i < arguments_.size(); ++i) {
    const size_t index = source_.arguments[i].table;
    prepare_for(index, source_.arguments[i].value);
    SampledRows& own = gathered_.rows[index];
    size_t kept = 0;
    for (SampledRow row : own) {
      const Datum& value = arguments_[i].at(row).value;
      if (numbers) row.value *= value.number();
      if (!value.is_null()) own[kept++] = row;
    }
    if (kept < own.size()) gathered_.join.tables[index].only_margins = false;
    own.resize(kept);
  }
}

void GroupedRows::number_groups(size_t index) {
  std::vector<SampledExpression> parts;
  for (const TableExpr& group : source_.groups) {
    if (group.table != index) continue;
    prepare_for(index, group.value);
    parts.emplace_back(table(index), group.value, evaluator_);
  }
  if (parts.empty()) return;
  grouped_.push_back(index);
  std::vector<std::vector<Datum>>& keys = keys_.emplace_back();
  HashMap<uint32_t> numbers;
  for (SampledRow& row : gathered_.rows[index]) {
    uint64_t identity = 0;
    for (SampledExpression& part : parts) identity = extend_group(identity, part.at(row).identity);
    uint32_t& number = numbers[identity];
    if (number == 0) {
      keys.emplace_back();
      for (SampledExpression& part : parts) keys.back().push_back(part.at(row).value);
      check_groups(number = static_cast<uint32_t>(keys.size()));
    }
    row.group = number - 1;
  }
}

}  // namespace synopsis::core
