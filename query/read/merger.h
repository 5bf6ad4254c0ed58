#pragma once

#include "engine/base/budget.h"
#include "query/read/selection.h"

namespace synopsis::core {

/// Reads partitions' synopses through the cache, and adds them up in blocks that overlapping ranges share.
class Merger {
 public:
  Merger(const Snapshot& snapshot, Cache& cache, Budget& budget)
      : snapshot_(snapshot), cache_(cache), budget_(budget) {}

  std::shared_ptr<const Entry> entry(const Table& table, const PartitionRef& partition, uint64_t id,
                                     Cache::Use use = Cache::Use::direct);
  /// Of one or more partitions that all have the synopsis. `hashes` caps an AKMV's, as in `combine`.
  Entry sum(const Selection& selection, uint64_t id, size_t hashes);

 private:
  Entry roll_up(const Table& table, std::span<const PartitionPtr> partitions, uint64_t id, size_t hashes,
                unsigned level);

  const Snapshot& snapshot_;
  Cache& cache_;
  Budget& budget_;
};

inline size_t memory_of(const Entry& entry) { return entry.synopsis ? entry.synopsis->memory() : 0; }

}  // namespace synopsis::core
