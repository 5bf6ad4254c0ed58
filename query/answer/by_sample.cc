#include <cmath>

#include "engine/families/families.h"
#include "query/answer/join_model.h"
#include "query/answer/set_evaluator.h"
#include "storage/definitions.h"

namespace synopsis::core {
namespace {

/// When another method has answered, more sampled rows than this are not worth reading for a better answer.
constexpr uint64_t worthwhile_rows = 1'000'000;
/// A join that rests on fewer independent terms than this is pulled towards the model.
constexpr double few_terms = 4;

SampledTable sampled_table(Reader& reader, const TableRef& table, std::span<const std::string> keys,
                           bool any_role = false) {
  const SelectionPtr selection = reader.select(table);
  return reader.samples(*selection, bound_filter(*selection->table, table.filter), keys, any_role);
}

/// Whether the table's declarations let a sample give this leaf.
bool sample_gives(const Selection& selection, const SetExpr::Columns& leaf) {
  const auto stored = [&](const std::string& name) {
    const ColumnInfo& column = require_column(*selection.table, name);
    return selection.whole_samples ? column.key || column.filter : column.key && leaf.names.size() == 1;
  };
  const std::vector<std::string> filters = columns_of(leaf.table.filter);
  return selection.has(sample_id()) && std::all_of(leaf.names.begin(), leaf.names.end(), stored) &&
         std::all_of(filters.begin(), filters.end(),
                     [&](const std::string& name) { return require_column(*selection.table, name).filter; });
}

MultisetPtr from_sample(Reader& reader, const Selection& selection, const SetExpr::Columns& leaf) {
  const Spec spec = values_spec(Method::akmv, leaf.table, leaf.names);
  if (!selection.whole_samples && leaf.names.size() > 1) {
    fail(ErrorCode::unanswerable, "a sample gives tuples only when it is whole; track the query");
  }
  const auto make = [&] {
    Multiset set =
        sampled_values(sampled_table(reader, leaf.table, spec.columns, true), spec.columns, reader.catalog().seed);
    const Spec unfiltered = values_spec(Method::akmv, {}, leaf.names);
    if (selection.has(spec_id(unfiltered))) {
      // The filtered values are among the column's.
      const MultisetPtr all = reader.multiset(selection, unfiltered, 0);
      set.bounds.distinct.high =
          std::max(set.bounds.distinct.low, std::min(set.bounds.distinct.high, all->bounds.distinct.high));
      set.distinct.value = set.bounds.distinct.clamp(std::min(set.distinct.value, all->distinct.value));
      if (spec.filter.empty()) set.bounds.rows = all->bounds.rows;
    }
    return set;
  };
  if (reader.recording()) return std::make_shared<Multiset>(make());
  return reader.cache().get<Multiset>({Cache::Kind::sample_set, selection.key, spec_id(spec)}, make,
                                      [](const Multiset& set) { return set.sample->memory(); });
}

/// Takes a column from the sample if there is no AKMV of it, or if only the sample is whole.
class MixedSets {
 public:
  explicit MixedSets(const Question& question)
      : question_(question), sets_(question, [this](const Selection& selection, const SetExpr::Columns& leaf) {
          return column(selection, leaf);
        }) {}

  SetEvaluator& sets() { return sets_; }

  bool prefers_sample(const Selection& selection, const SetExpr::Columns& leaf) const {
    if (question_.forced) return true;
    if (!selection.table->has_sample() || !sample_gives(selection, leaf)) return false;
    if (!selection.has(spec_id(values_spec(Method::akmv, leaf.table, leaf.names)))) return true;
    return selection.whole_samples && selection.sampled_rows <= worthwhile_rows &&
           !sets_.from_akmv(selection, leaf)->sample->whole();
  }

 private:
  MultisetPtr column(const Selection& selection, const SetExpr::Columns& leaf) {
    if (!prefers_sample(selection, leaf)) return sets_.from_akmv(selection, leaf);
    sets_.used(Method::sample);
    return from_sample(question_.reader, selection, leaf);
  }

