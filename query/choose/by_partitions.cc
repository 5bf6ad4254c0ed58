// Conditions and groups on the column that partitions were made by are answered by choosing partitions.

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "query/choose/measures.h"
#include "query/choose/partition_column.h"
#include "query/plan/scan_mapping.h"

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;

/// Narrows each scan once, however often it stands in a measure.
class Narrower {
 public:
  explicit Narrower(Reader& reader) : reader_(reader) {}

  const Narrowed& of(const Scan& scan) {
    const auto [place, added] = known_.try_emplace({scan.relation, scan.conditions});
    if (added) place->second = narrow(scan, reader_.selections.of(scan));
    cuts_ |= place->second.inside_and_edge.has_value();
    return place->second;
  }
  /// Whether a condition has cut a partition so far.
  bool cuts() const { return cuts_; }

  /// Of a set's partitions, only those that are cut need the sample.
  Measure narrowed(const Measure& measure) {
    const auto in_two = [&](const Set& leaf) -> SetPtr {
      const auto& parts = of(std::get<Set::Columns>(leaf.node).table).inside_and_edge;
      if (!parts || parts->first.filtered()) return nullptr;
      std::vector<SetPtr> operands;
      for (const Scan& part : {parts->first, parts->second}) {
        Set own = leaf;
        std::get<Set::Columns>(own.node).table = part;
        operands.push_back(std::make_shared<Set>(std::move(own)));
      }
      return chain_set(std::move(operands), {SetOp::union_all});
    };
    return with_scans(
        measure, [&](const Scan& scan, bool) { return of(scan).all; }, in_two);
  }

 private:
  Reader& reader_;
  std::map<std::pair<uint32_t, Exprs>, Narrowed> known_;
  bool cuts_ = false;
};

/// Whether a synopsis may have been built under a filter on the partition column.
bool tracks_partition_column(const Catalog& catalog, const Selection& selection) {
  for (const auto& [key, track] : catalog.tracks) {
    for (const Need& need : track->needs) {
      const auto splits = [&](const std::string& column) { return selection.split_by.contains(column); };
      if (same_name(need.table, selection.table->name) && std::ranges::any_of(columns_of(need.spec.filter), splits))
        return true;
    }
  }
  return false;
}

/// One table's partitions, sorted by the values of the groups that are the same throughout each.
struct Classes {
  struct Class {
    std::vector<Datum> values;
    Found found;
  };
  size_t table = 0;
  std::vector<size_t> groups;  ///< Ascending.
  std::map<uint64_t, Class> by_identity;
};

Classes classes_of(Reader& reader, const Source& source, size_t table) {
  const Selection& selection = reader.selections.of(source.join.tables[table]);
  std::vector<CutPartition> all = selection.cut;
  for (const PartitionPtr& partition : selection.partitions) all.push_back({partition, 1});
  Classes out = {table, {}, {}};
  std::vector<std::vector<Datum>> values(all.size());
  for (size_t group = 0; group < source.groups.size(); ++group) {
    const TableExpr& each = source.groups[group];
    if (each.table != table || !reads_partition_column(each.value, selection)) continue;
    std::vector<Datum> own;
    while (own.size() < all.size()) {
      std::optional<Datum> value = group_within(reader, each.value, selection.table, all[own.size()].partition);
      if (!value) break;
      own.push_back(std::move(*value));
    }
    if (own.size() < all.size()) continue;
    out.groups.push_back(group);
    for (size_t i = 0; i < all.size(); ++i) values[i].push_back(std::move(own[i]));
  }
  for (size_t i = 0; !out.groups.empty() && i < all.size(); ++i) {
    Classes::Class& own = out.by_identity[group_identity(values[i], reader.catalog.seed)];
    own.values = std::move(values[i]);
    all[i].share == 1 ? own.found.whole.push_back(all[i].partition) : own.found.cut.push_back(all[i]);
  }
  return out;
}

