#include "query/subjoins/shared_samples.h"

#include <numeric>

#include "query/choose/doubts.h"
#include "query/choose/partition_column.h"
#include "query/estimate/sample_tables.h"

namespace synopsis::core {
namespace {

Cache::Shelf<WeightedRows> weighted_rows;
Cache::Shelf<KeySpace> key_spaces;
Cache::Shelf<GroupWeights> group_weights;
Cache::Shelf<KeyProfile> key_profiles;

ProfileSource cached_profiles(Cache& cache) {
  return [&cache](const SampledTable& table, std::span<const std::string> key) {
    if (std::ranges::count(table.parts, 0, &SampledPart::stamp) > 0) return make_profile(table, key);
    ByteWriter name;
    for (const SampledPart& part : table.parts) name.varint(part.stamp);
    return cache.get(
        key_profiles.key(murmur3(name.take(), 0), murmur3(join(key, std::string(1, '\0')), 0)),
        [&] { return KeyProfile(table, key); }, [](const KeyProfile& profile) { return profile.listed.memory(); });
  };
}

/// Whether some row could meet itself, or a condition names keys, which are then not drawn at random.
bool has_coincidences(const JoinGraph& graph, const std::function<bool(size_t)>& whole) {
  std::set<uint64_t> thinned;
  const std::vector<NamedKeys> named = named_keys(graph);
  for (size_t table = 0; table < graph.tables.size(); ++table) {
    if (whole(table)) continue;
    if (!thinned.insert(graph.tables[table].table->id).second) return true;
    for (const size_t group : graph.shape.groups_of(table)) {
      const auto is_named = [&](const std::string& column) { return named[table].contains(column); };
      const std::vector<size_t>& members = graph.shape.groups[group];
      if (std::ranges::any_of(graph.key_of(group, table), is_named) &&
          std::ranges::count_if(members, whole) + 1 < std::ssize(members))
        return true;
    }
  }
  return false;
}

}  // namespace

// It narrows the scan to the partitions that can have rows.
std::optional<PassingRows> SharedSamples::passing(Scan& scan) {
  const Selection& all = reader_.selections.of(scan);
  if (std::ranges::any_of(scan.conditions, [&](const ExprPtr& each) { return reads_partition_column(each, all); }))
    scan = narrow(scan, all).all;
  const Selection& selection = reader_.selections.of(scan);
  if (SampleNeeds(scan).lack(reader_) || !doubts_in(reader_, scan, scan.conjuncts()).empty()) return std::nullopt;
  const SampledTable& samples = reader_.synopses.samples(selection);
  Evaluator evaluator(reader_.catalog.seed, reader_.budget);
  const auto weigh = [&] { return WeightedRows(samples); };
  return PassingRows(reader_.cache.get(weighted_rows.key(selection.key), weigh, std::mem_fn(&WeightedRows::memory)),
                     passing_rows(samples, scan.conditions, evaluator));
}

std::optional<PassingRows> SharedSamples::rows_under(const Scan& scan, const ExprPtr& condition) {
  Scan alone = scan.with_conditions({condition});
  return RowFilter::of(*condition) ? passing(alone) : std::nullopt;
}

const SharedSamples::Table& SharedSamples::table(size_t index) {
  const auto [place, added] = tables_.try_emplace(index, Table{join_.tables[index]});
  Table& own = place->second;
  if (!added) return own;
  own.rows = passing(own.scan);
  if (reader_.selections.of(own.scan).partitions.empty()) own.rows.reset();
  if (own.rows) reader_.budget.keep(own.rows->all->memory() + 4 * own.rows->rows.size());
  return own;
}

std::vector<std::string> SharedSamples::columns_of(const Key& key, size_t table) const {
  std::vector<std::string> columns;
  for (const size_t index : key.classes) {
    const auto found = std::ranges::find(join_.classes[index], table, &TableColumn::table);
    if (found == join_.classes[index].end()) return {};
    columns.push_back(found->name);
  }
  return columns;
}

uint64_t SharedSamples::cache_key(const Key& key, std::span<const size_t> tables) {
  ByteWriter name;
  for (const size_t index : tables) {
    name.varint(reader_.selections.of(table(index).scan).key);
    name.text(join(columns_of(key, index), std::string(1, '\0')));
  }
  return murmur3(name.take(), 0);
}

SampledJoin SharedSamples::sampled_join(const Key& key, std::span<const size_t> tables) {
  SampledJoin join = {{tables.size(), {std::vector<size_t>(tables.size())}}, {}, {{}}};
  std::iota(join.shape.groups[0].begin(), join.shape.groups[0].end(), 0);
  for (const size_t index : tables) {
    join.tables.push_back(reader_.synopses.samples(reader_.selections.of(table(index).scan)));
    for (const std::string& column : join.columns[0].emplace_back(columns_of(key, index))) {
      for (SampledPart& part : join.tables.back().parts) {
        if (part.data().key(column) == nullptr) part = with_key(part, column, reader_.catalog.seed);
      }
    }
  }
  return join;
}

const SharedSamples::Key& SharedSamples::key_on(const std::vector<size_t>& classes) {
  const auto [place, added] = keys_.try_emplace(classes, Key{classes});
  Key& key = place->second;
  if (!added) return key;
  for (size_t index = 0; index < join_.tables.size(); ++index) {
    const std::vector<std::string> columns = columns_of(key, index);
    if (columns.empty() || !table(index).rows) continue;
    SampleNeeds needs(table(index).scan);
    for (const std::string& column : columns) needs.add_key(column);
    if (!needs.lack(reader_)) key.tables.push_back(index);
  }
  if (key.tables.empty()) return key;
  // In an order that is the same for other queries on these columns.
  std::ranges::stable_sort(key.tables, {}, [&](size_t index) { return cache_key(key, {&index, 1}); });
  const auto make = [&] { return KeySpace(sampled_join(key, key.tables)); };
  key.space = reader_.cache.get(key_spaces.key(cache_key(key, key.tables)), make, std::mem_fn(&KeySpace::memory));
  reader_.budget.keep(key.space->memory());
  return key;
}

std::optional<SubjoinGroup> SharedSamples::group_of(std::vector<size_t> members,
                                                    std::span<const std::string> first_columns) {
  std::vector<size_t> classes;
  for (size_t index = 0; index < join_.classes.size(); ++index) {
    const auto holds = [&](const std::string& name) {
      return std::ranges::binary_search(join_.classes[index], TableColumn{members[0], name});
    };
    if (std::ranges::any_of(first_columns, holds)) classes.push_back(index);
  }
  const Key& key = key_on(classes);
  const auto place_of = [&](size_t index) { return std::ranges::find(key.tables, index) - key.tables.begin(); };
  std::ranges::sort(members, {}, place_of);
  if (place_of(members.back()) == std::ssize(key.tables)) return std::nullopt;
  std::shared_ptr<const GroupWeights>& weights = weights_[{&key, members}];
  if (!weights) {
    const auto make = [&] {
      return GroupWeights(sampled_join(key, members), *key.space, cached_profiles(reader_.cache));
    };
    weights = reader_.cache.get(group_weights.key(cache_key(key, key.tables), cache_key(key, members)), make,
                                std::mem_fn(&GroupWeights::memory));
    reader_.budget.keep(weights->memory());
  }
  SubjoinGroup group = {{}, key.space.get(), weights.get()};
  for (const size_t index : members) group.members.push_back({&*table(index).rows, &key.space->slots[place_of(index)]});
  return group;
}

std::optional<Total> SharedSamples::total(uint32_t tables, const JoinGraph& graph) {
  std::vector<size_t> indexes;
  for (; tables != 0; tables &= tables - 1) {
    if (!table(indexes.emplace_back(std::countr_zero(tables))).rows) return std::nullopt;
  }
  if (indexes.size() == 1) return table(indexes[0]).rows->total;
  if (has_coincidences(graph, [&](size_t own) { return table(indexes[own]).rows->whole(); })) return std::nullopt;
  std::vector<SubjoinGroup> groups;
  for (size_t g = 0; g < graph.shape.groups.size(); ++g) {
    std::vector<size_t> members;
    for (const size_t own : graph.shape.groups[g]) members.push_back(indexes[own]);
    std::optional<SubjoinGroup> group = group_of(std::move(members), graph.columns[g][0]);
    if (!group) return std::nullopt;
    groups.push_back(std::move(*group));
  }
  return totals_.total(groups);
}

}  // namespace synopsis::core
