// AKMVs answer sets, joins on one key, and the rows under a tracked filter. Pair samples are leaves of the same
// algebra.

#include "engine/sets/estimators.h"
#include "query/estimate/set_evaluator.h"

namespace synopsis::core {
namespace {

/// Nothing if the sets have a leaf that only a sample can give.
std::optional<Offer> offer_sets(const Question& question, std::span<const SetPtr> sets) {
  Offer offer;
  for (const SetPtr& set : sets) {
    if (needs_sample(*set)) return std::nullopt;
    visit_leaves(*set, [&](const Set& leaf) {
      if (!offer.obstacle) offer.obstacle = lack_of_leaf(question, leaf);
      const auto* columns = std::get_if<Set::Columns>(&leaf.node);
      const double size = columns == nullptr ? 0 : columns->table.table->params.size;
      offer.cost += size;
      if (size > 0) offer.expected_error = std::max(offer.expected_error, error_of(size));
    });
  }
  return offer;
}

/// The rows of one table, if its only condition is that a column is NULL, or is not.
std::optional<double> rows_by_nulls(const Question& question, const Scan& table) {
  const Predicate::Op op = table.filter->op;
  if (op != Predicate::Op::is_null && op != Predicate::Op::not_null) return std::nullopt;
  const Selection& selection = question.select(table);
  const std::optional<double> nulls = null_rows(question.reader, selection, table.filter->column);
  return nulls && op == Predicate::Op::not_null ? selection.rows - *nulls : nulls;
}

Spec rows_spec(const Scan& table) { return values_spec(Method::akmv, *table.filter, {}); }

std::vector<SetPtr> sides_of(const JoinGraph& join) {
  std::vector<SetPtr> sides;
  for (const size_t table : join.shape.groups[0])
    sides.push_back(std::make_shared<Set>(Set{Set::Columns{join.tables[table], join.key_of(0, table)}}));
  for (const Partner& partner : join.partners[0]) sides.push_back(partner.set);
  return sides;
}

std::optional<Offer> offer(const Question& question) {
  const Measure& measure = question.measure;
  const JoinGraph* join = measure.join_size();
  std::optional<Offer> of_sets = measure.sets.empty() ? std::nullopt : offer_sets(question, measure.sets);
  if (join == nullptr) return of_sets;
  if (!join->trackable() || join->shape.groups.size() > 1) return std::nullopt;
  if (!join->shape.groups.empty()) return offer_sets(question, sides_of(*join));
  if (rows_by_nulls(question, join->tables[0])) return Offer();
  Offer of_rows = {lack_of(question.select(join->tables[0]), rows_spec(join->tables[0]))};
  return of_sets && of_rows.obstacle ? of_sets : of_rows;
}

Attempt join_on_one_key(const Question& question, const JoinGraph& join) {
  SetEvaluator sets(question);
  std::vector<SetValue> sides;
  std::vector<MultisetPtr> multisets;
  for (const size_t table : join.shape.groups[0])
    multisets.push_back(sides.emplace_back(sets.evaluate_columns(join.tables[table], join.key_of(0, table))).set);
  for (const Partner& partner : join.partners[0]) {
    const SetValue value = sets.evaluate(*partner.set);
    sets.compare(sides[0], value);
    multisets.push_back(partner.negated
                            ? combine(SetOp::set_except, std::array{sides[0].set, value.set}, question.hashes)
                            : as_set(value.set));
  }
  Attempt attempt = {estimate_join(multisets, question.confidence), sets.method()};
  sets.add_notes(attempt.estimate);
  return attempt;
}

Attempt estimate(const Question& question, const Offer& /*offer*/) {
  const JoinGraph* join = question.measure.join_size();
  if (join != nullptr && !join->shape.groups.empty()) return join_on_one_key(question, *join);
  if (join != nullptr) {
    const Scan& table = join->tables[0];
    if (const std::optional<double> rows = rows_by_nulls(question, table)) return {Estimate::exactly(*rows)};
    if (!lack_of(question.select(table), rows_spec(table)))
      return {Estimate::exactly(
          static_cast<double>(question.reader.synopses.merged(question.select(table), rows_spec(table)).rows))};
  }
  return SetEvaluator(question).answer();
}

/// Unless it is asked for by name, `by_akmv` has read the pair samples already.
std::optional<Offer> offer_pairs(const Question& question) {
  bool any = false;
  for (const SetPtr& set : question.measure.sets) {
    visit_leaves(*set, [&](const Set& leaf) {
      const auto* saved = std::get_if<Set::Saved>(&leaf.node);
      any |=
          saved != nullptr ? saved->saved->method == Method::pairs : std::holds_alternative<Set::Projection>(leaf.node);
    });
  }
  return any && question.forced ? offer_sets(question, question.measure.sets) : std::nullopt;
}

}  // namespace

const Estimator by_akmv = {Method::akmv, offer, estimate};
const Estimator by_pairs = {Method::pairs, offer_pairs, estimate};

}  // namespace synopsis::core
