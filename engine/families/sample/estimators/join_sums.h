#pragma once

// Sums over the rows of an acyclic join, in time linear in its tables' rows. Each table sends each of its groups one
// sum for each key: that over its own rows and all that hangs from them on its side of the tree.

#include "engine/families/sample/estimators/join_design.h"

namespace synopsis::core {

class JoinSums {
 public:
  /// What a row counts for: its copies; those times its value; or its weight times its value.
  enum class Weigh { tuples, values, estimates };
  static constexpr size_t no_group = SIZE_MAX;

  /// Both must outlive it.
  JoinSums(const SampledJoin& join, const JoinDesign& design);

  /// The sum over the join of the rows' products. It leaves the sums that go towards the root.
  double pass_up(const JoinRows& rows, Weigh weigh);
  /// Then, for the same rows, those that go away from it.
  void pass_down(const JoinRows& rows);

  /// The part of the sum that has this row in it. Without a group, only what hangs from the row on its side of that.
  double term(size_t table, const SampledRow& row, size_t without = no_group) const {
    const size_t index = design_.tables[table].index(row);
    double product = 1;
    for (const Inflow& inflow : inflows_[table]) {
      if (inflow.group != without) product *= inflow.sums[inflow.slots[index]];
    }
    return product == 0 ? 0 : product * own_factor(table, row);
  }
  double own_factor(size_t table, const SampledRow& row) const {
    const TableDesign& design = design_.tables[table];
    if (weigh_ == Weigh::estimates && !design.weights.empty()) return row.value * design.weights[design.index(row)];
    return join_.tables[table].count(row) * (weigh_ == Weigh::tuples ? 1 : row.value);
  }
  /// The product of what some of a group's tables, given as bits, sent for a key.
  double product(size_t group, uint32_t slot, uint32_t tables) const;
  /// The keys for which a table sent anything.
  const std::vector<uint32_t>& slots_sent(size_t group, size_t table) const { return sent_[group][table].slots; }

 private:
  struct Sent {
    std::vector<double> sums;
    std::vector<uint32_t> slots;
  };
  /// What another table sends to one of a table's groups.
  struct Inflow {
    size_t group;
    const uint32_t* slots;
    const double* sums;
  };
  void send(const SampledRows& rows, size_t table, size_t group);

  const SampledJoin& join_;
  const JoinDesign& design_;
  Weigh weigh_ = Weigh::tuples;
  std::vector<std::vector<Sent>> sent_;       ///< By group and table.
  std::vector<std::vector<Inflow>> inflows_;  ///< By table.
};

}  // namespace synopsis::core
