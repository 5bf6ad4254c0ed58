#include "engine/families/sample/sampled_join.h"

#include "engine/base/hash_map.h"

namespace synopsis::core {
namespace {

constexpr size_t no_group = SIZE_MAX;

/// One step away from a table: the rows of another, by the key that joins them.
struct Step {
  size_t from = 0;
  size_t group = 0;
  size_t to = 0;
  HashMap<uint32_t> slots{};  ///< From 1.
  std::vector<SampledRows> rows{};
  std::vector<size_t> taken{};  ///< For each slot, the last round in which it was.
};

void list_steps(const JoinShape& shape, size_t from, size_t parent_group, std::vector<Step>& steps) {
  for (const size_t group : shape.groups_of(from)) {
    for (const size_t to : shape.groups[group]) {
      if (group == parent_group || to == from) continue;
      steps.push_back({from, group, to});
      list_steps(shape, to, group, steps);
    }
  }
}

std::vector<SampledRows> by_group(const SampledRows& rows) {
  HashMap<uint32_t> places;
  std::vector<SampledRows> groups;
  for (const SampledRow& row : rows) {
    uint32_t& place = places[uint64_t{row.group} + 1];
    if (place == 0) place = static_cast<uint32_t>((groups.emplace_back(), groups.size()));
    groups[place - 1].push_back(row);
  }
  return groups;
}

}  // namespace

const std::vector<std::string>& SampledJoin::key_of(size_t group, size_t table) const {
  const std::vector<size_t>& members = shape.groups[group];
  return columns[group][std::find(members.begin(), members.end(), table) - members.begin()];
}

bool SampledJoin::whole() const {
  return std::all_of(tables.begin(), tables.end(), std::mem_fn(&SampledTable::whole)) &&
         std::all_of(partners.begin(), partners.end(), [](const std::vector<KeySet>& sets) { return sets.empty(); });
}

uint64_t KeyReader::key(size_t row) const {
  if (columns.size() == 1) return columns[0][row];
  uint64_t key = 0;
  for (size_t c = 0; c < columns.size(); ++c) {
    if (columns[c][row] == null_hash) return null_hash;
    key = add_terms(key, tuple_term(columns[c][row], c, columns.size()));
  }
  return key;
}

JoinKeys::JoinKeys(const SampledJoin& join) : join_(join), readers_(join.shape.groups.size()) {
  for (size_t group = 0; group < readers_.size(); ++group) {
    readers_[group].resize(join.tables.size());
    for (const size_t table : join.shape.groups[group]) {
      const std::vector<std::string>& names = join.key_of(group, table);
      for (const SampledPart& part : join.tables[table].parts) {
        const SampleData& data = part.data();
        KeyReader& reader = readers_[group][table].emplace_back();
        for (const std::string& name : names) reader.columns.push_back(data.key(name)->hashes.data());
        if (!data.whole()) reader.weights = &part.sample->weights().columns[data.key(names[0]) - data.keys.data()];
      }
    }
  }
}

std::vector<double> JoinKeys::tuples_below(const JoinRows& rows, size_t table, size_t parent_group) const {
  const SampledRows& own = rows[table];
  std::vector<double> tuples;
  for (const SampledRow& row : own)
    tuples.push_back(static_cast<double>(join_.tables[table].parts[row.part].data().counts[row.row]));
  for (const size_t group : join_.shape.groups_of(table)) {
    if (group == parent_group) continue;
    for (const KeySet& set : join_.partners[group]) {
      for (size_t i = 0; i < own.size(); ++i) {
        const KeyReader& keys = reader(group, table, own[i].part);
        if (!set.surely_holds(keys.first_column(own[i].row), keys.key(own[i].row))) tuples[i] = 0;
      }
    }
    for (const size_t other : join_.shape.groups[group]) {
      if (other == table) continue;
      const std::vector<double> below = tuples_below(rows, other, group);
      HashMap<double> by_key;
      for (size_t i = 0; i < below.size(); ++i) {
        if (const uint64_t found = key(group, other, rows[other][i]); found != null_hash) by_key[found] += below[i];
      }
      for (size_t i = 0; i < own.size(); ++i) {
        const double* const matches = by_key.find(key(group, table, own[i]));
        tuples[i] *= matches == nullptr ? 0 : *matches;
      }
    }
  }
  return tuples;
}

std::vector<double> JoinKeys::tuples(const JoinRows& rows, size_t table) const {
  return tuples_below(rows, table, no_group);
}

void JoinKeys::for_each_group(const JoinRows& rows, std::span<const size_t> grouped_tables, const Budget& budget,
                              const Visit& visit) const {
  if (grouped_tables.empty()) return visit({}, rows);
  const size_t root = grouped_tables[0];
  std::vector<Step> steps;
  list_steps(join_.shape, root, no_group, steps);
  for (Step& step : steps) {
    for (const SampledRow& row : rows[step.to]) {
      const uint64_t found = key(step.group, step.to, row);
      if (found == null_hash) continue;
      uint32_t& slot = step.slots[found];
      if (slot == 0) slot = static_cast<uint32_t>((step.rows.emplace_back(), step.rows.size()));
      step.rows[slot - 1].push_back(row);
    }
    step.taken.resize(step.rows.size());
  }
  size_t round = 0;
  for (SampledRows& group : by_group(rows[root])) {
    budget.check();
    ++round;
    std::vector<uint32_t> groups = {group[0].group};
    JoinRows reached(rows.size());
    reached[root] = std::move(group);
    for (Step& step : steps) {
      for (const SampledRow& row : reached[step.from]) {
        const uint32_t* const slot = step.slots.find(key(step.group, step.from, row));
        if (slot == nullptr || std::exchange(step.taken[*slot - 1], round) == round) continue;
        reached[step.to].insert(reached[step.to].end(), step.rows[*slot - 1].begin(), step.rows[*slot - 1].end());
      }
    }
    for_each_group(reached, grouped_tables.subspan(1), budget,
                   [&](std::span<const uint32_t> later, const JoinRows& met) {
                     groups.resize(1);
                     groups.insert(groups.end(), later.begin(), later.end());
                     visit(groups, met);
                   });
  }
}

}  // namespace synopsis::core
