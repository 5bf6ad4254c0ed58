#include "engine/families/sample/estimators/next_term.h"

namespace synopsis::core {
namespace {

/// The keys that a set knows nothing of have no weight in the sums, so their rows are counted here. A key is taken to
/// be in the set with a chance in proportion to them, as it is under a selective subquery on the same table.
double fanout_of_set(const SampledJoin& join, const JoinDesign& design, const JoinRows& rows, size_t set,
                     size_t group) {
  const size_t table = join.shape.groups[group][0];
  const TableDesign& own = design.tables[table];
  HashMap<double> by_slot;
  for (const SampledRow& row : rows[table]) {
    const uint32_t slot = own.slots[group][own.index(row)];
    if (design.tables[set].unseen_rows[group][slot] == 0) continue;
    by_slot[slot] += (own.rows.empty() ? join.tables[table].count(row) : own.rows[own.index(row)].own_weight);
  }
  double squares = 0;
  double cubes = 0;
  for (const auto& entry : by_slot.entries()) {
    squares += entry.value * entry.value;
    cubes += entry.value * entry.value * entry.value;
  }
  return squares > 0 ? cubes / squares : 0;
}

}  // namespace

Fanouts find_fanouts(const SampledJoin& join, const JoinDesign& design, const JoinRows& rows, const JoinSums& sums) {
  Fanouts fanouts(join.tables.size(), std::vector<double>(design.groups.size()));
  for (size_t group = 0; group < design.groups.size(); ++group) {
    const std::vector<size_t>& members = join.shape.groups[group];
    for (const size_t table : members) {
      const TableDesign& own = design.tables[table];
      if (join.tables[table].is_set()) fanouts[table][group] = fanout_of_set(join, design, rows, table, group);
      if (own.rows.empty() || join.tables[table].is_set()) continue;
      // Else all rows of a sampled key count alike, and its variance shows how uncertain their number is.
      const bool rows_differ = join.tables[table].filtered || join.shape.groups_of(table).size() > 1;
      double terms = 0;
      double squares = 0;
      for (const uint32_t slot : sums.slots_sent(group, members[members[0] == table ? 1 : 0])) {
        const double met = sums.product(group, slot, ~(1U << table));
        const double term =
            (own.unseen_rows[group][slot] + (rows_differ ? own.uncertain_weights[group][slot] : 0)) * met;
        terms += term;
        squares += term * met;
      }
      fanouts[table][group] = terms > 0 ? squares / terms : 0;
    }
  }
  return fanouts;
}

void take_outer_fanouts(const JoinShape& shape, size_t table, const Fanouts& whole, Fanouts& part) {
  Fanouts mixed = whole;
  for (const JoinStep& step : shape.steps_from(table)) mixed[step.table][step.group] = part[step.table][step.group];
  part = std::move(mixed);
}

double next_term(const SampledJoin& join, const JoinDesign& design, const Fanouts& fanouts) {
  double most = 0;
  for (size_t table = 0; table < join.tables.size(); ++table) {
    const std::vector<size_t> groups = join.shape.groups_of(table);
    if (groups.empty()) continue;
    const SampledTable& own = join.tables[table];
    double term =
        own.is_set() ? 1 / kept_share(own.parts[0].data().keys[0].threshold) : design.tables[table].uncertain_weight;
    for (const size_t group : groups) term *= fanouts[table][group];
    most = std::max(most, term);
  }
  return most;
}

}  // namespace synopsis::core
