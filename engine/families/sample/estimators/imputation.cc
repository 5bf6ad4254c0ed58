#include "engine/families/sample/estimators/imputation.h"

#include <algorithm>
#include <cmath>

namespace synopsis::core {
namespace {

/// The mean over all other keys counts as so many dominant ones. About eight of those are seen.
constexpr double prior_donors = 4;
/// In a table with several rows a key, a key that is frequent elsewhere may have this many times the usual.
constexpr double cluster_reach = 3;
constexpr double radius = 1.96;

}  // namespace

Imputation::KeyModel Imputation::model(size_t group, uint32_t blind, const JoinRows& rows, const JoinSums& sums) {
  KeyModel out;
  double passing = 1;
  size_t seeing = 0;
  for (const size_t table : join_.shape.groups[group]) {
    if ((blind >> table & 1) == 0) {
      seeing = table;
      continue;
    }
    double terms = 0;
    double squares = 0;
    for (const SampledRow& row : rows[table]) {
      const double term = sums.term(table, row, group);
      if (term == 0) continue;
      terms += term;
      squares += term * term * row.value * join_.tables[table].count(row) / sums.own_factor(table, row);
    }
    const double cluster = design_.weighting->groups[group].profiles[table]->cluster;
    const auto entries = static_cast<double>(design_.tables[table].rows.size());
    passing *= (static_cast<double>(rows[table].size()) + 1) / (entries + 1);
    out.if_any *= cluster * (terms > 0 ? squares / terms : 1);
    out.most *= cluster < 2 ? cluster : cluster_reach;
  }
  out.most *= out.if_any;
  HashMap<char> dominant;
  double donated = 0;
  for (const GroupDesign::Dominant& key : design_.groups[group].dominant) {
    if (key.slot == 0) continue;
    dominant[key.slot] = 1;
    if ((key.blind_members & blind) != 0 || (key.sparse_members & blind) != blind) continue;
    const double size = sums.product(group, key.slot, ~blind);
    if (size == 0) continue;
    out.largest_donor = std::max(out.largest_donor, size);
    donated += sums.product(group, key.slot, blind);
    out.donors += 1;
  }
  // A key that a blind table lists as frequent says nothing of those that it does not.
  for (const size_t table : join_.shape.groups[group]) {
    if ((blind >> table & 1) == 0) continue;
    for (const auto& entry : design_.weighting->groups[group].profiles[table]->listed.entries()) {
      if (const uint32_t* slot = design_.groups[group].slots.find(entry.key); slot != nullptr && *slot != 0)
        dominant[*slot] = 1;
    }
  }
  double joined = 0;
  double offered = 0;
  // Both sums must have the key weight, without which they rest on rare and heavy terms.
  const TableDesign& seen = design_.tables[seeing];
  const std::optional<size_t> block = design_.weighting->tables[seeing].block;
  const bool lacks_weight = block && (blind >> design_.weighting->blocks[*block].tables[0] & 1) != 0;
  for (const SampledRow& row : rows[seeing]) {
    const uint32_t slot = seen.slots[group][seen.index(row)];
    if (slot == 0 || dominant.find(slot) != nullptr) continue;
    const double term = sums.term(seeing, row, group) * sums.product(group, slot, ~blind & ~(1U << seeing));
    joined += term * sums.product(group, slot, blind);
    offered += term * (lacks_weight ? seen.rows[seen.index(row)].key_weight : 1);
  }
  const std::lock_guard lock(mutex_);
  const auto first = first_models_.find({group, blind});
  if (offered == 0 && out.donors == 0 && first != first_models_.end()) return first->second;
  // With no other key to go by, a key is as likely to be there as not.
  const double weight = offered > 0 ? prior_donors : 1;
  const double prior = offered > 0 ? joined / offered : out.if_any * passing / 2;
  out.mean = (donated + weight * prior) / (out.donors + weight);
  out.of_donors = out.donors > 0 ? donated / out.donors : out.mean;
  out.if_any = std::max(out.if_any, out.mean);
  out.most = std::max(out.most, out.mean);
  first_models_.try_emplace({group, blind}, out);
  return out;
}

double Imputation::offered_variance(size_t group, uint32_t blind, const JoinRows& rows, const JoinSums& sums) const {
  HashMap<char> slots;
  for (const GroupDesign::Dominant& key : design_.groups[group].dominant) {
    if (key.slot != 0 && key.blind_members == blind) slots[key.slot] = 1;
  }
  double variance = 0;
  for (const size_t table : join_.shape.groups[group]) {
    const TableDesign& own = design_.tables[table];
    if (own.rows.empty() || (blind >> table & 1) != 0) continue;
    const bool rows_differ = join_.tables[table].filtered || join_.shape.groups_of(table).size() > 1;
    for (const SampledRow& row : rows[table]) {
      const uint32_t slot = own.slots[group][own.index(row)];
      const RowDesign& weighted = own.rows[own.index(row)];
      if (slots.find(slot) == nullptr || (weighted.stratum != 0 && !rows_differ)) continue;
      const double term = sums.term(table, row, group) * sums.product(group, slot, ~blind & ~(1U << table));
      variance += std::pow(weighted.spread * term, 2);
    }
  }
  return variance;
}

// The more rows a key has under a subquery, the likelier one of them passes. So smaller keys cannot speak for it. Nor
// can the tuples of a few leads speak for those of others.
double Imputation::peerless(size_t group, uint32_t blind, const KeyModel& model, const JoinSums& sums) const {
  const auto blind_set = [&](size_t table) { return (blind >> table & 1) != 0 && join_.tables[table].is_set(); };
  if (std::ranges::none_of(join_.shape.groups[group], blind_set)) return 0;
  const double peers = join_.columns[group][0].size() == 1 ? model.largest_donor : 0;
  double sum = 0;
  for (const GroupDesign::Dominant& key : design_.groups[group].dominant) {
    const double size = key.blind_members == blind ? sums.product(group, key.slot, ~blind) : 0;
    sum += size > peers ? size : 0;
  }
  return sum;
}

Imputed Imputation::of(size_t group, const JoinRows& rows, const JoinSums& sums) {
  struct Offered {
    double sum = 0;
    double squares = 0;
    double largest = 0;
  };
  std::map<uint32_t, Offered> by_blind;
  for (const GroupDesign::Dominant& key : design_.groups[group].dominant) {
    const double size = key.blind_members == 0 ? 0 : sums.product(group, key.slot, ~key.blind_members);
    if (!(size > 0)) continue;
    Offered& offered = by_blind[key.blind_members];
    offered = {offered.sum + size, offered.squares + size * size, std::max(offered.largest, size)};
  }
  Imputed out;
  for (const auto& [blind, offered] : by_blind) {
    const KeyModel key = model(group, blind, rows, sums);
    // Each key is there or not by its own chance, and that chance is known only from the donors.
    const double chance = key.mean / key.if_any;
    const double cautious = (chance * (key.donors + 1) + 0.5) / (key.donors + 2);
    const double variance = chance * (1 - chance) * offered.squares +
                            cautious * (1 - cautious) * offered.sum * offered.sum / (key.donors + 2);
    const double reach = radius * key.if_any * std::sqrt(variance);
    out.value += offered.sum * key.mean;
    out.variance += offered_variance(group, blind, rows, sums) * key.mean * key.mean;
    const double open = peerless(group, blind, key, sums);
    // For so much more or less on each key, of which the donors alone suggest some.
    const auto reach_by = [&, &all = offered](double each, double by_donors) {
      const double likely = std::max({reach, open * each + reach * (1 - open / all.sum), all.sum * by_donors});
      return std::clamp(likely, all.largest * each, all.sum * each);
    };
    out.below += reach_by(key.mean, key.mean - key.of_donors);
    out.above += reach_by(key.most - key.mean, key.of_donors - key.mean);
  }
  return out;
}

}  // namespace synopsis::core
