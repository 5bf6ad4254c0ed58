#pragma once

// Keeps a table's roll-ups within the transaction that changes its partitions. Those that a change touches go at once.
// New ones are built as far as the writes so far have paid for them, so that no pattern of writes is slowed by more
// than a constant factor.

#include <unordered_map>

#include "storage/roll_up_builder.h"
#include "storage/store.h"

namespace synopsis::core {

class RollUpKeeper {
 public:
  explicit RollUpKeeper(Transaction& transaction) : transaction_(transaction) {}

  /// `entries` are the partition's synopses, in the order of its ids.
  void put(const StoredPartition& partition, std::vector<SizedEntry> entries);
  void erase(const StoredPartition& partition);

  /// Returns the roll-ups that it has erased.
  std::vector<RollUp> finish(const Table& table);

 private:
  struct Listing {
    std::vector<std::string> keys;
    std::vector<StoredPartition> partitions;
  };

  std::vector<RollUp> erase_touched(const Table& table);
  /// The table's partitions as they will be.
  Listing list(const Table& table) const;
  /// False if it ran out of credit.
  bool build_missing(const Table& table, std::span<const RollUp> erased, int64_t& credit);
  void store(const Table& table, RollUp& roll_up, BuiltRollUp built);

  Transaction& transaction_;
  std::map<std::string, std::optional<StoredPartition>> changes_;  ///< By natural key.
  /// By stamp and then id: what this transaction writes, and so cannot read back.
  std::unordered_map<uint64_t, std::vector<std::pair<uint64_t, SizedEntry>>> written_;
  int64_t work_ = 0;
};

}  // namespace synopsis::core
