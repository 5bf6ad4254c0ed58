#include <cmath>

#include "query/estimate/join_model.h"
#include "query/estimate/sample_groups.h"
#include "query/estimate/sample_join.h"
#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

/// A join that rests on fewer independent terms than this is pulled towards the model.
constexpr double few_terms = 4;

Estimate filtered_rows(const Question& question, const Scan& table) {
  const GatheredJoin gathered = gather(question, {{table}, {1, {}}, {}, {}});
  const JoinTotals totals(gathered.join, question.reader.budget);
  return totals.count(totals.total(gathered.rows), question.confidence);
}

/// The model's size, with each filter's selectivity taken from the sample.
double modelled_size(const Question& question, const JoinGraph& join) {
  std::vector<double> rows;
  for (const Scan& table : join.tables) {
    const Estimate passing = filtered_rows(question, table);
    rows.push_back(passing.value > 0 ? passing.value : passing.high / 8);
  }
  for (size_t g = 0; g < join.shape.groups.size(); ++g) {
    for (const size_t table : join.shape.groups[g])
      rows[table] *= key_share(question, join.tables[table], join.key_of(g, table));
  }
  return independent_join_size(question, join, rows);
}

Estimate join_size(const Question& question, const JoinGraph& join) {
  const Total sum = sample_total(question, join);
  if (sum.exact) return Estimate::exactly(sum.value);
  Range certain = {sum.tuples, 1};
  for (const Scan& table : join.tables) {
    const Selection& selection = question.select(table);
    certain.high *= sum.tuples == 0 && selection.whole_samples ? filtered_rows(question, table).high : selection.rows;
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
  if (std::optional<Obstacle> beyond = inspect(question); beyond && beyond->partitions == 0) offer.obstacle = beyond;
  return offer;
}

Attempt estimate(const Question& question, const Offer& /*offer*/) {
  if (answers_by_sets(question)) return answer_mixed_sets(question);
  const JoinGraph* join = question.measure.join_size();
  if (join != nullptr && !join->shape.groups.empty() && !join->has_partners())
    return {join_size(question, *join), Method::sample};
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
