#pragma once

#include <map>

#include "engine/family/family.h"

namespace synopsis::core {

/// A synopsis of all its partition's rows. One that would have missed some is not kept.
struct Entry {
  SynopsisPtr synopsis;
  int64_t rows = 0;  ///< Net rows that went into it: those that pass its filter and have no NULL in its columns.
};

/// A partition, or a change to one, in which case counts may be negative.
struct Partition {
  std::string name;
  int64_t rows = 0;
  uint64_t digest = 0;  ///< Of the rows' content, in any order; 0 if it was not asked for.
  /// A synopsis that it lacks would be empty, since the rows are JSON that lacked its columns or there are no rows.
  bool open = false;
  std::map<uint64_t, Entry> entries{};  ///< By `spec_id`.
};

/// The sum of one or more partitions, with the first one's name and parameters. Synopses are cut to their size.
Partition add_partitions(std::span<const Partition> parts, const BuildContext& context);

}  // namespace synopsis::core
