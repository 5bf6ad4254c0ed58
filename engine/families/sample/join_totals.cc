// Passes per-key sums up the join tree, and then each key's and row's influence down it, for the variance.
//
// For each key, a table gives two sums. `known` is over the rows that are there whatever the key's hash: all rows of a
// whole sample, and the weighted rows of a hot key. `full` adds those that are there because the hash is sampled. With
// K and F the products of these over a group's tables, and I/p the weight of a sampled hash, K + (F - K) I/p is
// unbiased for the key, whichever partitions knew that it is hot.

#include "engine/families/sample/join_totals.h"

#include <array>
#include <cmath>

#include "engine/base/hash_map.h"

namespace synopsis::core {
namespace {

constexpr size_t no_table = SIZE_MAX;

/// The three sums that are passed up, or the derivatives of the estimate by the first two.
struct Sums {
  double known = 0;
  double full = 0;
  double tuples = 0;
};

/// A row's key in one of its table's groups.
struct Link {
  uint32_t slot = 0;
  bool by_hash = false;
  /// If the same value was already weighted for another group of this row, that group's share; else 1.
  float given_share = 1;
};

struct Row {
  double value = 1;
  double weight = 0;
  double miss = 0;  ///< The chance that it was not sampled, given the hashes.
  double count = 0;
  const SampleWeights::Stratum* stratum = nullptr;
  const int64_t* identity = nullptr;  ///< Equal for one sampled row under two aliases.
};

struct Member {
  size_t table = 0;
  std::vector<size_t> children;  ///< The table's other groups.
  std::vector<Row> rows;
  std::vector<Link> links;  ///< For each row, its own group's and then its children's.
  std::vector<Sums> sums;   ///< By slot.
};

struct Group {
  uint64_t threshold = whole_threshold;
  double share = 1;
  HashMap<uint32_t> slots;
  std::vector<uint64_t> leads;  ///< By slot: the hash that decides sampling.
  std::vector<uint64_t> keys;
  std::vector<Member> members;  ///< All but the parent table.
  std::vector<Sums> products;
  std::vector<Sums> pulls;  ///< By slot: the derivatives of the estimate by the two products.
  std::vector<double> hashed_terms;

  const uint32_t* add_slot(uint64_t key, uint64_t lead) {
    keys.push_back(key);
    leads.push_back(lead);
    return &(slots[key] = static_cast<uint32_t>(keys.size() - 1));
  }
};

/// A row's chance given the hashes of a composite key's columns, or 0 if only some other column brought it in. Two rows
/// that share such a key are sampled together by any of its columns, so those cannot count as independent chances.
double chance_given(const Sample& sample, size_t row, std::span<const KeyReader* const> readers) {
  const SampleData& data = sample.data();
  uint64_t draw_threshold = data.uniform_threshold;
  for (size_t c = 0; c < data.keys.size(); ++c) {
    const KeyColumn& column = data.keys[c];
    const int32_t hot = sample.weights().columns[c].hot[row];
    const bool joined = std::any_of(readers.begin(), readers.end(), [&](const KeyReader* reader) {
      return std::count(reader->columns.begin(), reader->columns.end(), column.hashes.data()) > 0;
    });
    if (joined && column.hashes[row] < column.threshold && (hot < 0 || !column.hot[hot].heavy)) return 1;
    if (hot >= 0) draw_threshold = std::max(draw_threshold, column.hot[hot].draw_threshold);
  }
  return data.draws[row] < draw_threshold ? static_cast<double>(draw_threshold) / all_draws : 0;
}

/// For rows whose weights are not scaled to a known count.
const SampleWeights::Stratum unscaled;

class Evaluation {
 public:
  Evaluation(const JoinKeys& keys, std::span<const uint64_t> thresholds, const JoinRows& rows, const Budget& budget,
             Total start)
      : keys_(keys), join_(keys.join()), rows_(rows), budget_(budget), groups_(thresholds.size()), out_(start) {
    for (size_t g = 0; g < groups_.size(); ++g) {
      groups_[g].threshold = thresholds[g];
      groups_[g].share = kept_share(thresholds[g]);
    }
  }

