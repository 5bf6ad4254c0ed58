#pragma once

#include "storage/roll_up_keeper.h"

namespace synopsis::core {

/// A partition with its synopses as records. Making one is most of a write's work, and needs no transaction.
struct EncodedPartition {
  EncodedPartition() = default;
  EncodedPartition(const Partition& partition, uint64_t seed, bool imported);

  StoredPartition stored;
  std::vector<std::string> records;  ///< In the order of `stored.synopses`,
  std::vector<SizedEntry> entries;   ///< as are these.
};

/// Adds and removes one table's partitions in a transaction, keeping its totals, batch ids and roll-ups right.
class TableWriter {
 public:
  /// A table with an id of 0 is created.
  TableWriter(Transaction& transaction, Table table);

  Table& table() { return table_; }

  void put(EncodedPartition partition);
  /// Removes a partition's records. Its batch ids stay, for the partition that takes its place.
  void erase(const StoredPartition& partition);

  /// Detaches a partition's batch ids and returns them. An id is forgotten once it is attached to none.
  std::vector<std::string> unlink_batches(const std::string& partition);
  std::optional<uint64_t> batch_digest(const std::string& id) const;
  /// The digest matters only for a new id.
  void link_batch(const std::string& partition, const std::string& id, uint64_t digest = 0);

  /// Asks for the space of the erased partitions to be given back at once.
  void reclaim() { reclaiming_ = true; }
  /// Writes the table's own record, and its roll-ups.
  void finish();

 private:
  BatchMark& batch(const std::string& id);
  void note_erased(uint64_t id, uint64_t stamp);
  void ask_for_space();

  Transaction& transaction_;
  Table table_;
  RollUpKeeper roll_ups_;
  bool reclaiming_ = false;
  std::map<std::string, BatchMark> batches_;
  std::map<uint64_t, std::pair<uint64_t, uint64_t>> erased_stamps_;  ///< By spec: the lowest and the highest.
};

}  // namespace synopsis::core
