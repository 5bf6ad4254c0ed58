#include "engine/sets/estimators.h"
#include "query/answer/set_evaluator.h"

namespace synopsis::core {
namespace {

Attempt join_on_one_key(const Question& question) {
  const JoinGraph& join = *question.join;
  SetEvaluator sets(question);
  std::vector<SetValue> sides;
  for (size_t i = 0; i < join.columns[0].size(); ++i)
    sides.push_back(sets.evaluate_columns({join.tables[join.shape.groups[0][i]], join.columns[0][i]}));
  std::vector<MultisetPtr> multisets;
  multisets.reserve(sides.size());
  for (const SetValue& side : sides) multisets.push_back(side.set);
  for (const SetExprPtr& partner : join.partners[0]) {
    const SetValue value = sets.evaluate(*partner);
    sets.compare(sides[0], value);
    multisets.push_back(as_set(value.set));
  }
  Attempt attempt = {estimate_join(multisets, question.confidence), sets.method()};
  sets.add_notes(attempt.estimate);
  return attempt;
}

}  // namespace

std::optional<Attempt> by_akmv(const Question& question) {
  if (question.join == nullptr) return SetEvaluator(question).answer();
  if (question.counts_rows()) {
    const TableRef& table = question.join->tables[0];
    const Entry counted = question.reader.merged(*question.reader.select(table), values_spec(Method::akmv, table, {}));
    return Attempt{Estimate::exactly(static_cast<double>(counted.rows))};
  }
  if (question.join->shape.groups.size() > 1) return std::nullopt;
  return join_on_one_key(question);
}

std::optional<Attempt> by_pairs(const Question& question) {
  // Unless it is asked for by name, `by_akmv` has read the pair samples already.
  if (!question.forced || question.join != nullptr) return std::nullopt;
  Attempt attempt = SetEvaluator(question).answer();
  return attempt.method == Method::pairs ? std::optional(std::move(attempt)) : std::nullopt;
}

}  // namespace synopsis::core
