#include "engine/families/sample/estimators/sampled_join.h"

#include <numeric>

#include "engine/base/hash_map.h"

namespace synopsis::core {
namespace {

std::vector<KeyReader> readers_of(const SampledTable& table, std::span<const std::string> key) {
  std::vector<KeyReader> readers;
  for (const SampledPart& part : table.parts) readers.emplace_back(part.data(), key);
  return readers;
}

/// One step away from a table: the rows of another, by the key that joins them.
class Step {
 public:
  Step(const SampledJoin& join, const JoinStep& step, const SampledRows& rows)
      : step_(step), from_keys_(readers_of(join.tables[step.parent], join.key_of(step.group, step.parent))) {
    const std::vector<KeyReader> keys = readers_of(join.tables[step.table], join.key_of(step.group, step.table));
    std::vector<uint32_t> slots(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
      const uint64_t key = keys[rows[i].part].key(rows[i].row);
      if (key == null_hash) continue;
      uint32_t& slot = slots_[key];
      if (slot == 0) slot = static_cast<uint32_t>(slots_.size());
      slots[i] = slot;
    }
    ends_.resize(slots_.size() + 1);
    for (const uint32_t slot : slots) ++ends_[slot];
    std::exclusive_scan(ends_.begin(), ends_.end(), ends_.begin(), 0U);
    rows_.resize(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) rows_[ends_[slots[i]]++] = rows[i];
    taken_.resize(ends_.size());
  }

  /// Adds the rows that meet those which are reached so far.
  void take(JoinRows& reached) {
    ++round_;
    SampledRows& to = reached[step_.table];
    for (const SampledRow& row : reached[step_.parent]) {
      const uint32_t* const slot = slots_.find(from_keys_[row.part].key(row.row));
      if (slot != nullptr && std::exchange(taken_[*slot], round_) != round_)
        to.insert(to.end(), rows_.begin() + ends_[*slot - 1], rows_.begin() + ends_[*slot]);
    }
  }

 private:
  JoinStep step_;
  std::vector<KeyReader> from_keys_;  ///< For each part.
  HashMap<uint32_t> slots_;           ///< From 1.
  SampledRows rows_;                  ///< By slot, after those without a key.
  std::vector<uint32_t> ends_;        ///< Of each slot's rows.
  std::vector<uint32_t> taken_;       ///< For each slot, the last round in which it was.
  uint32_t round_ = 0;
};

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

unsigned SampledJoin::threads() const {
  constexpr size_t entries_per_thread = 32'768;
  size_t entries = 0;
  for (const SampledTable& table : tables) entries += table.entries();
  return entries < 2 * entries_per_thread ? 1 : std::min<size_t>(entries / entries_per_thread, available_cores());
}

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
  for (const uint64_t each : set.frequent)
    data.keys[0].tally.strata.push_back({each, set.negated ? 0 : 1, 0, all_draws});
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
  const size_t root = grouped_tables[0];
  std::vector<Step> steps;
  for (const JoinStep& step : join.shape.steps_from(root)) steps.emplace_back(join, step, rows[step.table]);
  for (SampledRows& group : by_group(rows[root])) {
    budget.check();
    std::vector<uint32_t> groups = {group[0].group};
    JoinRows reached(rows.size());
    reached[root] = std::move(group);
    for (Step& step : steps) step.take(reached);
    if (grouped_tables.size() == 1) {
      visit(groups, std::move(reached));
      continue;
    }
    for_each_group(join, reached, grouped_tables.subspan(1), budget,
                   [&](std::span<const uint32_t> later, JoinRows met) {
                     groups.resize(1);
                     groups.insert(groups.end(), later.begin(), later.end());
                     visit(groups, std::move(met));
                   });
  }
}

}  // namespace synopsis::core
