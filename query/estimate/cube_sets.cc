#include "query/estimate/cube_sets.h"

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/base/limits.h"
#include "engine/base/parallel.h"
#include "engine/families/sample/estimators/cube_parts.h"
#include "engine/sets/estimators.h"
#include "query/estimate/sample_rows.h"

namespace synopsis::core {
namespace {

/// A set by hashes alone combines better with others than one that leans on all found values, and is kept unless its
/// interval is this much wider.
constexpr double cubes_preference = 1.25;

/// With so many keys by hash, and fewer sampled rows than this for each key that there is, the other sampled rows would
/// hardly narrow an interval.
constexpr double plenty_of_keys = 100;
constexpr double few_rows_per_key = 0.5;

constexpr size_t least_cells_for_threads = 4096;

/// `entries` are all keys under the threshold, of so many rows.
Multiset set_of(std::vector<Cube::Entry> entries, uint64_t threshold, double rows) {
  auto sample = std::make_shared<HashSample>();
  sample->threshold = threshold;
  sort_by_hash(entries, std::mem_fn(&Cube::Entry::hash));
  for (const Cube::Entry& entry : entries) {
    if (sample->hashes.empty() || sample->hashes.back() != entry.hash) {
      sample->hashes.push_back(entry.hash);
      sample->counts.push_back(0);
    }
    sample->counts.back() = checked_add(sample->counts.back(), entry.rows);
  }
  Multiset set = make_multiset(std::move(sample), {rows, rows});
  set.bounds.distinct.low = std::max(set.bounds.distinct.low, std::min(rows, 1.0));
  set.distinct.value = set.bounds.distinct.clamp(set.distinct.value);
  return set;
}

/// The cells of the cubes that serve, and the rows of whole samples, which are cells with one key.
class Cells {
 public:
  /// False if the part has no cube that serves.
  bool add(const SampledPart& part, std::span<const std::string> columns, const std::string& key) {
    const Cube* cube = cube_with(part, columns, [&](const Cube& each) { return each.key(key) != nullptr; });
    const KeyColumn* whole = part.data().whole() ? part.data().key(key) : nullptr;
    if (cube == nullptr && whole == nullptr) return false;
    table.parts.push_back(cube == nullptr ? part : cells_as_part(part, *cube, columns));
    sets_.push_back(cube == nullptr ? nullptr : cube->key(key));
    hashes_.push_back(whole == nullptr ? nullptr : whole->hashes.data());
    return true;
  }

  Multiset keys_of(const SampledRows& cells) const {
    uint64_t threshold = whole_threshold;
    for (const SampledRow& cell : cells) {
      if (sets_[cell.part] != nullptr) threshold = std::min(threshold, sets_[cell.part]->thresholds[cell.row]);
    }
    std::vector<Cube::Entry> entries;
    double rows = 0;
    for (const SampledRow& cell : cells) rows += gather(cell, threshold, entries);
    return set_of(std::move(entries), threshold, rows);
  }

  SampledTable table;

 private:
  /// Appends a cell's entries under the threshold. Returns its rows that have a key.
  double gather(const SampledRow& cell, uint64_t threshold, std::vector<Cube::Entry>& entries) const {
    const int64_t rows = table.parts[cell.part].data().counts[cell.row];
    const Cube::KeySets* sets = sets_[cell.part];
    if (sets == nullptr) {
      const uint64_t hash = hashes_[cell.part][cell.row];
      if (hash != null_hash && hash < threshold) entries.push_back({hash, 0, rows});
      return hash == null_hash ? 0 : static_cast<double>(rows);
    }
    const std::span<const Cube::Entry> own = sets->of_cell(cell.row);
    entries.insert(entries.end(), own.begin(), std::ranges::lower_bound(own, threshold, {}, &Cube::Entry::hash));
    return static_cast<double>(rows) - static_cast<double>(sets->null_rows[cell.row]);
  }

