#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "synopsis/rows.h"

namespace synopsis {

/// An estimate with its interval: a row's first aggregate that is a number. Counts are not rounded here. NULL and a
/// ratio of 0/0 are NaN, and an end that has no bound is infinite.
struct Answer {
  double estimate = 0;
  double low = 0;
  double high = 0;
  double confidence = 0;  ///< How often [low, high] holds the truth.
  bool exact = false;
  bool ratio = false;       ///< A share between 0 and 1, not a count.
  std::string method;       ///< The synopsis family that answered, or "catalog" for a stored row count.
  uint64_t partitions = 0;  ///< How many different partitions were selected.
  std::vector<std::string> notes;
  /// The partition of a `for each` row, or the value of a row's first group. The group of NULLs has none.
  std::optional<std::string> each;
  bool fractional = false;  ///< It need not be a whole number: a ratio, an average, a sum of floats.
};

/// Rows of facts, as `describe` and `explain` give them.
struct Listing {
  using Cell = std::variant<std::monostate, int64_t, double, std::string>;
  std::vector<std::string> columns;
  std::vector<std::vector<Cell>> rows;
};

/// What one statement gave. A query fills `rows` and `answers`, `describe` and `explain` fill `listing`, and a
/// statement that changes the warehouse says what it did in `message`.
struct Result {
  std::vector<Answer> answers;  ///< One for each row, unless no aggregate is a number.
  bool series = false;          ///< The statement has `for each` or GROUP BY, so it may give any number of answers.
  Listing listing;
  std::string message;
  RowSet rows{};
  bool select = false;  ///< The statement is a SELECT.
  bool plain = true;    ///< The answers say all that the rows do: one figure, and at most one group.
};

/// What a statement takes and gives, as far as is known before it runs.
struct Description {
  std::vector<ColumnType> parameters;  ///< From `$1` on; `automatic` where any type will do.
  std::vector<RowSet::Column> columns;
};

struct RollInSummary {
  std::string table;
  uint64_t rows = 0;                    ///< Input rows taken in, whatever their weights.
  uint64_t skipped_rows = 0;            ///< Bad rows left out; the first few are in `notes`.
  uint64_t bytes = 0;                   ///< Size of the partitions' synopses after the write.
  std::vector<std::string> partitions;  ///< Every partition written, in natural order.
  std::vector<std::string> replaced;    ///< Those that took the place of an earlier one.
  bool repeated = false;                ///< The batch id was already there, so nothing changed.
  std::vector<std::string> notes;
};

struct TableInfo {
  std::string table;
  std::vector<std::string> columns;
  uint64_t partitions = 0;
  std::optional<int64_t> rows;  ///< Unknown if a partition was imported from a theta sketch.
  uint64_t bytes = 0;
};

/// A file, or a database's table, that `load` has read.
struct Origin {
  std::string path;   ///< Empty for rows that came otherwise.
  std::string state;  ///< What it was like, and how it was read. Only `load` knows the form.

  auto operator<=>(const Origin&) const = default;
};

struct PartitionInfo {
  std::string table;
  std::string partition;
  std::optional<int64_t> rows;  ///< Unknown for an imported theta sketch.
  uint64_t bytes = 0;
  uint64_t sampled_rows = 0;      ///< Rows now in the partition's sample.
  std::vector<Origin> origins{};  ///< Of its rows, if any came by `load`.
};

/// What `verify` found. The warehouse is sound if `damage` is empty.
struct Verification {
  struct Damage {
    std::string table;      ///< Empty if the damage is outside any table.
    std::string partition;  ///< Empty if it is outside any partition.
    std::string cause;
  };
  uint64_t records = 0;
  std::vector<Damage> damage;
};

struct Salvage {
  uint64_t partitions = 0;                 ///< That were copied.
  std::vector<Verification::Damage> lost;  ///< Partitions to roll in again, and sets to save again.
  /// False if the account of what the warehouse held was lost too. Then more may be missing, or out of date.
  bool complete = true;
};

/// One counter or gauge, named by Prometheus's conventions.
struct Metric {
  std::string name;
  std::string labels;  ///< Such as `operation="execute"`; may be empty.
  double value = 0;
};

/// What the column synopses say about a schema.
struct Profile {
  struct Column {
    std::string table;
    std::string column;
    std::optional<int64_t> rows;  ///< Over the partitions that have the column; unknown with an imported sketch.
    std::optional<int64_t> nulls;
    Answer distinct;
    bool likely_key = false;  ///< No NULL, and no repeated value was seen.
  };
  /// Two columns that share values. `from` and `to` index `columns`.
  struct Overlap {
    uint32_t from = 0;
    uint32_t to = 0;
    double containment = 0;  ///< The share of `from`'s values that are in `to`.
    double jaccard = 0;
    bool likely_foreign_key = false;  ///< `from` seems to refer to `to`, going by their names and values.
    bool similar = false;             ///< Set on one of the two directions.
  };
  std::vector<Column> columns;
  std::vector<Overlap> overlaps;  ///< Each column's strongest, not all pairs.
};

}  // namespace synopsis