/// The measure of one class, without the groups that are the same in it.
Measure measure_of(const Measure& measure, const Classes& classes, const Found& found) {
  Measure own = measure;
  Source& source = own.sources[0];
  Scan& table = source.join.tables[classes.table];
  table.selection = std::make_shared<Selection>(table.table, found);
  auto bound = std::make_shared<BoundJoin>(*source.bound);
  bound->tables = source.join.tables;
  source.bound = std::move(bound);
  for (size_t i = classes.groups.size(); i-- > 0;) source.groups.erase(source.groups.begin() + classes.groups[i]);
  if (SetPtr set = own.kind == Kind::distinct && source.groups.empty() ? set_of_arguments(source) : nullptr)
    own.sets = {std::move(set)};
  return own;
}

}  // namespace

Measure MeasureEstimator::narrowed(const Measure& measure) { return Narrower(reader_).narrowed(measure); }

bool MeasureEstimator::by_partition_groups(const Measure& measure, std::optional<Breakdown>& out) {
  if (measure.sources.size() != 1) return false;
  Classes classes;
  for (size_t table = 0; classes.groups.empty() && table < measure.sources[0].join.tables.size(); ++table)
    classes = classes_of(reader_, measure.sources[0], table);
  if (classes.groups.empty()) return false;
  const bool counts = measure.kind == Kind::rows || measure.kind == Kind::distinct;
  out = Breakdown{{}, {counts ? Datum::of_integer(0) : Datum()}};
  for (const auto& [identity, each] : classes.by_identity) {
    reader_.budget.check();
    const Measure own = measure_of(measure, classes, each.found);
    std::optional<Breakdown> part = by_partitions(own);
    if (!part) return out.reset(), true;
    if (!own.grouped()) part->groups[0] = {{}, part->elsewhere};
    if (own.grouped() && !part->elsewhere.exact()) out->elsewhere = hull(std::array{out->elsewhere, part->elsewhere});
    out->elsewhere.method = part->elsewhere.method;
    out->unseen += part->unseen;
    for (auto& [ignored, group] : part->groups) {
      for (size_t i = 0; i < classes.groups.size(); ++i)
        group.key.insert(group.key.begin() + classes.groups[i], each.values[i]);
      const uint64_t key = group_identity(group.key, reader_.catalog.seed);
      out->groups.emplace(key, std::move(group));
    }
  }
  return true;
}

std::optional<Breakdown> MeasureEstimator::by_partitions(const Measure& measure) {
  bool split = false;
  bool tracked = false;
  visit_scans(measure, [&](const Scan& scan, bool) {
    const Selection& selection = reader_.selections.of(scan);
    const auto reads = [&](const ExprPtr& condition) { return reads_partition_column(condition, selection); };
    const bool narrows = std::ranges::any_of(scan.conditions, reads);
    split |= narrows || (measure.grouped() && !selection.split_by.empty());
    tracked |= narrows && tracks_partition_column(reader_.catalog, selection);
  });
  if (!split) return bounded(measure);
  std::optional<Breakdown> out = tracked ? bounded(measure) : std::nullopt;
  if (out && out->elsewhere.method != family(Method::sample).name) return out;
  Narrower narrower(reader_);
  const Measure narrow = narrower.narrowed(measure);
  const JoinGraph* join = measure.join_size();
  // A join's groups come from one pass over its samples, if those have the column.
  const bool one_table = !measure.sources.empty() && measure.sources[0].join.shape.groups.empty();
  if (measure.grouped() && one_table && by_partition_groups(narrow, out)) return out;
  if (join != nullptr && one_table && narrower.cuts()) {
    const auto& parts = *narrower.of(join->tables[0]).inside_and_edge;
    const auto of_part = [&](const Scan& part) {
      return bounded(with_scans(measure, [&](const Scan&, bool) { return part; }));
    };
    const std::optional<Breakdown> edge = of_part(parts.second);
    out = edge ? of_part(parts.first) : std::nullopt;
    if (out) out = combine(*edge, *out, sum_of);
  } else {
    out = bounded(narrow);
  }
  if (out || (measure.grouped() && !one_table && by_partition_groups(narrow, out)) || !narrower.cuts()) return out;
  const Obstacle first = obstacle_;
  out = bounded(with_scans(measure, [&](const Scan& scan, bool) { return narrower.of(scan).by_shares; }));
  if (out)
    note(
        marked("a condition on the partition column falls within a partition; declare that column as a filter, and "
               "roll in again with `replace`, to have it estimated from the sample"));
  obstacle_ = first;
  return out;
}

}  // namespace synopsis::core
