#include "query/estimate/cube_sets.h"

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/base/limits.h"
#include "engine/families/sample/estimators/cube_parts.h"
#include "engine/sets/estimators.h"
#include "query/estimate/sample_rows.h"

namespace synopsis::core {
namespace {

/// A set by hashes alone combines better with others than one that leans on all found values, and is kept unless its
/// interval is this much wider.
constexpr double cubes_preference = 1.25;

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
    auto sample = std::make_shared<HashSample>();
    for (const SampledRow& cell : cells) {
      if (sets_[cell.part] != nullptr)
        sample->threshold = std::min(sample->threshold, sets_[cell.part]->thresholds[cell.row]);
    }
    std::vector<Cube::Entry> entries;
    double rows = 0;
    for (const SampledRow& cell : cells) rows += gather(cell, sample->threshold, entries);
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
  for (const SampledPart& part : question.reader.synopses.samples(selection).parts) {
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
  for (const auto& [identity, own] : members) {
    question.reader.budget.check();
    Group& group = out.groups[identity];
    group.set = cells.keys_of(own);
    question.reader.budget.hold(group.set.sample->memory());
    group.suffices = group.set.bounds.distinct.single() ||
                     static_cast<double>(group.set.seen.values) >= sampled_share * group.set.bounds.rows.high;
  }
  return out;
}

bool cubes_are_better(const Multiset& from_cubes, const Multiset& from_rows, double confidence) {
  return estimate_distinct(from_cubes, confidence).relative_error() <=
         cubes_preference * estimate_distinct(from_rows, confidence).relative_error();
}

}  // namespace synopsis::core
