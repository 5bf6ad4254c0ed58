#include "engine/families/sample/estimators/sampled_join.h"

#include "engine/base/hash_map.h"

namespace synopsis::core {
namespace {

/// One step away from a table: the rows of another, by the key that joins them.
struct Step {
  size_t from = 0;
  size_t to = 0;
  std::vector<KeyReader> from_keys;  ///< For each part.
  HashMap<uint32_t> slots{};         ///< From 1.
  std::vector<SampledRows> rows{};
  std::vector<size_t> taken{};  ///< For each slot, the last round in which it was.
};

std::vector<KeyReader> readers_of(const SampledTable& table, std::span<const std::string> key) {
  std::vector<KeyReader> readers;
  for (const SampledPart& part : table.parts) readers.emplace_back(part.data(), key);
  return readers;
}

void index_rows(const SampledRows& rows, std::span<const KeyReader> readers, Step& step) {
  for (const SampledRow& row : rows) {
    const uint64_t key = readers[row.part].key(row.row);
    if (key == null_hash) continue;
    uint32_t& slot = step.slots[key];
    if (slot == 0) slot = static_cast<uint32_t>((step.rows.emplace_back(), step.rows.size()));
    step.rows[slot - 1].push_back(row);
  }
  step.taken.resize(step.rows.size());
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

bool SampledJoin::whole() const { return std::ranges::all_of(tables, &SampledTable::whole); }

KeyReader::KeyReader(const SampleData& data, std::span<const std::string> key) {
  for (const std::string& name : key) columns_.push_back(data.key(name)->hashes.data());
}

uint64_t KeyReader::tuple(size_t row) const {
  uint64_t key = 0;
  for (size_t c = 0; c < columns_.size(); ++c) {
    if (columns_[c][row] == null_hash) return null_hash;
    key = add_terms(key, tuple_term(columns_[c][row], c, columns_.size()));
  }
  return key;
}

SampledTable set_as_table(const KeySet& set, const SampledTable& other, const SampledRows& rows,
                          std::span<const std::string> key) {
  SampleData data = {.uniform_threshold = 0};
  for (const std::string& name : key) data.keys.push_back({name, data.keys.empty() ? set.threshold : no_keys});
  const std::vector<KeyReader> readers = readers_of(other, key);
  HashMap<char> seen;
  for (const SampledRow& row : rows) {
    const KeyReader& reader = readers[row.part];
    if (!set.surely_holds(reader.first_column(row.row), reader.key(row.row))) continue;
    if (std::exchange(seen[reader.key(row.row)], 1) != 0) continue;
    for (KeyColumn& column : data.keys)
      column.hashes.push_back(other.parts[row.part].data().key(column.name)->hashes[row.row]);
  }
  data.draws.resize(seen.size());
  data.counts.resize(seen.size(), 1);
  SampledTable table = {"a set", {part_of(std::move(data), other.rows())}};
  table.parts[0].rows_known = false;
  return table;
}

void for_each_group(const SampledJoin& join, const JoinRows& rows, std::span<const size_t> grouped_tables,
                    const Budget& budget, const GroupVisitor& visit) {
  if (grouped_tables.empty()) return visit({}, rows);
  const size_t root = grouped_tables[0];
  std::vector<Step> steps;
  for (const JoinStep& step : join.shape.steps_from(root)) {
    steps.push_back(
        {step.parent, step.table, readers_of(join.tables[step.parent], join.key_of(step.group, step.parent))});
    const std::vector<KeyReader> readers = readers_of(join.tables[step.table], join.key_of(step.group, step.table));
    index_rows(rows[step.table], readers, steps.back());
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
        const uint32_t* const slot = step.slots.find(step.from_keys[row.part].key(row.row));
        if (slot == nullptr || std::exchange(step.taken[*slot - 1], round) == round) continue;
        reached[step.to].insert(reached[step.to].end(), step.rows[*slot - 1].begin(), step.rows[*slot - 1].end());
      }
    }
    for_each_group(join, reached, grouped_tables.subspan(1), budget,
                   [&](std::span<const uint32_t> later, const JoinRows& met) {
                     groups.resize(1);
                     groups.insert(groups.end(), later.begin(), later.end());
                     visit(groups, met);
                   });
  }
}

}  // namespace synopsis::core
