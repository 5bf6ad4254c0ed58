#include "query/rows/steps.h"

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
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

/// The text that names a value and no other, wherever it is compared.
std::string literal_of(Datum value) {
  if (value.kind != Datum::Kind::timestamp || !value.conventions) return to_text(value);
  value.conventions = nullptr;  // When the clocks go back, two instants share their local time.
  return to_text(value) + "Z";
}

/// An `auto` cell is compared by its meaning, so spellings of one meaning are one value.
Datum meant_by(const Datum& cell, const ColumnInfo& column) {
  const Sense held = column.census.holds();
  if (column.type != Type::automatic || held == Sense::text) return cell;
  const Meaning meaning = meaning_of(cell, held);
  if (meaning.state != Meaning::State::read) return cell;
  return held == Sense::boolean ? Datum::of_boolean(meaning.value.word != 0)
                                : Datum::of_literal(meaning.value, cell.conventions);
}

/// Adds a step for each of a column's values other than NULL, in order.
void add_values(Reader& reader, const Plan::ForEach& each, double confidence, const Step& outer, Steps& out) {
  const Plan& plan = *each.values;
  Executor executor(reader, plan, ChoiceOptions::of(plan, confidence));
  const Exprs wanted = {plan.outputs[0].value};
  const RowTable table = executor.run(wanted);
  const auto less = [](const Datum& a, const Datum& b) { return compare(a, b) < 0; };
  std::map<Datum, size_t, decltype(less)> places;
  for (const Row& row : table.rows()) {
    out.unseen |= row.weight.value == 0 && row.weight.high > 0;
    if (row.weight.value == 0) continue;
    const Datum value = executor.workspace().evaluate(wanted, table, row)[0].value;
    if (value.is_null()) continue;
    const Datum meant = meant_by(value, wanted[0]->origin()->info);
    const auto [place, added] = places.try_emplace(meant, out.all.size());
    if (!added) {
      out.all[place->second].notes.push_back(shown(to_text(value)) + " means the same, and has no row of its own");
      continue;
    }
    Step& step = out.all.emplace_back(outer);
    step.variables.push_back({each.variable, to_text(value)});
    step.literals.push_back(meant.kind == Datum::Kind::boolean || meant.is_number() ? to_text(meant)
                                                                                    : literal_of(value));
  }
}

}  // namespace

std::vector<std::string> Step::values() const {
  std::vector<std::string> all;
  for (const Variable& variable : variables) all.push_back(variable.value);
  return all;
}

PlanPtr plan_for(const Plan& plan, const Step& step) {
  if (!plan.with_values || step.variables.empty()) return {PlanPtr(), &plan};
  return std::make_shared<const Plan>(plan.with_values(step.literals));
}

Steps steps_of(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence) {
  Steps steps;
  for (size_t level = 0; level < plan.for_each.size(); ++level) {
    const Plan::ForEach& each = plan.for_each[level];
    PartitionFinder finder(snapshot, cache, *each.table.table);
    for (const Step& outer : std::exchange(steps.all, {})) {
      budget.check();
      if (each.values) {
        Reader reader(snapshot, cache, budget, outer.variables);
        add_values(reader, plan_for(plan, outer)->for_each[level], confidence, outer, steps);
      } else {
        for (const std::string& name : names_of(finder, each, outer.variables)) {
          steps.all.emplace_back(outer).variables.push_back({each.variable, name, each.unit.has_value()});
          steps.all.back().literals.push_back(name);
        }
      }
      if (steps.all.size() > limits::answers)
        fail(ErrorCode::over_limit, "for each may give at most {} answers; select fewer partitions", limits::answers);
    }
  }
  return steps;
}

}  // namespace synopsis::core
