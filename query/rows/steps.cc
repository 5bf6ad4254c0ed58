#include "query/rows/steps.h"

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "query/rows/result.h"

namespace synopsis::core {
namespace {

/// The names of the periods, or else of the partitions, that a variable runs over.
std::vector<std::string> names_of(PartitionFinder& finder, const Plan::ForEach& each, const Variables& outer) {
  std::vector<std::string> names;
  if (each.unit) {
    for (const Period& period : finder.periods(each.table.selector, outer, *each.unit)) names.push_back(period.name());
    return names;
  }
  Found found = finder.find(each.table.selector, outer);
  for (const CutPartition& cut : found.cut) found.whole.push_back(cut.partition);
  std::ranges::sort(found.whole, {}, &PartitionRef::key);
  for (const PartitionPtr& partition : found.whole) names.push_back(partition->stored.name);
  return names;
}

/// A column's values other than NULL, in order.
std::vector<std::string> values_of(Reader& reader, const Plan& plan, double confidence, Step& outer) {
  Executor executor(reader, plan, ChoiceOptions::of(plan, confidence));
  const Exprs wanted = {plan.outputs[0].value};
  const RowTable table = executor.run(wanted);
  std::vector<std::string> values;
  bool unseen = false;
  for (const Row& row : table.rows()) {
    unseen |= row.weight.value == 0 && row.weight.high > 0;
    if (row.weight.value == 0) continue;
    const Datum value = executor.workspace().evaluate(wanted, table, row)[0].value;
    if (!value.is_null()) values.push_back(to_text(value));
  }
  if (unseen) outer.notes.emplace_back("rare values that are not in the sample have no row here");
  return values;
}

}  // namespace

std::vector<std::string> Step::values() const {
  std::vector<std::string> all;
  for (const Variable& variable : variables) all.push_back(variable.value);
  return all;
}

PlanPtr plan_for(const Plan& plan, const Step& step) {
  if (!plan.with_values || step.variables.empty()) return {PlanPtr(), &plan};
  return std::make_shared<const Plan>(plan.with_values(step.values()));
}

std::vector<Step> steps_of(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan,
                           double confidence) {
  std::vector<Step> steps(1);
  for (size_t level = 0; level < plan.for_each.size(); ++level) {
    const Plan::ForEach& each = plan.for_each[level];
    PartitionFinder finder(snapshot, cache, *each.table.table);
    for (Step& outer : std::exchange(steps, {})) {
      budget.check();
      std::vector<std::string> values;
      if (each.values) {
        Reader reader(snapshot, cache, budget, outer.variables);
        values = values_of(reader, *plan_for(plan, outer)->for_each[level].values, confidence, outer);
      } else {
        values = names_of(finder, each, outer.variables);
      }
      for (std::string& value : values)
        steps.emplace_back(outer).variables.push_back({each.variable, std::move(value), each.unit.has_value()});
      if (steps.size() > limits::answers)
        fail(ErrorCode::over_limit, "for each may give at most {} answers; select fewer partitions", limits::answers);
    }
  }
  return steps;
}

}  // namespace synopsis::core
