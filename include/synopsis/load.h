#pragma once

// What Warehouse::load takes and gives.

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "synopsis/options.h"
#include "synopsis/result.h"
#include "synopsis/source.h"

namespace synopsis {

struct LoadedTable {
  std::string table;
  std::string declaration{};  ///< The `create table` that was chosen. Empty if the table was declared already.
  std::vector<std::string> notes{};
  uint64_t files = 0;  ///< That are read. A database's table counts as one.
  uint64_t unchanged_files = 0;
  std::optional<RollInSummary> summary{};  ///< If anything was written.
  std::optional<Error> error{};            ///< If so, the table is as it was.
};

struct LoadSummary {
  struct ForeignKey {
    std::string table;
    std::string column;
    std::string referenced_table;
    std::string referenced_column;
  };
  std::vector<LoadedTable> tables;
  std::vector<ForeignKey> foreign_keys{};
  std::vector<std::string> questions{};  ///< Some queries that the new tables answer.
  std::vector<std::string> notes{};
};

struct LoadProgress {
  std::string table;
  bool building = false;  ///< It is the second pass.
  Progress progress{};
};

struct LoadOptions {
  bool dry_run = false;               ///< Stop after the first pass.
  bool replace = false;               ///< Read all files again, in place of all that their tables hold.
  std::vector<std::string> tables{};  ///< Only these of the sources' tables.
  /// More keys and filters for new tables, each as `column` or `table.column`.
  std::vector<std::string> keys{};
  std::vector<std::string> filters{};
  /// How files are read. Its paths are not used.
  Files files{};
  /// `partition_by` applies to the tables that have its column. Spellings that are given are not looked for.
  /// `partition`, `weight`, `deletion`, `only` and `progress` are not used.
  BuildOptions build{};

  // All three are called on the calling thread.
  /// Returning false ends the call with ErrorCode::cancelled. The tables that are done by then stay.
  std::function<bool(const LoadProgress&)> progress{};
  std::function<void(const LoadSummary&)> chosen{};  ///< After the first pass.
  std::function<void(const LoadedTable&)> loaded{};  ///< After each table's second.
};

}  // namespace synopsis