  Total run() {
    const size_t root = choose_root();
    pass_up(root, no_table);
    Group& top = groups_[root];
    for (uint32_t slot = 0; slot < top.leads.size(); ++slot) {
      out_.value += factor(top, {slot});
      out_.tuples += top.products[slot].tuples;
      pull(top, {slot}, 1);
    }
    if (!out_.exact) pass_down(root);
    out_.variance = std::max(out_.variance, 0.0);
    return out_;
  }

 private:
  /// The group with the most tables, so that those are all siblings and their hot keys' known rows are used.
  size_t choose_root() const {
    const auto& groups = join_.shape.groups;
    return std::max_element(groups.begin(), groups.end(),
                            [](const auto& a, const auto& b) { return a.size() < b.size(); }) -
           groups.begin();
  }

  /// The weight of a key's hash: 0 if it is not sampled.
  static double hash_weight(const Group& group, const Link& link) {
    return group.leads[link.slot] < group.threshold ? std::max(1.0, link.given_share / group.share) : 0;
  }

  /// What the tables below make of a row's key.
  static double factor(const Group& group, const Link& link) {
    const Sums& product = group.products[link.slot];
    const double known = link.by_hash ? 0 : product.known;
    return known + hash_weight(group, link) * (product.full - known);
  }

  /// Records that the estimate grows by `rate` with this factor.
  static void pull(Group& group, const Link& link, double rate) {
    const double weight = hash_weight(group, link);
    const Sums& product = group.products[link.slot];
    group.pulls[link.slot].full += rate * weight;
    if (!link.by_hash) group.pulls[link.slot].known += rate * (1 - weight);
    group.hashed_terms[link.slot] += rate * weight * (product.full - (link.by_hash ? 0 : product.known));
  }

  void read_rows(size_t g, Member& member, bool first_member);
  void pass_up(size_t g, size_t parent);
  void multiply(size_t g);
  void pass_down(size_t g);
  void pass_down_rows(const Group& group, const Member& member);

