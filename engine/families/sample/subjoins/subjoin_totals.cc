#include "engine/families/sample/subjoins/subjoin_totals.h"

#include <cmath>
#include <numeric>
#include <set>

namespace synopsis::core {
namespace {

/// Beyond this, the sums that joins could share are forgotten.
constexpr size_t most_shared_bytes = size_t{64} << 20;
/// In a table with several rows a key, a key that is frequent elsewhere may have this many times the usual.
constexpr double cluster_reach = 3;

bool is_blind(const GroupWeights::Dominant& key, size_t member) { return (key.blind_members >> member & 1) != 0; }

}  // namespace

PassingRows::PassingRows(std::shared_ptr<const WeightedRows> of, const SampledRows& passing) : all(std::move(of)) {
  rows.reserve(passing.size());
  double value = 0;
  double variance = 0;
  for (const SampledRow& row : passing) {
    const double weight = all->weights[rows.emplace_back(all->index(row))];
    value += weight;
    if (!whole()) variance += weight * weight * all->miss_chances[rows.back()];
  }
  total = {.value = value, .variance = variance, .tuple_weight = all->unseen_weight, .exact = whole()};
}

// A table's rows can follow the low hashes of one key only, so the groups that gain most go first.
void SubjoinTotals::choose_weighted_groups() {
  std::vector<size_t> order(groups_.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t group) { return -groups_[group].weights->gain; });
  weighted_.assign(groups_.size(), false);
  std::set<const PassingRows*> led;
  for (const size_t group : order) {
    const auto& members = groups_[group].members;
    const auto is_led = [&](const SubjoinGroup::Member& member) { return led.contains(member.table); };
    if (groups_[group].weights->key_weights.empty() || std::ranges::any_of(members, is_led)) continue;
    weighted_[group] = true;
    for (const SubjoinGroup::Member& member : members) {
      if (!member.table->whole()) led.insert(member.table);
    }
  }
}

std::vector<std::pair<size_t, size_t>> SubjoinTotals::other_places(size_t group, size_t member) const {
  std::vector<std::pair<size_t, size_t>> places;
  for (size_t g = 0; g < groups_.size(); ++g) {
    for (size_t m = 0; g != group && m < groups_[g].members.size(); ++m) {
      if (groups_[g].members[m].table == groups_[group].members[member].table) places.emplace_back(g, m);
    }
  }
  return places;
}

const SubjoinTotals::Sent& SubjoinTotals::sent(size_t group, size_t member) {
  const auto [table, slots] = groups_[group].members[member];
  std::vector<std::pair<const uint32_t*, const double*>> inflows;
  Signature signature = {table, slots};
  for (const auto& [g, m] : other_places(group, member)) {
    inflows.emplace_back(groups_[g].members[m].slots->data(), received(g, m).data());
    signature.push_back(inflows.back().second);
  }
  const auto [place, added] = sent_.try_emplace(std::move(signature));
  Sent& out = place->second;
  if (!added) return out;
  out.sums.resize(groups_[group].space->keys.size());
  out.variances.resize(table->whole() ? 0 : out.sums.size());
  bytes_ += 8 * (out.sums.size() + out.variances.size());
  double sum = 0;
  double sending = 0;
  for (const uint32_t row : table->rows) {
    double met = 1;
    for (const auto& [own_slots, sums] : inflows) met *= sums[own_slots[row]];
    const double weight = table->all->weights[row];
    const double term = weight * met;
    sum += term;
    sending += met > 0 ? weight : 0;
    out.sums[(*slots)[row]] += term;
    if (!out.variances.empty()) out.variances[(*slots)[row]] += term * term * table->all->miss_chances[row];
  }
  out.sums[0] = 0;
  out.per_key = sum / groups_[group].weights->members[member].values;
  out.per_row = sending > 0 ? sum / sending : 1;
  return out;
}

const std::vector<double>& SubjoinTotals::received(size_t group, size_t member) {
  const GroupWeights& weights = *groups_[group].weights;
  std::vector<const Sent*> others(groups_[group].members.size());
  for (size_t m = 0; m < others.size(); ++m) others[m] = m == member ? nullptr : &sent(group, m);
  if (others.size() == 2 && !weighted_[group] && weights.dominant.empty()) return others[1 - member]->sums;
  Signature signature = {&weights, weighted_[group] ? &weights : nullptr};
  signature.insert(signature.end(), others.begin(), others.end());
  const auto [place, added] = received_.try_emplace(std::move(signature));
  std::vector<double>& product = place->second;
  if (!added) return product;
  if (weighted_[group]) product.assign(weights.key_weights.begin(), weights.key_weights.end());
  product.resize(groups_[group].space->keys.size(), 1);
  bytes_ += 8 * product.size();
  for (const Sent* other : others) {
    if (other != nullptr) std::ranges::transform(product, other->sums, product.begin(), std::multiplies());
  }
  // A member that is blind to a dominant key is taken to have its mean for it, whatever it has drawn.
  for (const GroupWeights::Dominant& key : weights.dominant) {
    product[key.slot] = 1;
    for (size_t m = 0; m < others.size(); ++m) {
      if (m != member) product[key.slot] *= is_blind(key, m) ? others[m]->per_key : others[m]->sums[key.slot];
    }
  }
  return product;
}

