#include "storage/partition_writes.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/parallel.h"
#include "engine/base/text.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/families.h"
#include "engine/families/sample/sample.h"
#include "storage/definitions.h"
#include "storage/late_rows.h"
#include "storage/table_writer.h"

namespace synopsis::core {
namespace {

/// The specs that a table's partitions may hold, by id.
using Specs = std::map<uint64_t, Spec>;

Specs specs_of(const BuildPlan& plan, std::span<const ColumnInfo> columns) {
  Specs specs;
  for (const Spec& spec : plan.specs) specs.emplace(spec_id(spec), spec);
  for (const ColumnInfo& column : columns) {
    Spec spec = column_spec(fold(column.name), plan.size);
    specs.emplace(spec_id(spec), std::move(spec));
  }
  return specs;
}

std::string describe(const Specs& specs, uint64_t id) {
  const auto spec = specs.find(id);
  return spec == specs.end() ? "a synopsis that is no longer kept" : to_text(spec->second);
}

/// A client of format 1 does not know a sample's bytes, only the rows that go with them.
bool like_sizes(Params a, const Params& b) {
  if (a.sample_bytes == 0 || b.sample_bytes == 0) a.sample_bytes = b.sample_bytes;
  return a == b;
}

void check_entries(const Partition& partition, const Specs& specs) {
  for (const auto& [id, entry] : partition.entries) {
    const auto spec = specs.find(id);
    require_sound(spec != specs.end() && spec->second.method == entry.synopsis->method() &&
                      like_sizes(spec->second.params, entry.synopsis->params()) && entry.synopsis->suits(spec->second),
                  "a synopsis is not one that the table keeps");
  }
}

void check_counts(const Partition& partition, const Specs& specs, bool has_lists) {
  const auto refuse = [&](std::string_view evidence) {
    fail(ErrorCode::conflict, "the batch deletes rows that partition {} does not hold ({}), so nothing was changed",
         shown(partition.name), evidence);
  };
  if (partition.rows < 0) refuse(fmt::format("it would have {} rows", partition.rows));
  for (const auto& [id, entry] : partition.entries) {
    if (entry.rows < 0 || (entry.rows > partition.rows && (!has_lists || partition.rows == 0)) ||
        entry.synopsis->overdrawn(entry.rows))
      refuse("seen in " + describe(specs, id));
  }
}

/// The synopses of `parts` that their sum lacks.
std::vector<std::string> lost_synopses(std::span<const Partition> parts, const Partition& sum, const Specs& specs) {
  std::set<std::string> lost;
  for (const Partition& part : parts) {
    for (const auto& [id, entry] : part.entries) {
      if (!sum.entries.contains(id) && specs.contains(id)) lost.insert(describe(specs, id));
    }
  }
  return {lost.begin(), lost.end()};
}

std::string loss_note(const std::string& partition, std::span<const std::string> lost) {
  return phrase(
      "partition {} does not keep what covers only some of its rows: {}; roll all its rows in with `replace` to have "
      "that",
      shown(partition), some_of(lost));
}

std::string flags_note(const std::string& partition) {
  return phrase(
      "the rows of partition {} came with different values of `date_order` or `decimal`, so a cell that needs one is "
      "now ambiguous; roll them all in with the same",
      shown(partition));
}

/// The sum of stored partitions or changes to them. `open` says for each that a column which it lacks is NULL in it.
/// Any other synopsis that one of them lacks is lost.
Partition add_stored(std::span<Partition> parts, const std::vector<bool>& open, const Specs& specs,
                     const BuildContext& context) {
  std::map<uint64_t, Spec> columns;
  for (const Partition& part : parts) {
    for (const auto& [id, entry] : part.entries) {
      const auto spec = specs.find(id);
      if (spec != specs.end() && spec->second.columns.size() == 1 &&
          id == spec_id(column_spec(spec->second.columns[0], 0)))
        columns.try_emplace(id, spec->second).first->second.params = entry.synopsis->params();
    }
  }
  for (size_t i = 0; i < parts.size(); ++i) {
    for (const auto& [id, spec] : columns) {
      if (open[i] && !parts[i].entries.contains(id))
        parts[i].entries[id] = {family(spec.method).builder(spec, context)->finish()};
    }
  }
  Partition sum = add_partitions(parts, context);
  // Deletions bring no column of their own.
  sum.open = std::ranges::all_of(columns, [&](const auto& column) { return sum.entries.contains(column.first); });
  for (size_t i = 0; i < parts.size(); ++i) sum.open &= open[i] || parts[i].rows <= 0;
  return sum;
}

/// Nothing that was seen of a table's columns holds once none of its rows is left.
void forget_cells(Table& table) {
  for (ColumnInfo& column : table.columns) {
    column.traits &= trait::lists;
    column.census = {};
  }
}

/// One partition's share of a delivery.
struct Change {
  std::optional<StoredPartition> old;
  EncodedPartition encoded;
  std::vector<std::string> lost;
};

Partition appended(Partition stored, Partition delta, const BuildPlan& plan, const Specs& specs, Change& change) {
  for (const auto& [id, entry] : delta.entries) {
    const auto old = stored.entries.find(id);
    if (old == stored.entries.end() || family(entry.synopsis->method()).keeps_rows) continue;
    const Params& had = old->second.synopsis->params();
    const Params& has = entry.synopsis->params();
    if (has.size < had.size || has.sample_rows < had.sample_rows) {
      fail(ErrorCode::conflict,
           "partition {} keeps {} with {}, and rows built with {} cannot be added to it; roll it in again with "
           "`replace`",
           shown(stored.name), describe(specs, id), to_text(had), to_text(has));
    }
  }
  const std::vector<bool> open = {change.old->open, std::exchange(delta.open, false)};
  std::array<Partition, 2> parts = {std::move(stored), std::move(delta)};
  Partition sum = add_stored(parts, open, specs, plan.context);
  change.lost = lost_synopses(parts, sum, specs);
  return sum;
}

void trim_if_short(Partition& partition) {
  const auto sample = partition.entries.find(sample_id());
  if (sample == partition.entries.end() || !partition.provenance || partition.provenance->coverage.pieces.empty())
    return;
  const Span span = partition.provenance->coverage.span();
  if (span.to - span.from <= micros_per_day) sample->second.synopsis = trimmed_for_a_day(sample->second.synopsis);
}

uint64_t digest_of(const Delivery& delivery) {
  uint64_t digest = 0;
  for (const Partition& partition : delivery.partitions) digest += murmur3(partition.name, mix(partition.digest));
  return digest | 1;
}

/// Says which were removed.
std::set<std::string> remove_first(const Snapshot& before, TableWriter& writer, const Table& table,
                                   std::span<const std::string> names) {
  std::set<std::string> removed;
  for (const std::string& name : names) {
    const std::optional<StoredPartition> partition =
        table.partitions > 0 ? before.partition(table, name) : std::nullopt;
    if (!partition)
      fail(ErrorCode::conflict, "partition {} of table {} is no longer there to remove; try again", shown(name),
           shown(table.name));
    if (!removed.insert(partition->name).second) continue;
    writer.erase(*partition);
    writer.unlink_batches(partition->name);
  }
  return removed;
}

/// Two loads at once would otherwise both add a file.
void refuse_loaded_twice(const StoredPartition& stored, const Partition& added) {
  if (!stored.provenance || !added.provenance) return;
  for (const Origin& origin : added.provenance->origins) {
    const auto found = stored.provenance->origins.lower_bound({origin.path, ""});
    if (!origin.path.empty() && found != stored.provenance->origins.end() && found->path == origin.path)
      fail(ErrorCode::conflict, "{} was loaded by someone else meanwhile; load again", shown(origin.path));
  }
}

std::vector<Change> find_existing(const Snapshot& snapshot, const Table& table, std::span<const Partition> partitions,
                                  IfExists if_exists, const std::set<std::string>& removed) {
  std::vector<Change> changes(partitions.size());
  std::vector<std::string> existing;
  for (size_t i = 0; i < changes.size() && table.partitions > 0; ++i) {
    const std::optional<StoredPartition>& old = changes[i].old = snapshot.partition(table, partitions[i].name);
    if (old && removed.contains(old->name)) changes[i].old.reset();
    if (old) existing.push_back(old->name);
    if (old && if_exists == IfExists::append) refuse_loaded_twice(*old, partitions[i]);
    if (old && old->imported && if_exists == IfExists::append) {
      fail(ErrorCode::conflict,
           "partition {} is an imported theta sketch, which has no counters, so rows cannot be added to it or deleted "
           "from it",
           shown(old->name));
    }
  }
  if (!existing.empty() && if_exists == IfExists::refuse) {
    fail(ErrorCode::conflict, "table {} already has partition{} {}; give `replace` or `append`", shown(table.name),
         existing.size() > 1 ? "s" : "", some_of(existing));
  }
  return changes;
}

}  // namespace

RollInSummary store_delivery(Transaction& transaction, const Delivery& delivery, const CommitOptions& options) {
  const Snapshot& before = transaction.before();
  const BuildPlan plan = plan_for(before, delivery);
  TableWriter writer(transaction, table_for(before, delivery.table, delivery.shorthand));
  RollInSummary summary = {plan.table, delivery.rows, delivery.skipped_rows, 0, {}, {}, false, delivery.notes};
  for (const Partition& partition : delivery.partitions) summary.partitions.push_back(partition.name);
  if (!options.batch_id.empty()) {
    check_name("batch", options.batch_id);
    require_sound(delivery.digested, "parts that come with a batch id have no digest");
    const auto known = writer.batch_digest(options.batch_id);
    if (known && *known != digest_of(delivery)) {
      fail(ErrorCode::conflict, "batch id {} was already used in table {} for different rows; give these their own id",
           shown(options.batch_id), shown(plan.table));
    }
    summary.repeated = known.has_value();
    if (summary.repeated) return summary;
  }
  if (delivery.fingerprint != plan.fingerprint() || delivery.seed != plan.context.seed) {
    fail(ErrorCode::conflict, "the definition of table {} changed while these rows were built; roll them in again",
         shown(plan.table));
  }
  Table& table = writer.table();
  const Table stored = table;
  const std::set<std::string> removed = remove_first(before, writer, stored, options.remove);
  summary.replaced.assign(removed.begin(), removed.end());
  if (table.partitions > 0) check_same_zone(table.name, table.time_zone, delivery.time_zone);
  table.time_zone = delivery.time_zone;
  const IfExists if_exists =
      delivery.deletion && options.if_exists == IfExists::refuse ? IfExists::append : options.if_exists;
  std::vector<Partition> partitions =
      place_late_rows(before, table, delivery.partitions, if_exists == IfExists::append, removed);
  summary.partitions.clear();
  for (const Partition& partition : partitions) summary.partitions.push_back(partition.name);
  std::vector<Change> changes = find_existing(before, stored, partitions, if_exists, removed);
  const auto replaced = std::ranges::count_if(
      changes, [&](const Change& change) { return change.old && if_exists == IfExists::replace; });
  if (static_cast<uint64_t>(replaced) == table.partitions) forget_cells(table);
  learn_columns(table.columns, delivery.columns);
  bool flags_noted = false;
  for (size_t i = 0; i < changes.size() && if_exists == IfExists::append; ++i) {
    const std::optional<StoredPartition>& old = changes[i].old;
    if (!old || old->rows == 0) continue;
    std::array<Partition, 2> both = {
        {{.name = old->name}, {.name = old->name, .provenance = partitions[i].provenance}}};
    if (old->provenance) both[0].provenance = *old->provenance;
    if (reconcile_flags(both, table.columns) && !std::exchange(flags_noted, true))
      summary.notes.push_back(flags_note(old->name));
  }
  const Specs specs = specs_of(plan, table.columns);
  parallel_for(changes.size(), available_cores(), [&](size_t i) {
    Partition partition = std::move(partitions[i]);
    check_entries(partition, specs);
    if (changes[i].old && if_exists == IfExists::append) {
      partition = appended(before.load(writer.table(), *changes[i].old), std::move(partition), plan, specs, changes[i]);
    }
    check_counts(partition, specs, writer.table().has_lists());
    trim_if_short(partition);
    changes[i].encoded = EncodedPartition(partition, plan.context.seed, false);
  });
  bool loss_noted = false;
  for (Change& change : changes) {
    const std::string name = change.encoded.stored.name;
    if (change.old) writer.erase(*change.old);
    if (change.old && if_exists == IfExists::replace) {
      writer.unlink_batches(name);
      summary.replaced.push_back(name);
    }
    if (!change.lost.empty() && !std::exchange(loss_noted, true)) summary.notes.push_back(loss_note(name, change.lost));
    if (!options.batch_id.empty()) writer.link_batch(name, options.batch_id, digest_of(delivery));
    summary.bytes += change.encoded.stored.bytes;
    writer.put(std::move(change.encoded));
  }
  // Giving space back rewrites the table, so it waits for a write that has made much of that void.
  const uint64_t void_bytes = stored.bytes + summary.bytes - table.bytes;
  if (void_bytes > most_logged_bytes && void_bytes > table.bytes / 4) writer.reclaim();
  writer.finish();
  return summary;
}

void remove_partitions(Transaction& transaction, const Table& table, std::span<const StoredPartition> partitions) {
  TableWriter writer(transaction, table);
  for (const StoredPartition& partition : partitions) {
    writer.erase(partition);
    writer.unlink_batches(partition.name);
  }
  if (writer.table().partitions == 0) forget_cells(writer.table());
  writer.reclaim();
  writer.finish();
}

RollInSummary merge_partitions(Transaction& transaction, const Table& table,
                               std::span<const StoredPartition> partitions, const std::string& into) {
  constexpr size_t at_once = 32;
  check_name("partition", into);
  const Snapshot& before = transaction.before();
  const auto named_into = [&](const StoredPartition& partition) { return partition.name == into; };
  if (before.partition(table, into) && std::none_of(partitions.begin(), partitions.end(), named_into)) {
    fail(ErrorCode::conflict, "table {} already has a partition {}; select it too, or merge into another name",
         shown(table.name), shown(into));
  }
  const BuildPlan plan = make_plan(before, table.name, {});
  const Specs specs = specs_of(plan, table.columns);
  TableWriter writer(transaction, table);
  RollInSummary summary = {table.name, 0, 0, 0, {into}, {}, false, {}};
  std::vector<Partition> parts;
  std::vector<bool> open;
  std::map<uint64_t, Params> sizes;
  std::set<std::string> batches;
  std::set<std::string> lost;
  bool imported = false;
  bool mixed_flags = false;
  for (const StoredPartition& partition : partitions) {
    for (const auto& [id, entry] : parts.emplace_back(before.load(table, partition)).entries) {
      const Params& first = sizes.try_emplace(id, entry.synopsis->params()).first->second;
      if (like_sizes(first, entry.synopsis->params())) continue;
      fail(ErrorCode::conflict,
           "partition {} keeps {} with {}, and an earlier one with {}; only partitions of like sizes can be merged",
           shown(partition.name), describe(specs, id), to_text(entry.synopsis->params()), to_text(first));
    }
    if (!partition.provenance) parts.back().provenance = {partition.coverage()};
    open.push_back(partition.open);
    if (parts.size() == at_once || &partition == &partitions.back()) {
      mixed_flags |= reconcile_flags(parts, writer.table().columns);
      Partition sum = add_stored(parts, open, specs, plan.context);
      for (std::string& name : lost_synopses(parts, sum, specs)) lost.insert(std::move(name));
      open = {std::exchange(sum.open, sum.rows == 0 && !imported && !partition.imported)};
      parts = {std::move(sum)};
    }
    writer.erase(partition);
    for (std::string& id : writer.unlink_batches(partition.name)) batches.insert(std::move(id));
    summary.replaced.push_back(partition.name);
    imported |= partition.imported;
  }
  parts[0].name = into;
  parts[0].open = open[0] && !imported;
  Coverage& coverage = parts[0].provenance->coverage;
  coverage.merged = true;
  if (coverage.pieces.empty()) coverage.pieces = Coverage::of_name(into).pieces;
  if (mixed_flags) summary.notes.push_back(flags_note(into));
  if (!lost.empty()) summary.notes.push_back(loss_note(into, std::vector(lost.begin(), lost.end())));
  for (const std::string& id : batches) writer.link_batch(into, id);
  EncodedPartition encoded(parts[0], plan.context.seed, imported);
  summary.rows = parts[0].rows;
  summary.bytes = encoded.stored.bytes;
  writer.put(std::move(encoded));
  writer.reclaim();
  writer.finish();
  return summary;
}

RollInSummary store_import(Transaction& transaction, const std::string& table, const std::string& column,
                           HashSample sample, const ImportOptions& options) {
  static const std::map<std::string, Kinds> kinds = {
      {"", kind::unknown}, {"int", kind::integer}, {"text", kind::text | kind::declared_text}, {"float", kind::real}};
  const auto hashed = kinds.find(fold(options.type));
  if (hashed == kinds.end()) fail(ErrorCode::bad_input, "`type` is int, text or float, not {}", shown(options.type));
  check_name("partition", options.partition);
  check_name("column", column);
  TableWriter writer(transaction, table_for(transaction.before(), table, {}));
  const ColumnInfo* known = find_column(writer.table().columns, column);
  if (known != nullptr && hash_apart(known->kinds, hashed->second)) {
    fail(ErrorCode::conflict,
         "column {} holds {}, whose hashes never match a sketch of {}; import it as another column", shown(column),
         describe_kinds(known->kinds), describe_kinds(hashed->second));
  }
  const ColumnInfo seen = {.name = column, .kinds = hashed->second};
  learn_columns(writer.table().columns, {&seen, 1});
  RollInSummary summary = {writer.table().name, 0, 0, 0, {options.partition}, {}, false, {}};
  Partition partition{options.partition};
  const Spec spec = column_spec(fold(column), writer.table().params.size);
  if (const auto old = transaction.before().partition(writer.table(), options.partition)) {
    if (!old->imported)
      fail(ErrorCode::conflict, "partition {} was rolled in from rows; import into a partition of its own",
           shown(old->name));
    partition = transaction.before().load(writer.table(), *old);
    if (partition.entries.contains(spec_id(spec))) summary.replaced.push_back(old->name);
    if (!summary.replaced.empty() && !options.replace) {
      fail(ErrorCode::conflict, "partition {} already has a sketch of column {}; give `replace`", shown(old->name),
           shown(column));
    }
    writer.erase(*old);
  }
  partition.entries[spec_id(spec)] = {std::make_shared<Akmv>(spec.params, std::move(sample))};
  EncodedPartition encoded(partition, transaction.catalog().seed, true);
  summary.bytes = encoded.stored.bytes;
  writer.put(std::move(encoded));
  writer.finish();
  return summary;
}

}  // namespace synopsis::core
