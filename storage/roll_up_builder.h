#pragma once

// Merges a run's synopses, and shares out the bytes that its roll-up may take.

#include "storage/roll_ups.h"

namespace synopsis::core {

/// Where the synopses of a table's partitions and roll-ups come from. Safe to share between threads.
struct RollUpSources {
  std::span<const StoredPartition> partitions;
  const Pieces& lower;  ///< The roll-ups that there are so far.
  uint64_t seed = 0;
  /// Of a piece that has a roll-up, or is one partition.
  std::function<SizedEntry(const Piece&, uint64_t id)> read;
};

struct BuiltRollUp {
  std::vector<RollUp::Kept> kept;
  std::vector<Entry> entries;        ///< One for each of those,
  std::vector<std::string> records;  ///< and the same as records.
};

/// `rows` are those of the run's partitions.
BuiltRollUp build_roll_up(const RollUpSources& sources, const Piece& run, unsigned level, int64_t rows);

}  // namespace synopsis::core
