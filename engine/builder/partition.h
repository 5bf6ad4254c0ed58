#pragma once

#include <map>
#include <set>

#include "engine/builder/coverage.h"
#include "engine/family/family.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// A synopsis of all its partition's rows. One that would have missed some is not kept.
struct Entry {
  SynopsisPtr synopsis;
  int64_t rows = 0;  ///< Net rows that went into it: those that pass its filter and have no NULL in its columns.
};

/// What a partition knows of its rows besides their synopses. A builder of format 1 tells none of it.
struct Provenance {
  Coverage coverage{};
  Conventions conventions{};
  /// For each tracked filter, by `filter_id`: the rows that may have passed or not, going by cells that are ambiguous
  /// or cannot be read.
  std::map<uint64_t, int64_t> doubtful_rows{};
  std::set<Origin> origins{};  ///< As in `PartitionInfo`.
};

uint64_t filter_id(const Predicate& filter);

/// A partition, or a change to one, in which case counts may be negative.
struct Partition {
  std::string name;
  int64_t rows = 0;
  uint64_t digest = 0;  ///< Of the rows' content, in any order; 0 if it was not asked for.
  /// A column that it lacks was not in its input, and so is NULL. In a roll-in, any synopsis that it lacks is empty.
  bool open = false;
  std::map<uint64_t, Entry> entries{};  ///< By `spec_id`.
  std::optional<Provenance> provenance{};
};

/// The sum of one or more partitions, with the first one's name and parameters. Synopses are cut to their size.
Partition add_partitions(std::span<const Partition> parts, const BuildContext& context);

}  // namespace synopsis::core
