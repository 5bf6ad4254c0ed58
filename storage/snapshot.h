#pragma once

#include "storage/database.h"
#include "storage/roll_ups.h"

namespace synopsis::core {

/// A warehouse as it was after one write. Safe to share between threads.
class Snapshot {
 public:
  /// Reads the catalog from the database.
  explicit Snapshot(std::shared_ptr<Database> database);
  Snapshot(std::shared_ptr<Database> database, Catalog catalog)
      : view_(std::move(database)), catalog_(std::move(catalog)) {}

  const Catalog& catalog() const { return catalog_; }
  const DatabaseView& view() const { return view_; }

  std::optional<StoredPartition> partition(const Table& table, std::string_view name) const;
  /// Visits the partitions whose natural keys are in [start, stop), until `visit` returns false. An empty `stop` is the
  /// end.
  void scan_partitions(const Table& table, std::string_view start, std::string_view stop,
                       const std::function<bool(StoredPartition)>& visit, bool downwards = false) const;
  std::vector<StoredPartition> partitions(const Table& table) const;

  /// One of the synopses that the partition lists. If that is derived from its sample, `sample` may supply this.
  SizedEntry entry(const Table& table, const StoredPartition& partition, uint64_t id,
                   const std::function<SynopsisPtr()>& sample = {}) const;
  Partition load(const Table& table, const StoredPartition& partition) const;

  /// Those that stand for consecutive partitions of the list.
  Pieces roll_ups(const Table& table, const PartitionKeys& partitions) const;
  SizedEntry entry(const Table& table, const RollUp& roll_up, uint64_t id) const;

  std::optional<SavedSet> saved_set(std::string_view name) const;
  std::vector<SavedSet> saved_sets() const;

 private:
  DatabaseView view_;
  Catalog catalog_;
};

using SnapshotPtr = std::shared_ptr<const Snapshot>;

}  // namespace synopsis::core