  const Question& question_;
  SetEvaluator sets_;
};

std::optional<Attempt> answer_sets(const Question& question) {
  MixedSets mixed(question);
  bool any = false;
  for (const SetExprPtr& set : question.query.sets) {
    visit_leaves(*set, question.reader.catalog(), {.columns = [&](const SetExpr::Columns& leaf) {
      any = any || mixed.prefers_sample(*question.reader.select(leaf.table), leaf);
    }});
  }
  return any ? std::optional(mixed.sets().answer()) : std::nullopt;
}

SampledJoin gather(const Question& question, const JoinGraph& graph) {
  SampledJoin join = {graph.shape, {}, graph.columns, {}};
  std::vector<std::vector<std::string>> keys(graph.tables.size());
  Question unforced = question;
  unforced.forced = false;
  MixedSets partners(unforced);
  for (size_t g = 0; g < graph.shape.groups.size(); ++g) {
    for (size_t i = 0; i < graph.columns[g].size(); ++i) {
      std::vector<std::string>& names = keys[graph.shape.groups[g][i]];
      names.insert(names.end(), graph.columns[g][i].begin(), graph.columns[g][i].end());
    }
    std::vector<MultisetPtr>& sets = join.partners.emplace_back();
    for (const SetExprPtr& partner : graph.partners[g]) {
      const SetValue value = partners.sets().evaluate(*partner);
      check_comparable(
          describe_columns(*question.reader.select(graph.tables[graph.shape.groups[g][0]]), graph.columns[g][0]),
          value);
      sets.push_back(value.set);
    }
  }
  for (size_t table = 0; table < graph.tables.size(); ++table)
    join.tables.push_back(sampled_table(question.reader, graph.tables[table], keys[table]));
  return join;
}

/// The model's size, with each filter's selectivity taken from the sample.
double modelled_size(const Question& question, const JoinGraph& join) {
  std::vector<double> rows;
  for (const TableRef& table : join.tables) {
    const Estimate passing = estimate_filtered_rows(sampled_table(question.reader, table, {}), question.confidence);
    rows.push_back(passing.value > 0 ? passing.value : passing.high / 8);
  }
  for (size_t g = 0; g < join.shape.groups.size(); ++g) {
    for (size_t i = 0; i < join.columns[g].size(); ++i) {
      rows[join.shape.groups[g][i]] *= key_share(question, join.tables[join.shape.groups[g][i]], join.columns[g][i]);
    }
  }
  return independent_join_size(question, join, rows);
}

Estimate conclude(const Question& question, const JoinSum& sum) {
  if (sum.exact) return Estimate::exactly(sum.value);
  const JoinGraph& join = *question.join;
  Range certain = {sum.doubtful ? 0 : sum.tuples, 1};
  for (const TableRef& table : join.tables) {
    const SelectionPtr selection = question.reader.select(table);
    const bool may_be_empty = sum.tuples == 0 && selection->whole_samples;
    certain.high *= may_be_empty
                        ? estimate_filtered_rows(sampled_table(question.reader, table, {}), question.confidence).high
                        : selection->rows;
  }
  const double value = std::max(sum.value, 0.0);
  Range interval = sum.interval(question.confidence);
  const double terms = value == 0 ? 0 : value * value / std::max(sum.variance, 1e-9);
  if (terms >= few_terms && value >= 2 * sum.tuple_weight) return Estimate::within(value, interval, certain);
  // The model counts as one more term, of its own size. With nothing seen, that leaves less than one term's weight.
  const double model = modelled_size(question, join);

  const double term = value == 0 ? sum.tuple_weight : value / terms;
  const double blended = model <= 0 ? value : (terms + 1) / (1 / term + 1 / model);
  interval = {std::min(interval.low, blended / 2), std::max({interval.high, 2 * blended, value == 0 ? 2 * model : 0})};
  Estimate estimate = Estimate::within(std::max(blended, 1.0), interval, certain);
  if (estimate.exact) return estimate;
  estimate.note(
      fmt::format("{} sampled rows survive the join, so the estimate leans on the other synopses and the interval is "
                  "wide; raise sample_rows",
                  value == 0 ? "no" : "few"));
  return estimate;
}

}  // namespace

JoinSum sample_sum(const Question& question, const JoinGraph& join) {
  Reader& reader = question.reader;
  const auto compute = [&] { return sum_sampled_join(gather(question, join), reader.budget()); };
  if (join.has_partners() || reader.recording()) return compute();
  ByteWriter key;
  for (const TableRef& table : join.tables) {
    key.varint(reader.select(table)->key);
    key.text(to_text(table.filter));
  }
  for (size_t g = 0; g < join.columns.size(); ++g) {
    key.varint(join.columns[g].size());
    for (size_t i = 0; i < join.columns[g].size(); ++i) {
      key.varint(join.shape.groups[g][i]);
      key.text(core::join(join.columns[g][i], std::string(1, '\0')));
    }
  }
  return *reader.cache().get<JoinSum>({Cache::Kind::sample_join, murmur3(key.take(), 0)}, compute,
                                      [](const JoinSum&) { return 0; });
}

std::optional<Attempt> by_sample(const Question& question) {
  if (question.join == nullptr) return answer_sets(question);
  uint64_t rows = 0;
  for (const TableRef& table : question.join->tables) {
    const SelectionPtr selection = question.reader.select(table);
    if (question.answered && !selection->has(sample_id())) return std::nullopt;
    rows += selection->sampled_rows;
  }
  if (question.answered && rows > worthwhile_rows) return std::nullopt;
  if (question.counts_rows()) {
    return Attempt{
        estimate_filtered_rows(sampled_table(question.reader, question.join->tables[0], {}), question.confidence),
        Method::sample};
  }
  return Attempt{conclude(question, sample_sum(question, *question.join)), Method::sample};
}

}  // namespace synopsis::core
