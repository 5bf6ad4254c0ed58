#include "storage/snapshot.h"

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"
#include "storage/definitions.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {

Snapshot::Snapshot(std::shared_ptr<Database> database) : view_(std::move(database)) {
  const auto record = view_.get(keys::warehouse);
  if (!record) fail(ErrorCode::damaged, "the warehouse's own record is missing; restore a backup");
  catalog_ = decode_catalog(*record);
  view_.scan_prefix(keys::tables, [&](std::string_view name, std::string_view value) {
    catalog_.tables[std::string(name)] = std::make_shared<Table>(decode_table(value));
  });
  view_.scan_prefix(keys::tracks, [&](std::string_view /*key*/, std::string_view value) {
    auto track = std::make_shared<Track>(decode_track(value));
    catalog_.tracks[track->key] = track;
  });
}

std::optional<StoredPartition> Snapshot::partition(const Table& table, std::string_view name) const {
  const auto record = view_.get(keys::partitions(table.id) + natural_key(name));
  return record ? std::optional(decode_partition(*record)) : std::nullopt;
}

void Snapshot::scan_partitions(const Table& table, std::string_view start, std::string_view stop,
                               const std::function<bool(StoredPartition)>& visit, bool downwards) const {
  const std::string prefix = keys::partitions(table.id);
  view_.scan(
      prefix + std::string(start), stop.empty() ? keys::after(prefix) : prefix + std::string(stop),
      [&](std::string_view /*key*/, std::string_view value) { return visit(decode_partition(value)); }, downwards);
}

std::vector<StoredPartition> Snapshot::partitions(const Table& table) const {
  std::vector<StoredPartition> all;
  scan_partitions(table, "", "", [&](StoredPartition partition) {
    all.push_back(std::move(partition));
    return true;
  });
  return all;
}

SizedEntry Snapshot::entry(const Table& table, const StoredPartition& partition, uint64_t id,
                           const std::function<SynopsisPtr()>& sample) const {
  const auto in_partition = [&](auto work) {
    try {
      return work();
    } catch (const Error& error) {
      throw error.in(fmt::format("partition {} of table {}", shown(partition.name), shown(table.name)));
    }
  };
  size_t bytes = 0;
  std::variant<Entry, Derivation> stored = in_partition([&] {
    const auto record = view_.get(keys::synopsis(table.id, id, partition.stamp));
    if (!record) fail(ErrorCode::damaged, "a synopsis is missing");
    bytes = record->size();
    auto found = decode_stored_entry(*record, catalog_.seed, partition.rows);
    require_sound(id != sample_id() || std::holds_alternative<Entry>(found), "a synopsis has no body");
    return found;
  });
  if (auto* own = std::get_if<Entry>(&stored)) return {std::move(*own), bytes};
  const SizedEntry rows = sample ? SizedEntry{{sample()}} : entry(table, partition, sample_id());
  return {in_partition([&] { return std::get<Derivation>(stored).from(rows.entry.synopsis, catalog_.seed); }),
          bytes + rows.bytes};
}

Partition Snapshot::load(const Table& table, const StoredPartition& partition) const {
  Partition loaded{.name = partition.name, .rows = partition.rows, .open = partition.rows == 0 && !partition.imported};
  if (partition.provenance) loaded.provenance = *partition.provenance;
  const auto sample = [&] {
    Entry& own = loaded.entries[sample_id()];
    if (!own.synopsis) own = entry(table, partition, sample_id()).entry;
    return own.synopsis;
  };
  for (const uint64_t id : partition.synopses) {
    if (!loaded.entries.contains(id)) loaded.entries[id] = entry(table, partition, id, sample).entry;
  }
  return loaded;
}

Pieces Snapshot::roll_ups(const Table& table, const PartitionKeys& partitions) const {
  Pieces found;
  for (unsigned level = 1; level <= top_roll_up_level && shortest_run(level) <= partitions.keys.size(); ++level) {
    const std::string prefix = keys::roll_ups(table.id, level);
    view_.scan(prefix + std::string(partitions.keys.front()), prefix + std::string(partitions.keys.back()),
               [&](std::string_view /*key*/, std::string_view record) {
                 if (std::optional<Piece> piece = partitions.place(decode_roll_up(record)))
                   found.push_back(std::move(*piece));
                 return true;
               });
  }
  sort_pieces(found);
  return found;
}

SizedEntry Snapshot::entry(const Table& table, const RollUp& roll_up, uint64_t id) const {
  try {
    const auto record = view_.get(keys::synopsis(table.id, id, roll_up.stamp));
    if (!record) fail(ErrorCode::damaged, "a synopsis is missing");
    return {decode_entry(*record, catalog_.seed, roll_up.rows), record->size()};
  } catch (const Error& error) {
    throw error.in(fmt::format("a roll-up of table {}", shown(table.name)));
  }
}

std::optional<SavedSet> Snapshot::saved_set(std::string_view name) const {
  const auto record = view_.get(keys::saved_set(fold(name)));
  return record ? std::optional(decode_saved_set(*record)) : std::nullopt;
}

std::vector<SavedSet> Snapshot::saved_sets() const {
  std::vector<SavedSet> all;
  view_.scan_prefix(keys::saved_sets,
                    [&](std::string_view /*name*/, std::string_view value) { all.push_back(decode_saved_set(value)); });
  return all;
}

}  // namespace synopsis::core
