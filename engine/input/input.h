#pragma once

// What every reader gives the partition builder: batches of columns, to any number of threads at once.

#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/values/types.h"
#include "synopsis/error.h"
#include "synopsis/source.h"

namespace synopsis::core {

/// A NULL text cell. It points somewhere because the CPU is slow to skip a load from address zero.
inline constexpr std::string_view null_cell = "";  // NOLINT(readability-redundant-string-init)

/// One column of a batch, as the source has it.
struct RawColumn {
  enum class Form { text, integer, real, date, timestamp, unsupported };

  Form form = Form::text;
  std::span<const std::string_view> cells{};  ///< For text. For `unsupported`, the one cell says what it is.
  std::span<const int64_t> words{};           ///< For the other forms; doubles as their bits.
  std::span<const uint8_t> valid{};           ///< With words: zero for NULL. Empty if there is none.
  Traits traits = 0;                          ///< What the reader has seen.
  bool plain_numbers = false;        ///< Its cells spell typed numbers, so no decimal mark but the point applies.
  bool instants = false;             ///< Its timestamps are in UTC, and not as some wall clock showed them.
  std::span<const int64_t> nanos{};  ///< Past each timestamp's microsecond. Empty if all are 0.
};

/// What a reader must know of a roll-in's columns, by their names.
struct ColumnRules {
  std::function<bool(const std::string&)> wanted = [](const std::string&) { return true; };
  /// See `ColumnInfo::keeps_old_rule`.
  std::function<bool(const std::string&)> old_rule = [](const std::string&) { return false; };
  std::function<Type(const std::string&)> type = [](const std::string&) { return Type::automatic; };
};

struct Schema {
  std::vector<std::string> names;
  bool open = false;                  ///< A column that is not named is NULL, as in JSON, and not missing.
  bool semicolons = false;            ///< From a file of the kind that is written with decimal commas.
  std::set<size_t> lists{};           ///< The columns whose cells are lists, written as JSON arrays.
  std::vector<std::string> unread{};  ///< Columns that nothing wants, and that batches leave out.
};

struct BadRow {
  uint64_t line = 0;
  std::string cause;
  bool fatal = false;  ///< It hides the rows after it, so it cannot be skipped.
  uint64_t lines = 1;  ///< That are lost with it.
};

/// Valid until the next call on its cursor.
struct RowBatch {
  std::shared_ptr<const Schema> schema;
  size_t rows = 0;
  std::vector<RawColumn> columns;
  uint64_t first_line = 0;
  std::span<const uint32_t> line_offsets;  ///< From `first_line`; empty if each row is the next line.
  std::vector<BadRow> bad_rows;            ///< Left out of the columns.

  uint64_t line(size_t row) const { return first_line + (line_offsets.empty() ? row : line_offsets[row]); }
};

/// Rows in a batch: enough to spread the cost of a call, and few enough that a batch stays in the cache.
inline size_t batch_rows(size_t columns) {
  return std::max<size_t>(64, std::min<size_t>(4096, 262144 / (columns + 1)));
}

/// One thread's way into an input.
class Cursor {
 public:
  virtual ~Cursor() = default;
  /// False at the end of the input.
  virtual bool next(RowBatch& batch) = 0;
};

class Input {
 public:
  virtual ~Input() = default;

  /// The columns known before any row is read.
  virtual std::shared_ptr<const Schema> schema() const = 0;
  virtual std::unique_ptr<Cursor> cursor() = 0;
  /// Asks that each cursor get long runs of consecutive rows. When partitions follow each other in the input, each is
  /// then built by one thread, and not once by each.
  virtual void prefer_long_runs() {}
  /// Hands out no more of the input. Cursors still finish what they hold, so that the earliest bad row is found.
  virtual void stop() = 0;
  /// Called once every cursor has reached the end.
  virtual void finish() {}

  /// "orders.csv", and "orders.csv:1842".
  virtual std::string name() const = 0;
  virtual Place place(uint64_t line) const = 0;
  virtual uint64_t bytes_read() const { return 0; }
  /// What was decided for the user and is worth saying.
  virtual std::vector<std::string> notes() const { return {}; }
};

/// While a pipe is slow or quiet, `waiting` is called now and then on the caller's thread. It may throw to end the
/// wait.
std::unique_ptr<Input> open_file(const std::string& path, const Files& options, const ColumnRules& rules,
                                 std::function<void()> waiting);
std::unique_ptr<Input> open_columns(const Columns& columns);
std::unique_ptr<Input> open_arrow(ArrowArrayStream* stream, const ColumnRules& rules = {});

/// A file's name without its folder, its extension and the extension of its compression.
std::string file_stem(const std::string& path);

/// Refuses too many columns, bad names and repeated names.
void check_schema(const Schema& schema, const Place& place);

}  // namespace synopsis::core
