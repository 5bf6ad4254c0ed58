#pragma once

#include "engine/builder/partition.h"
#include "engine/values/census.h"
#include "synopsis/options.h"

namespace synopsis::core {

struct ColumnInfo {
  std::string name;  ///< As first spelled.
  Type type = Type::automatic;
  bool key = false;
  bool filter = false;
  Kinds kinds = 0;
  Traits traits = 0;
  Census census{};

  /// The declared one, unless Arrow lists have made it a list.
  Type effective_type() const { return type == Type::automatic && (traits & trait::lists) != 0 ? Type::list : type; }
  bool is_list() const { return effective_type() == Type::list; }
  /// Whether typed values are to be hashed as format 1 did, so that they go on matching the column's earlier ones.
  bool keeps_old_rule() const {
    return (traits & (trait::unexamined | trait::old_rule)) != 0 && (traits & trait::corrected) == 0 &&
           (kinds & kind::text) != 0;
  }
  bool declared() const { return type != Type::automatic || key || filter; }
};

/// What a roll-in, and every query that reads the column, must say of its traits. Each is a `phrase`.
std::vector<std::string> notes_on_traits(const std::string& column, Traits traits);

/// The column of that name, ignoring case, or null.
const ColumnInfo* find_column(std::span<const ColumnInfo> columns, std::string_view name);

/// Adds the columns that are new, and what has been seen of those that are not.
void learn_columns(std::vector<ColumnInfo>& known, std::span<const ColumnInfo> seen);

/// For partitions that are about to become one, whose `auto` cells were read by different flags. The columns learn that
/// their cells may now be ambiguous, and the result says whether they had to. Throws if no reading would suit all.
bool reconcile_flags(std::span<const Partition> parts, std::vector<ColumnInfo>& columns);

/// What a roll-in must keep of a table's rows.
struct BuildPlan {
  std::string table;
  bool new_table = false;
  TableOptions shorthand;  ///< What the plan was asked for with.
  std::vector<ColumnInfo> columns;
  uint32_t size = 0;        ///< Of each column's AKMV.
  std::vector<Spec> specs;  ///< All other synopses.
  BuildContext context;
  std::string time_zone{};      ///< Empty for UTC.
  bool has_partitions = false;  ///< So its zone is fixed.
  bool checked = false;         ///< Its columns are known to be in the table's files, though not each in every one.

  Type type_of(std::string_view column) const;
  /// Equal for plans that build the same synopses. Undeclared columns do not count.
  uint64_t fingerprint() const;
};

/// Refuses rows in another zone than that of a table which has partitions.
void check_same_zone(std::string_view table, const std::string& fixed, const std::string& given);

/// Built partitions on their way to a warehouse.
struct Delivery {
  std::string table;
  TableOptions shorthand;
  uint64_t seed = 0;
  uint64_t fingerprint = 0;
  std::vector<ColumnInfo> columns;    ///< Those that were read, with their kinds.
  std::vector<Partition> partitions;  ///< In natural order.
  bool digested = false;
  bool deletion = false;
  uint64_t rows = 0;
  uint64_t skipped_rows = 0;
  std::vector<std::string> notes;
  std::string time_zone{};
};

/// A delivery with no rows yet.
Delivery empty_delivery(const BuildPlan& plan);

/// Adds up deliveries that were built from `plan`.
Delivery merge_deliveries(const BuildPlan& plan, std::span<const Delivery* const> deliveries);

}  // namespace synopsis::core
