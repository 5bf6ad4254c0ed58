#include "engine/families/sample/estimators/join_sums.h"

namespace synopsis::core {

JoinSums::JoinSums(const SampledJoin& join, const JoinDesign& design)
    : join_(join),
      design_(design),
      sent_(design.groups.size(), std::vector<Sent>(join.tables.size())),
      inflows_(join.tables.size()) {
  for (size_t group = 0; group < sent_.size(); ++group) {
    for (const size_t from : join.shape.groups[group]) {
      sent_[group][from].sums.resize(design.groups[group].slots.size() + 1);
      for (const size_t to : join.shape.groups[group]) {
        if (to != from)
          inflows_[to].push_back({group, design.tables[to].slots[group].data(), sent_[group][from].sums.data()});
      }
    }
  }
}

double JoinSums::product(size_t group, uint32_t slot, uint32_t tables) const {
  double product = 1;
  for (const size_t table : join_.shape.groups[group]) {
    if ((tables >> table & 1) != 0) product *= sent_[group][table].sums[slot];
  }
  return product;
}

void JoinSums::send(const SampledRows& rows, size_t table, size_t group) {
  Sent& sent = sent_[group][table];
  for (const uint32_t slot : sent.slots) sent.sums[slot] = 0;
  sent.slots.clear();
  const TableDesign& design = design_.tables[table];
  for (const SampledRow& row : rows) {
    const uint32_t slot = design.slots[group][design.index(row)];
    const double value = slot == 0 ? 0 : term(table, row, group);
    if (value == 0) continue;
    if (sent.sums[slot] == 0) sent.slots.push_back(slot);
    sent.sums[slot] += value;
  }
}

double JoinSums::pass_up(const JoinRows& rows, Weigh weigh) {
  weigh_ = weigh;
  std::for_each(design_.steps.rbegin(), design_.steps.rend(),
                [&](const JoinStep& step) { send(rows[step.table], step.table, step.group); });
  double sum = 0;
  for (const SampledRow& row : rows[design_.root]) sum += term(design_.root, row);
  return sum;
}

void JoinSums::pass_down(const JoinRows& rows) {
  std::vector<bool> sent(sent_.size());
  for (const JoinStep& step : design_.steps) {
    if (!sent[step.group]) send(rows[step.parent], step.parent, step.group);
    sent[step.group] = true;
  }
}

}  // namespace synopsis::core
