#pragma once

// Which of a table's files must be read, given what its partitions say that they hold.

#include "load/source_table.h"

namespace synopsis::core {

struct Update {
  std::vector<const SourceFile*> files;
  std::vector<std::string> remove{};  ///< The partitions that hold rows of changed files.
  std::vector<std::string> notes{};
  /// How an earlier load read the table.
  std::optional<BuildOptions> earlier{};
};

/// A changed file takes with it all that share a partition with it. Throws if one of those is gone.
Update plan_update(const SourceTable& table, std::span<const PartitionInfo> partitions, bool replace);

/// Of the options, it keeps `partition_by` and the spellings.
Origin origin_of(const SourceFile& file, const BuildOptions& options);

}  // namespace synopsis::core