void SubjoinTotals::add_row_variance(size_t group, size_t member, Total& total) {
  const GroupWeights& weights = *groups_[group].weights;
  const Sent& own = sent(group, member);
  const std::vector<double>& met = received(group, member);
  auto dominant = weights.dominant.begin();
  double variance = 0;
  double largest = 0;
  double open = 0;
  double open_squares = 0;
  for (uint32_t slot = 1; slot < met.size(); ++slot) {
    if (dominant != weights.dominant.end() && dominant->slot == slot && is_blind(*dominant++, member)) continue;
    const double square = met[slot] * met[slot];
    variance += own.variances[slot] * square;
    largest = std::max(largest, own.variances[slot] > 0 ? square : 0);
    const double may_lack_rows = (weights.keeps_key[slot] >> member & 1) == 0 ? 1 : 0;
    open += may_lack_rows * met[slot];
    open_squares += may_lack_rows * square;
  }
  total.variance += variance;
  const double weight = groups_[group].members[member].table->all->unseen_weight;
  if (open > 0) total.next_term = std::max(total.next_term, weight * own.per_row * open_squares / open);
  total.largest_term = std::max(total.largest_term, std::min(weight * std::sqrt(largest), std::sqrt(variance)));
}

double SubjoinTotals::sum_over_keys(size_t group, Total& total) {
  const GroupWeights& weights = *groups_[group].weights;
  const Sent& first = sent(group, 0);
  const std::vector<double>& met = received(group, 0);
  double sum = std::inner_product(met.begin(), met.end(), first.sums.begin(), 0.0);
  for (const GroupWeights::Dominant& key : weights.dominant)
    sum += is_blind(key, 0) ? met[key.slot] * (first.per_key - first.sums[key.slot]) : 0;
  for (size_t slot = 1; weighted_[group] && slot < met.size(); ++slot) {
    if (weights.key_weights[slot] <= 1) continue;
    const double term = met[slot] * first.sums[slot];
    total.variance += term * term * (1 - 1 / weights.key_weights[slot]);
    total.largest_term = std::max(total.largest_term, term);
  }
  return sum;
}

// Frequent keys are often alike, so a blind member may have none of them, or all.
void SubjoinTotals::add_imputed(size_t group, Total& total) {
  const GroupWeights& weights = *groups_[group].weights;
  for (size_t member = 0; member < weights.members.size(); ++member) {
    if (std::ranges::none_of(weights.dominant, [&](const auto& key) { return is_blind(key, member); })) continue;
    const Sent& own = sent(group, member);
    const std::vector<double>& met = received(group, member);
    double sum = 0;
    for (const GroupWeights::Dominant& key : weights.dominant) sum += is_blind(key, member) ? met[key.slot] : 0;
    const double cluster = weights.members[member].cluster;
    const double most = std::max(own.per_key, own.per_row * cluster * (cluster < 2 ? 1 : cluster_reach));
    total.imputed.below += own.per_key * sum;
    total.imputed.above += (most - own.per_key) * sum;
  }
}

double SubjoinTotals::tuple_weight() const {
  double weight = 1;
  std::set<const PassingRows*> counted;
  for (size_t group = 0; group < groups_.size(); ++group) {
    if (!weighted_[group]) continue;
    weight *= groups_[group].weights->top_weight;
    for (const SubjoinGroup::Member& member : groups_[group].members) {
      if (!member.table->whole()) counted.insert(member.table);
    }
  }
  for (const SubjoinGroup& group : groups_) {
    for (size_t m = 0; m < group.members.size(); ++m) {
      const PassingRows& table = *group.members[m].table;
      if (!counted.insert(&table).second) continue;
      weight *= table.whole() ? std::max(table.total.value / group.weights->members[m].values, 1.0)
                              : table.all->unseen_weight;
    }
  }
  return weight;
}

Total SubjoinTotals::total(std::span<const SubjoinGroup> groups) {
  if (bytes_ > most_shared_bytes) *this = SubjoinTotals();
  groups_ = groups;
  choose_weighted_groups();
  Total total;
  std::set<const PassingRows*> thinned;
  bool summed = false;
  // Every group sums to the same total. Only those are visited that have some part of its variance.
  for (size_t group = 0; group < groups.size(); ++group) {
    if (!std::exchange(summed, true) || weighted_[group]) total.value = sum_over_keys(group, total);
    for (size_t member = 0; member < groups[group].members.size(); ++member) {
      const PassingRows* table = groups[group].members[member].table;
      if (!table->whole() && thinned.insert(table).second) add_row_variance(group, member, total);
    }
    add_imputed(group, total);
  }
  total.exact = thinned.empty();
  total.multiplies_errors = thinned.size() > 1;
  total.tuple_weight = std::max(tuple_weight(), total.next_term);
  return total;
}

}  // namespace synopsis::core
