#pragma once

#include "engine/base/budget.h"
#include "query/read/selection.h"

namespace synopsis::core {

/// Reads synopses through the cache, and adds them up. It takes stored roll-ups where they serve, and merges the rest
/// in blocks that overlapping ranges share.
class Merger {
 public:
  using Visitor = std::function<void(const Piece& piece, const Entry& entry)>;

  Merger(const Snapshot& snapshot, Cache& cache, Budget& budget)
      : snapshot_(snapshot), cache_(cache), budget_(budget) {}

  /// Visits one synopsis of each roll-up, and of each partition of the other pieces, in order. Many are read on all
  /// cores.
  void read(const Table& table, std::span<const PartitionPtr> partitions, const Pieces& pieces, uint64_t id,
            Cache::Use use, const Visitor& visit);
  /// Of one or more partitions that all have the synopsis. `hashes` caps an AKMV's, as in `combine`.
  Entry sum(const Selection& selection, const Spec& spec, size_t hashes);

 private:
  class Sum;

  std::shared_ptr<const Entry> entry(const Table& table, const StoredPartition& partition, uint64_t id, Cache::Use use);
  Entry add_pieces(const Selection& selection, const Pieces& pieces, uint64_t id, size_t hashes);
  void add_blocks(const Table& table, std::span<const PartitionPtr> run, unsigned depth, bool aligned, Cache::Use use,
                  Sum& sum);

  const Snapshot& snapshot_;
  Cache& cache_;
  Budget& budget_;
};

inline size_t memory_of(const Entry& entry) { return entry.synopsis ? entry.synopsis->memory() : 0; }

}  // namespace synopsis::core
