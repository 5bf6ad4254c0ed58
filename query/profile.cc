#include "query/profile.h"

#include "engine/base/hash_sort.h"
#include "engine/base/limits.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/families.h"
#include "engine/schema/references.h"
#include "engine/sets/estimators.h"
#include "query/read/reader.h"

namespace synopsis::core {
namespace {

constexpr double confidence = 0.95;
/// Hashes of each column that are compared with the others'.
constexpr size_t compared_hashes = 8192;
constexpr size_t overlaps_per_column = 5;
constexpr double similar_jaccard = 0.5;

class Profiler {
 public:
  Profiler(const Snapshot& snapshot, Cache& cache, Budget& budget) : reader_(snapshot, cache, budget) {}

  void add_table(const TablePtr& table) {
    if (out_.columns.size() + table->columns.size() > limits::profile_columns) {
      fail(ErrorCode::over_limit, "a profile may cover at most {} columns; name the tables to profile",
           limits::profile_columns);
    }
    const Selection* const all = &reader_.selections.of({static_cast<uint32_t>(++tables_), table});
    for (const ColumnInfo& column : table->columns) {
      const Spec spec = column_spec(fold(column.name));
      if (all->has(spec)) {
        add_column(*all, column, spec);
        continue;
      }
      std::vector<PartitionPtr> having = all->partitions;
      std::erase_if(having, [id = spec_id(spec)](const PartitionPtr& partition) { return !partition->has(id); });
      add_column(Selection(table, {std::move(having), {}, {"only the partitions that have this column are counted"}}),
                 column, spec);
    }
  }

  Profile finish() {
    count_shared();
    std::vector<std::optional<uint32_t>> keys(values_.size());
    const SharedHashes shared = [this](uint32_t a, uint32_t b) { return shared_by(a, b); };
    for (const Reference& each : find_references(values_, shared, reader_.catalog.seed, reader_.budget))
      keys[each.from] = each.to;
    for (uint32_t from = 0; from < values_.size(); ++from) add_overlaps(from, keys[from]);
    return std::move(out_);
  }

 private:
  void add_column(const Selection& selection, const ColumnInfo& column, const Spec& spec) {
    const MultisetPtr set = reader_.synopses.multiset(selection, spec);
    reader_.budget.release_all();
    const Estimate distinct = estimate_distinct(*set, confidence);
    Profile::Column& out = out_.columns.emplace_back();
    out.table = selection.table->name;
    out.column = column.name;
    out.distinct = {distinct.value,  distinct.low,
                    distinct.high,   confidence,
                    distinct.exact,  false,
                    "akmv",          selection.partitions.size(),
                    selection.notes, {}};
    if (!selection.imported) out.rows = static_cast<int64_t>(std::min(selection.rows, 0x1p62));
    if (!selection.imported && !column.is_list()) {
      out.nulls = static_cast<int64_t>(std::min(selection.rows - set->bounds.rows.low, 0x1p62));
      const bool no_repeat = static_cast<double>(set->seen.values) == set->seen.rows &&
                             estimate_distinct(*set, 0.99999).high >= selection.rows;
      out.likely_key = selection.rows > 1 && out.nulls == 0 && no_repeat;
    }
    SchemaColumn& values =
        values_.emplace_back(SchemaColumn{out.table, out.column, distinct.value, out.likely_key, column.kinds});
    values.sample.threshold = set->sample->threshold;
    for (size_t i = 0; i < set->sample->size() && values.sample.size() <= compared_hashes; ++i) {
      if (set->sample->counts[i] > 0) values.sample.hashes.push_back(set->sample->hashes[i]);
    }
    values.sample.truncate(compared_hashes);
    values.sample.counts = {};
  }

