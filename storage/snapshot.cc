#include "storage/snapshot.h"

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"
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

Entry Snapshot::entry(const Table& table, const StoredPartition& partition, uint64_t id) const {
  try {
    const auto record = view_.get(keys::synopsis(table.id, id, partition.stamp));
    if (!record) fail(ErrorCode::damaged, "a synopsis is missing");
    return decode_entry(*record, catalog_.seed, partition.rows);
  } catch (const Error& error) {
    throw error.in(fmt::format("partition {} of table {}", shown(partition.name), shown(table.name)));
  }
}

Partition Snapshot::load(const Table& table, const StoredPartition& partition) const {
  Partition loaded{.name = partition.name, .rows = partition.rows, .open = partition.rows == 0 && !partition.imported};
  if (partition.provenance) loaded.provenance = *partition.provenance;
  for (const uint64_t id : partition.synopses) loaded.entries[id] = entry(table, partition, id);
  return loaded;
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
