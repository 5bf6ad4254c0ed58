#pragma once

#include <algorithm>
#include <map>
#include <set>

#include "engine/builder/build_plan.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

/// The format that this release writes, as the directory names it. It reads every earlier one.
inline constexpr uint16_t format_version = 2;
/// Of every record. Records have only gained fields since format 1, whose clients read some of them.
inline constexpr uint16_t record_version = 1;

struct StoredPartition;

struct Table {
  uint64_t id = 0;
  uint64_t stamp = 0;  ///< Changes with every write to its partitions.
  std::string name;
  std::vector<ColumnInfo> columns{};
  Params params{};
  uint64_t partitions = 0;
  uint64_t imported_partitions = 0;
  int64_t rows = 0;
  uint64_t bytes = 0;
  std::string time_zone{};         ///< Empty for UTC.
  std::set<std::string> merged{};  ///< The partitions whose times or values cannot be told from their names.

  /// Counts a partition in the totals.
  void add(const StoredPartition& partition);
  bool has_sample() const;
  /// Whether a synopsis may count more than one value for a row.
  bool has_lists() const { return std::ranges::any_of(columns, &ColumnInfo::is_list); }
};
using TablePtr = std::shared_ptr<const Table>;

/// The parameters that a table has unless it is given others.
Params default_table_params();

/// A synopsis that a tracked query needs of a table, which need not exist yet.
struct Need {
  std::string table;  ///< Folded.
  Spec spec;          ///< A parameter that is 0 follows the table's.
};

struct Track {
  uint64_t key = 0;  ///< Equal for queries that need the same synopses, sizes aside.
  std::string text;
  std::vector<Need> needs;
};

/// What is always in memory. A write changes a copy.
struct Catalog {
  uint32_t seed = 0;
  uint64_t stamp = 0;
  /// Every size in which a sketch that cannot be resized may have been stored, so that the planner can look for it.
  std::set<std::pair<Method, Params>> shapes;
  std::map<std::string, TablePtr> tables;  ///< By folded name.
  std::map<uint64_t, std::shared_ptr<const Track>> tracks;

  /// Null if there is none.
  TablePtr find_table(std::string_view name) const;
  /// Throws, with the nearest name, if there is none.
  TablePtr table(std::string_view name) const;
};

/// A table's column; throws, with the nearest name, if there is none.
const ColumnInfo& require_column(const Table& table, std::string_view name);

/// Refuses a table that is past a limit.
void check_table(const Table& table);

/// A need's spec with all its parameters filled in.
Spec resolve(Spec spec, const Params& table_params);

struct StoredPartition {
  std::string name;
  int64_t rows = 0;
  uint64_t stamp = 0;  ///< Unique in the warehouse, and new with each change.
  uint64_t bytes = 0;
  uint64_t sampled_rows = 0;
  bool whole_sample = false;
  bool imported = false;
  std::vector<uint64_t> synopses{};
  bool open = false;                               ///< As in `Partition`.
  std::shared_ptr<const Provenance> provenance{};  ///< Null for one of format 1, or an imported one.

  Coverage coverage() const { return provenance ? provenance->coverage : Coverage::of_name(name); }
};

struct SizedEntry {
  Entry entry;
  size_t bytes = 0;  ///< Of the records that it was read from.
};

struct SavedSet {
  std::string name;
  std::string text;
  Method method = Method::akmv;
  std::vector<Kinds> kinds;  ///< One for each column of its tuples.
  uint64_t partitions = 0;
  Multiset set;  ///< Without links to its operands.
};

struct BatchMark {
  uint64_t digest = 0;
  uint64_t links = 0;
};

}  // namespace synopsis::core