  /// Sorting all hashes together finds the shared ones at a cost that follows the overlaps, not the pairs of columns.
  void count_shared() {
    const size_t columns = values_.size();
    shared_.resize(columns * columns);
    std::vector<std::pair<uint64_t, uint32_t>> entries;
    for (uint32_t column = 0; column < columns; ++column) {
      for (const uint64_t hash : values_[column].sample.hashes) entries.emplace_back(mix(hash), column);
    }
    sort_by_hash(
        entries, [](const auto& entry) { return entry.first; }, std::less<>());
    std::vector<uint16_t> present(columns);
    for (size_t start = 0, end = 0; start < entries.size(); start = end) {
      while (end < entries.size() && entries[end].first == entries[start].first) ++end;
      const bool crowded = (end - start) * 16 > columns;  // Then whole rows are added faster than single cells.
      if (crowded) reader_.budget.check();
      for (size_t i = start; crowded && i < end; ++i) present[entries[i].second] = 1;
      for (size_t i = start; i + 1 < end; ++i) {
        const uint32_t column = entries[i].second;
        uint16_t* const row = &shared_[column * columns];
        if (crowded) std::transform(row + column, row + columns, &present[column], row + column, std::plus<>());
        for (size_t j = i + 1; !crowded && j < end; ++j) ++row[entries[j].second];
      }
      if (crowded) std::fill(present.begin(), present.end(), 0);
    }
  }

  double shared_by(uint32_t a, uint32_t b) const {
    return a == b ? 0 : shared_[std::min(a, b) * values_.size() + std::max(a, b)];
  }

  void add_overlaps(uint32_t from, std::optional<uint32_t> key) {
    std::vector<Profile::Overlap> found;
    for (uint32_t to = 0; to < values_.size(); ++to) {
      const double shared = shared_by(from, to);
      if ((shared == 0 && to != key) || hash_apart(values_[from].kinds, values_[to].kinds)) continue;
      const auto mine = static_cast<double>(values_[from].sample.count_below(values_[to].sample.threshold));
      const auto theirs = static_cast<double>(values_[to].sample.count_below(values_[from].sample.threshold));
      Profile::Overlap overlap = {from, to, mine == 0 ? 1 : shared / mine,
                                  shared / std::max(mine + theirs - shared, 1.0)};
      const Profile::Column& source = out_.columns[from];
      const bool enough_seen = mine >= std::min(5.0, source.distinct.estimate) && source.distinct.estimate > 1;
      overlap.likely_foreign_key = to == key;
      overlap.similar = from < to && overlap.jaccard >= similar_jaccard && enough_seen;
      found.push_back(overlap);
    }
    const auto keep_best = [&](auto rank) {
      const size_t kept = std::min(found.size(), overlaps_per_column);
      std::partial_sort(found.begin(), found.begin() + kept, found.end(), [&](const auto& a, const auto& b) {
        return std::pair(rank(a), b.to) > std::pair(rank(b), a.to);
      });
      out_.overlaps.insert(out_.overlaps.end(), found.begin(), found.begin() + kept);
      found.erase(found.begin(), found.begin() + kept);
    };
    keep_best([](const Profile::Overlap& overlap) { return std::pair(overlap.likely_foreign_key, overlap.jaccard); });
    keep_best([](const Profile::Overlap& overlap) { return std::pair(overlap.similar, overlap.jaccard); });
  }

  Reader reader_;
  size_t tables_ = 0;
  Profile out_;
  std::vector<SchemaColumn> values_;
  std::vector<uint16_t> shared_;  ///< For columns a < b, at a * columns + b.
};

}  // namespace

Profile profile(const Snapshot& snapshot, Cache& cache, Budget& budget, std::span<const std::string> tables) {
  std::map<std::string, TablePtr> chosen;
  for (const std::string& name : tables) chosen[fold(name)] = snapshot.catalog().table(name);
  Profiler profiler(snapshot, cache, budget);
  for (const auto& [folded, table] : tables.empty() ? snapshot.catalog().tables : chosen) profiler.add_table(table);
  return profiler.finish();
}

}  // namespace synopsis::core