  std::vector<const Cube::KeySets*> sets_;
  std::vector<const uint64_t*> hashes_;
};

/// Whether the samples have every row of each key under the threshold.
bool keeps_keys_whole(const SampledTable& table, const std::string& key, uint64_t threshold) {
  return std::ranges::all_of(table.parts, [&](const SampledPart& part) {
    return std::ranges::none_of(part.data().key(key)->tally.strata,
                                [&](const Stratum& each) { return each.heavy && each.value < threshold; });
  });
}

using EntriesByGroup = std::unordered_map<uint64_t, std::vector<Cube::Entry>>;

/// Adds the passing rows with a key under the threshold to those groups that are there.
void gather_rows(const SampledTable& table, const Exprs& conditions, const Exprs& groups, const std::string& key,
                 uint64_t threshold, Evaluator& evaluator, EntriesByGroup& out) {
  for (const SampledPart& part : table.parts) {
    const SampledTable one = {table.name, {part}};
    const std::vector<uint64_t>& hashes = part.data().key(key)->hashes;
    std::vector<SampledExpression> values;
    for (const ExprPtr& group : groups) values.emplace_back(one, group, evaluator);
    for (const SampledRow& row : passing_rows(one, conditions, evaluator)) {
      if (hashes[row.row] == null_hash || hashes[row.row] >= threshold) continue;
      uint64_t identity = 0;
      for (SampledExpression& value : values) identity = extend_group(identity, value.at(row).identity);
      if (const auto own = out.find(identity); own != out.end())
        own->second.push_back({hashes[row.row], 0, part.data().counts[row.row]});
    }
  }
}

/// The largest groups have more keys among the sampled rows than in their cells.
void improve_large_groups(const SampledTable& table, const Exprs& conditions, const Exprs& groups,
                          const std::string& key, double sampled_share, Evaluator& evaluator, CubeKeys& keys) {
  const uint64_t threshold = table.threshold(key);
  EntriesByGroup large;
  for (auto& [identity, group] : keys.groups) {
    if (group.suffices) continue;
    const double by_rows = group.set.distinct.value * kept_share(threshold);
    if (std::max(static_cast<double>(group.set.seen.values), by_rows) < plenty_of_keys ||
        sampled_share * group.set.bounds.rows.high >= few_rows_per_key * group.set.distinct.value)
      return;
    if (group.set.sample->threshold < threshold) large[identity];
  }
  if (!large.empty() && !keeps_keys_whole(table, key, threshold)) return;
  if (!large.empty()) gather_rows(table, conditions, groups, key, threshold, evaluator, large);
  for (auto& [identity, group] : keys.groups) {
    if (large.contains(identity)) group.set = set_of(std::move(large[identity]), threshold, group.set.bounds.rows.high);
    group.suffices = true;
  }
}

}  // namespace

std::optional<CubeKeys> CubeKeys::of(const Question& question, const Scan& table, const Exprs& groups,
                                     const std::string& key) {
  const Selection& selection = question.select(table);
  Exprs conditions = table.conjuncts();
  std::erase_if(conditions, [&](const ExprPtr& condition) {
    const ExprPtr column = null_tested(condition, false);
    return column && column->origin()->folded == key;
  });
  const Scan scan = table.with_conditions(conditions);
  SampleNeeds needs(scan);
  for (const ExprPtr& group : groups) needs.add(group, true);
  const std::vector<std::string> columns = needs.columns();
  if (selection.whole_samples || columns.empty()) return std::nullopt;
  Cells cells;
  const SampledTable& samples = question.reader.synopses.samples(selection);
  for (const SampledPart& part : samples.parts) {
    if (!cells.add(part, columns, key)) return std::nullopt;
  }

  Evaluator evaluator(question.reader.catalog.seed, question.reader.budget);
  std::vector<SampledExpression> values;
  for (const ExprPtr& group : groups) values.emplace_back(cells.table, group, evaluator);
  CubeKeys out;
  std::unordered_map<uint64_t, SampledRows> members;
  if (groups.empty()) members[0];
  for (const SampledRow& cell : passing_rows(cells.table, conditions, evaluator)) {
    uint64_t identity = 0;
    for (SampledExpression& value : values) identity = extend_group(identity, value.at(cell).identity);
    SampledRows& own = members[identity];
    for (size_t i = 0; own.empty() && i < values.size(); ++i)
      out.groups[identity].key.push_back(values[i].at(cell).value);
    own.push_back(cell);
    if (members.size() > limits::working_rows) return std::nullopt;
  }
  const double sampled_share = static_cast<double>(selection.sampled_rows) / std::max(selection.rows, 1.0);
  std::vector<std::pair<Group*, const SampledRows*>> work;
  for (const auto& [identity, own] : members) work.emplace_back(&out.groups[identity], &own);
  parallel_for(work.size(), cells.table.entries() < least_cells_for_threads ? 1 : available_cores(),
               [&](size_t i) { work[i].first->set = cells.keys_of(*work[i].second); });
  for (auto& [identity, group] : out.groups) {
    question.reader.budget.hold(group.set.sample->memory());
    group.suffices = group.set.bounds.distinct.single() ||
                     static_cast<double>(group.set.seen.values) >= sampled_share * group.set.bounds.rows.high;
  }
  improve_large_groups(samples, conditions, groups, key, sampled_share, evaluator, out);
  return out;
}

bool cubes_are_better(const Multiset& from_cubes, const Multiset& from_rows, double confidence) {
  return estimate_distinct(from_cubes, confidence).relative_error() <=
         cubes_preference * estimate_distinct(from_rows, confidence).relative_error();
}

}  // namespace synopsis::core
