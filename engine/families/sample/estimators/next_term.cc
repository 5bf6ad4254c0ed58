#include "engine/families/sample/estimators/next_term.h"

namespace synopsis::core {

Fanouts find_fanouts(const SampledJoin& join, const JoinDesign& design, const JoinSums& sums) {
  Fanouts fanouts(join.tables.size(), std::vector<double>(design.groups.size()));
  for (size_t group = 0; group < design.groups.size(); ++group) {
    const std::vector<size_t>& members = join.shape.groups[group];
    for (const size_t table : members) {
      const TableDesign& own = design.tables[table];
      if (own.rows.empty()) continue;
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
    double term = design.tables[table].uncertain_weight;
    for (const size_t group : groups) term *= fanouts[table][group];
    most = std::max(most, term);
  }
  return most;
}

}  // namespace synopsis::core
