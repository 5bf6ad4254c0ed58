#include <cmath>

#include "query/estimate/join_model.h"
#include "query/estimate/sample_groups.h"
#include "query/estimate/sample_join.h"
#include "query/estimate/sample_sets.h"
#include "query/estimate/sample_tables.h"

namespace synopsis::core {
namespace {

/// The size if filters and keys were independent, with each filter's share taken from the sample.
double modelled_size(const Question& question, const JoinGraph& join) {
  std::vector<double> rows;
  for (const Scan& table : join.tables) {
    const SampledSize passing = sample_size(question, {{table}, {1, {}}, {}, {}});
    rows.push_back(passing.size > 0 || passing.total.exact ? passing.size : passing.total.tuple_weight / 2);
  }
  for (size_t g = 0; g < join.shape.groups.size(); ++g) {
    for (const size_t table : join.shape.groups[g])
      rows[table] *= key_share(question, join.tables[table], join.key_of(g, table));
  }
  return independent_join_size(question, join, rows);
}

Estimate join_size(const Question& question) {
  const JoinGraph join = without_idle_lookups(question, question.measure.sources[0]).join;
  SampledSize rows = sample_size(question, join);
  const bool one_table = join.tables.size() == 1;
  // Keys that a query names, and that no sample holds, leave the levels nothing to go by.
  if (rows.size == 0 && !rows.total.exact && !one_table)
    rows.size = std::clamp(modelled_size(question, join), 1.0, rows.total.tuple_weight);
  return estimate_rows(rows, one_table, question.confidence);
}

/// The tables whose samples the measure's sets would be read from.
std::vector<const Scan*> sampled_in_sets(const Question& question) {
  std::vector<const Scan*> tables;
  for (const SetPtr& set : question.measure.sets) {
    visit_leaves(*set, [&](const Set& leaf) {
      if (!needs_sample(leaf) && !prefers_sample(question, leaf)) return;
      if (const auto* columns = std::get_if<Set::Columns>(&leaf.node)) return tables.push_back(&columns->table);
      for (const Scan& table : std::get<Set::Projection>(leaf.node).join.tables) tables.push_back(&table);
    });
  }
  return tables;
}

std::optional<Obstacle> lack_in_sets(const Question& question) {
  std::optional<Obstacle> obstacle;
  for (const SetPtr& set : question.measure.sets) obstacle = obstacle ? obstacle : lack_in_mixed_set(question, *set);
  return obstacle;
}

/// A count of distinct values is best taken from sets, which can mix the sample with other synopses. Its sources give
/// bounds where the values are no keys.
bool answers_by_sets(const Question& question) {
  const Measure& measure = question.measure;
  return measure.sources.empty() ||
         (measure.kind == Measure::Kind::distinct && !measure.sets.empty() && !lack_in_sets(question));
}

std::optional<Obstacle> inspect(const Question& question) {
  return question.needs_set || answers_by_sets(question) ? lack_in_sets(question) : lack_in_sources(question);
}

std::optional<Offer> offer(const Question& question) {
  const Measure& measure = question.measure;
  std::vector<const Scan*> tables =
      measure.join_size() == nullptr ? sampled_in_sets(question) : std::vector<const Scan*>();
  const bool for_sets = !tables.empty();
  if (!for_sets && (question.needs_set || answers_by_sets(question))) return std::nullopt;
  for (const Source& source : measure.sources) {
    for (size_t i = 0; !for_sets && i < source.join.tables.size(); ++i) tables.push_back(&source.join.tables[i]);
  }
  Offer offer;
  for (const Scan* table : tables) {
    const Selection& selection = question.select(*table);
    if (!offer.obstacle) offer.obstacle = lack_of(selection, {Method::sample});
    const auto rows = static_cast<double>(selection.sampled_rows);
    offer.cost += rows;
    if (!selection.whole_samples) offer.expected_error = std::max(offer.expected_error, error_of(rows));
  }
  if (!offer.obstacle) return offer;
  // Advice to keep a sample would be of no use if even that could not answer.
  if (std::optional<Obstacle> beyond = inspect(question); beyond && beyond->partitions == 0)
    offer.obstacle = std::move(beyond);
  return offer;
}

Attempt estimate(const Question& question, const Offer& /*offer*/) {
  if (answers_by_sets(question)) return answer_mixed_sets(question);
  const JoinGraph* join = question.measure.join_size();
  if (join != nullptr && !join->has_partners()) return {join_size(question), Method::sample};
  Breakdown breakdown = break_down(question);
  const Measure::Kind kind = question.measure.kind;
  if (!question.measure.sources[0].groups.empty() || (kind != Measure::Kind::rows && kind != Measure::Kind::distinct))
    return {.estimate = {}, .method = Method::sample, .breakdown = std::move(breakdown)};
  const Cell& cell = breakdown.elsewhere;
  return {{cell.value.number(), cell.range().low, cell.range().high, cell.exact(),
           cell.exact() ? std::vector<std::string>() : cell.uncertainty->notes},
          Method::sample};
}

}  // namespace

const Estimator by_sample = {Method::sample, offer, estimate, inspect};

}  // namespace synopsis::core