  const JoinKeys& keys_;
  const SampledJoin& join_;
  const JoinRows& rows_;
  const Budget& budget_;
  std::vector<Group> groups_;
  Total out_;
  HashMap<double> row_residuals_;  ///< By a row's identity, summed over its table's aliases so far.
};

/// The most rows of a key that is hot in one table, while another table or a set cannot tell whether it has that key.
double heaviest_unmatched(const SampledJoin& join, size_t g, uint64_t threshold) {
  std::vector<const KeyColumn*> columns;
  for (const size_t table : join.shape.groups[g]) {
    for (const SampledPart& part : join.tables[table].parts) {
      if (!part.data().whole()) columns.push_back(part.data().key(join.key_of(g, table)[0]));
    }
  }
  const bool sampled_partner = !join.partners[g].empty();
  uint64_t heaviest = 0;
  for (const KeyColumn* column : columns) {
    for (const FrequentKey& key : column->frequent) {
      if (key.rows <= heaviest || key.key < threshold) continue;
      const auto lacks = [&](const KeyColumn* other) { return other->find_hot(key.key) == nullptr; };
      if (sampled_partner || std::any_of(columns.begin(), columns.end(), lacks)) heaviest = key.rows;
    }
  }
  return static_cast<double>(heaviest);
}

void Evaluation::read_rows(size_t g, Member& member, bool first_member) {
  std::vector<size_t> indexes = {g};
  indexes.insert(indexes.end(), member.children.begin(), member.children.end());
  std::vector<Group*> groups;
  bool composite = false;
  for (const size_t index : indexes) {
    groups.push_back(&groups_[index]);
    composite |= join_.key_of(index, member.table).size() > 1;
  }
  std::vector<const KeyReader*> readers(groups.size());
  std::vector<Link> links(groups.size());
  const SampledPart* part = nullptr;
  const double* chances = nullptr;
  for (const SampledRow& listed : rows_[member.table]) {
    if (const SampledPart* next = &join_.tables[member.table].parts[listed.part]; next != part) {
      part = next;
      chances = part->data().whole() ? nullptr : part->sample->weights().chances.data();
      for (size_t i = 0; i < readers.size(); ++i) readers[i] = &keys_.reader(indexes[i], member.table, listed.part);
    }
    const SampleData& data = part->data();
    const uint32_t row = listed.row;
    bool usable = true;
    for (size_t i = 0; i < readers.size(); ++i)
      usable &= !readers[i]->by_hash(row) || readers[i]->first_column(row) < groups[i]->threshold;
    bool any_by_hash = false;
    for (size_t i = readers.size(); usable && i-- > 0;) {
      const uint64_t key = readers[i]->key(row);
      const uint32_t* slot = groups[i]->slots.find(key);
      if (slot == nullptr && key != null_hash && i == 0 && first_member)
        slot = groups[0]->add_slot(key, readers[0]->first_column(row));
      usable = slot != nullptr && (i == 0 || groups[i]->products[*slot].tuples > 0);
      if (usable) links[i] = {*slot, readers[i]->by_hash(row)};
      any_by_hash |= usable && links[i].by_hash;
    }
    if (!usable) continue;
    // One value in two groups is sampled once, not twice: weigh the later link only for what it adds.
    for (size_t i = 1; i < links.size(); ++i) {
      const Sums& below = groups[i]->products[links[i].slot];
      for (size_t j = 0; j < i && (links[i].by_hash || below.full != below.known); ++j) {
        if (readers[j]->first_column(row) != readers[i]->first_column(row)) continue;
        links[j].by_hash = true;
        links[i].given_share = std::min(links[i].given_share, static_cast<float>(groups[j]->share));
      }
    }
    const auto rows = static_cast<double>(data.counts[row]);
    if (chances == nullptr || any_by_hash) {
      member.rows.push_back({listed.value, rows, 0, rows});
    } else if (composite) {
      const double chance = chance_given(*part->sample, row, readers);
      if (chance == 0) continue;
      member.rows.push_back({listed.value, rows / chance, 1 - chance, rows, &unscaled, &data.counts[row]});
    } else {
      const SampleWeights::Column& weights = *readers[0]->weights;
      member.rows.push_back({listed.value, weights.weights[row], 1 - chances[row], rows,
                             &weights.strata[weights.hot[row]], &data.counts[row]});
    }
    member.links.insert(member.links.end(), links.begin(), links.end());
  }
}

void Evaluation::pass_up(size_t g, size_t parent) {
  Group& group = groups_[g];
  for (const size_t table : join_.shape.groups[g]) {
    if (table == parent) continue;
    Member member{.table = table, .children = join_.shape.groups_of(table), .rows = {}, .links = {}, .sums = {}};
    std::erase(member.children, g);
    for (const size_t child : member.children) pass_up(child, table);
    budget_.check();
    read_rows(g, member, group.members.empty());
    member.sums.resize(group.leads.size());
    const Link* link = member.links.data();
    for (const Row& row : member.rows) {
      const Link& own = *link++;
      double value = row.value * row.weight;
      double tuples = row.count;
      for (const size_t child : member.children) {
        value *= factor(groups_[child], *link);
        tuples *= groups_[child].products[link++->slot].tuples;
      }
      Sums& sums = member.sums[own.slot];
      sums = {sums.known + (own.by_hash ? 0 : value), sums.full + value, sums.tuples + tuples};
    }
    group.members.push_back(std::move(member));
  }
  // Where the parent meets only sets, its own rows give the keys.
  for (size_t i = 0; group.members.empty() && i < rows_[parent].size(); ++i) {
    const SampledRow& row = rows_[parent][i];
    const KeyReader& reader = keys_.reader(g, parent, row.part);
    const uint64_t key = reader.key(row.row);
    if (key != null_hash && group.slots.find(key) == nullptr) group.add_slot(key, reader.first_column(row.row));
  }
  multiply(g);
}

/// For each slot, the estimated covariance of two aliases' sums where they read the same sampled rows.
std::vector<double> shared_row_covariance(const Member& a, const Member& b) {
  struct Shared {
    const SampleWeights::Stratum* stratum = nullptr;
    uint32_t slot = 0;
    double both = 0;
    std::array<double, 2> totals{};
    std::array<double, 2> spreads{};
  };
  HashMap<double> first_values;
  HashMap<Shared> strata;
  for (size_t side = 0; side < 2; ++side) {
    const Member& member = side == 0 ? a : b;
    for (size_t i = 0; i < member.rows.size(); ++i) {
      const Row& row = member.rows[i];
      if (row.miss == 0) continue;
      const uint32_t slot = member.links[i].slot;
      Shared& shared = strata[row.stratum == &unscaled ? slot + 1 : reinterpret_cast<uintptr_t>(row.stratum)];
      shared.stratum = row.stratum;
      shared.slot = slot;
      const double spread = row.miss * row.weight * row.weight * row.value;
      shared.totals[side] += row.weight * row.value;
      shared.spreads[side] += spread;
      double& first_value = first_values[reinterpret_cast<uintptr_t>(row.identity)];
      shared.both += spread * std::exchange(first_value, row.value);
    }
  }
  std::vector<double> covariance(a.sums.size());
  for (const auto& [address, shared] : strata.entries()) {
    const SampleWeights::Stratum& stratum = *shared.stratum;
    const double first = stratum.scaled ? shared.totals[0] / stratum.total : 0;
    const double second = stratum.scaled ? shared.totals[1] / stratum.total : 0;
    const double residual =
        shared.both - first * shared.spreads[1] - second * shared.spreads[0] + first * second * stratum.spread;
    covariance[shared.slot] += residual * (stratum.scaled && stratum.rows > 1 ? stratum.rows / (stratum.rows - 1) : 1);
  }
  return covariance;
}

void Evaluation::multiply(size_t g) {
  Group& group = groups_[g];
  const size_t slots = group.leads.size();
  group.products.assign(slots, {1, 1, 1});
  group.pulls.resize(slots);
  group.hashed_terms.resize(slots);
  std::vector<bool> done(group.members.size());
  for (size_t m = 0; m < group.members.size(); ++m) {
    if (done[m]) continue;
    const Member& member = group.members[m];
    // In a self-join a sampled row meets itself, and would be weighted twice for being sampled once.
    const Member* twin = nullptr;
    for (size_t other = m + 1; other < group.members.size() && twin == nullptr && member.children.empty(); ++other) {
      const Member& candidate = group.members[other];
      if (done[other] || !candidate.children.empty() ||
          join_.tables[candidate.table].name != join_.tables[member.table].name ||
          join_.key_of(g, candidate.table) != join_.key_of(g, member.table)) {
        continue;
      }
      twin = &candidate;
      done[other] = true;
    }
    const std::vector<double> covariance =
        twin == nullptr ? std::vector<double>() : shared_row_covariance(member, *twin);
    for (size_t slot = 0; slot < slots; ++slot) {
      Sums sums = member.sums[slot];
      if (twin != nullptr) {
        const Sums& other = twin->sums[slot];
        sums = {sums.known * other.known - covariance[slot], sums.full * other.full - covariance[slot],
                sums.tuples * other.tuples};
      }
      Sums& product = group.products[slot];
      product = {product.known * sums.known, product.full * sums.full, product.tuples * sums.tuples};
    }
  }
  for (const KeySet& set : join_.partners[g]) {
    for (size_t slot = 0; slot < slots; ++slot) {
      if (!set.surely_holds(group.leads[slot], group.keys[slot])) group.products[slot] = {};
      group.products[slot].known = 0;
    }
  }
}

void Evaluation::pass_down_rows(const Group& group, const Member& member) {
  struct Residuals {
    const SampleWeights::Stratum* stratum = nullptr;
    double total = 0;
    double squares = 0;
    double crossed = 0;
  };
  HashMap<Residuals> strata;
  std::vector<std::pair<const Row*, double>> terms;
  const size_t children = member.children.size();
  for (size_t i = 0; i < member.rows.size(); ++i) {
    const Row& row = member.rows[i];
    if (children == 0 && row.miss == 0) continue;
    const Link* links = &member.links[i * (children + 1)];
    const Sums& product = group.products[links[0].slot];
    const Sums& sums = member.sums[links[0].slot];
    const Sums& pulls = group.pulls[links[0].slot];
    double term = sums.full == 0 ? 0 : pulls.full * product.full / sums.full;
    if (!links[0].by_hash && sums.known != 0) term += pulls.known * product.known / sums.known;
    term *= row.value * row.weight;
    for (size_t c = 0; c < children; ++c) term *= factor(groups_[member.children[c]], links[c + 1]);
    if (term == 0) continue;
    for (size_t c = 0; c < children; ++c) {
      Group& child = groups_[member.children[c]];
      pull(child, links[c + 1], term / factor(child, links[c + 1]));
    }
    if (row.miss == 0) continue;
    Residuals& residuals = strata[reinterpret_cast<uintptr_t>(row.stratum)];
    residuals = {row.stratum, residuals.total + term, residuals.squares + row.miss * term * term,
                 residuals.crossed + row.miss * term * row.weight};
    out_.largest_term = std::max(out_.largest_term, row.miss * term);
    terms.emplace_back(&row, term);
  }
  // Aliases of one table read the same sampled rows, so their errors go together.
  const auto alias = [&](const SampledTable& table) { return table.name == join_.tables[member.table].name; };
  if (std::count_if(join_.tables.begin(), join_.tables.end(), alias) == 1) terms.clear();
  for (const auto& [row, term] : terms) {
    const SampleWeights::Stratum& stratum = *row->stratum;
    const double mean = stratum.scaled ? strata[reinterpret_cast<uintptr_t>(&stratum)].total / stratum.total : 0;
    double& earlier = row_residuals_[reinterpret_cast<uintptr_t>(row->identity)];
    out_.variance += 2 * row->miss * earlier * (term - mean * row->weight);
    earlier += term - mean * row->weight;
  }
  for (const auto& [address, residuals] : strata.entries()) {
    const SampleWeights::Stratum& stratum = *residuals.stratum;
    if (!stratum.scaled || stratum.rows < 2) {
      out_.variance += residuals.squares;
      continue;
    }
    const double mean = residuals.total / stratum.total;
    const double residual = residuals.squares - 2 * mean * residuals.crossed + mean * mean * stratum.spread;
    // Sampled rows that all agree do not show that the others do, so allow for half a row that differs.
    const bool varies = children > 0 || join_.tables[member.table].filtered;
    out_.variance +=
        std::max(residual * stratum.rows / (stratum.rows - 1), varies ? 0.5 * residuals.squares / stratum.rows : 0);
  }
}

void Evaluation::pass_down(size_t g) {
  const Group& group = groups_[g];
  HashMap<double> by_lead(group.leads.size());
  for (size_t slot = 0; slot < group.leads.size(); ++slot) {
    if (group.hashed_terms[slot] != 0) by_lead[group.leads[slot]] += group.hashed_terms[slot];
  }
  for (const auto& [lead, term] : by_lead.entries()) {
    out_.variance += (1 - group.share) * term * term;
    out_.largest_term = std::max(out_.largest_term, (1 - group.share) * term);
  }
  for (const Member& member : group.members) {
    pass_down_rows(group, member);
    for (const size_t child : member.children) pass_down(child);
  }
}

}  // namespace

JoinTotals::JoinTotals(const SampledJoin& join, const Budget& budget)
    : keys_(join), budget_(budget), nothing_{.ceiling = 1, .exact = join.whole()} {
  if (join.shape.groups.empty()) single_.emplace(join.tables[0]);
  for (size_t g = 0; g < join.shape.groups.size(); ++g) {
    uint64_t& threshold = thresholds_.emplace_back(whole_threshold);
    for (const size_t table : join.shape.groups[g])
      threshold = std::min(threshold, join.tables[table].threshold(join.key_of(g, table)[0]));
    for (const KeySet& set : join.partners[g]) threshold = std::min(threshold, set.threshold);
    nothing_.tuple_weight /= kept_share(threshold);
    nothing_.largest_term = std::max(nothing_.largest_term, heaviest_unmatched(join, g, threshold));
  }
  // Of keys that a query names, a table may have only the rows that every row has a chance to be among.
  double weight_of_named = 1;
  for (const SampledTable& table : join.tables) {
    double rows = 0;
    uint64_t draws = all_draws;
    for (const SampledPart& part : table.parts) {
      rows += part.rows;
      if (!part.rows_known) draws = std::min(draws, part.data().uniform_threshold);
    }
    nothing_.ceiling *= rows;
    weight_of_named *= static_cast<double>(all_draws) / static_cast<double>(draws);
  }
  nothing_.tuple_weight = std::max(nothing_.tuple_weight, weight_of_named);
}

Total JoinTotals::total(const JoinRows& rows) const {
  return single_ ? single_->total(rows[0]) : Evaluation(keys_, thresholds_, rows, budget_, nothing_).run();
}

Estimate JoinTotals::count(const Total& total, double confidence) const {
  if (single_) return estimate_filtered_rows(keys_.join().tables[0], total, confidence);
  if (total.exact) return Estimate::exactly(total.value);
  return Estimate::within(std::max(total.value, 0.0), total.interval(confidence), {total.tuples, total.ceiling});
}

}  // namespace synopsis::core
