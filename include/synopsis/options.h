#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "synopsis/error.h"
#include "synopsis/rows.h"

namespace synopsis {

inline constexpr uint32_t default_seed = 9001;

struct OpenOptions {
  /// Read-only handles share a directory and never create or change it; a writable one has it alone.
  bool read_only = false;
  /// How long to wait for a directory that another handle holds, or for a server to accept the connection.
  std::chrono::milliseconds wait = std::chrono::seconds(30);
  /// Memory for decoded and merged synopses of a local warehouse.
  uint64_t cache_bytes = uint64_t{256} << 20;
  /// For a server. If empty, the environment variable SYNOPSIS_TOKEN is used.
  std::string token{};
  /// A PEM file of certificates to trust. It turns TLS on, as does a location of the form tls://host:port.
  std::string tls_ca{};
  /// Polled while waiting for a directory; returning true ends the wait with ErrorCode::cancelled.
  std::function<bool()> cancelled{};
  /// For a front end: how the notes and messages of this handle's results name an option.
  Wording wording{};
  /// Polled on the calling thread during writes, backups and checks, and a last time just before a write is made.
  /// Returning true ends the call with ErrorCode::cancelled, and nothing is written. If a server has the write already
  /// and does not answer at once, the code is ErrorCode::outcome_unknown.
  std::function<bool()> interrupted{};
};

struct QueryOptions {
  double confidence = 0.95;
  /// Polled on the calling thread; returning true ends the call with ErrorCode::cancelled.
  std::function<bool()> cancelled{};
  /// The values of `$1`, `$2` and so on. A parameter is always data, whatever it holds.
  std::vector<Value> parameters{};
};

/// Shorthand for `create table`, applied if the table does not exist. If it does, these must agree with it.
struct TableOptions {
  std::vector<std::string> keys{};
  std::vector<std::string> filters{};
  uint32_t size = 0;                                         ///< Hashes kept for each column; 0 for the default.
  std::vector<std::pair<std::string, std::string>> types{};  ///< Columns with their types, such as {"zip", "text"}.
  uint32_t sample_bytes = 0;                                 ///< 0 for the default.
};

struct Progress {
  uint64_t rows = 0;
  uint64_t bytes = 0;        ///< Read from files so far, before decompression.
  uint64_t total_bytes = 0;  ///< 0 if unknown.
};

/// How rows become partitions.
struct BuildOptions {
  std::string partition{};           ///< One partition for all rows. Without it or `partition_by`: one a file.
  std::string partition_by{};        ///< A column, or hour(c), day(c), week(c), month(c) or year(c).
  std::string weight{};              ///< A column of signed multiplicities. It gets no synopsis itself.
  bool deletion = false;             ///< Every row is a deletion.
  std::vector<std::string> only{};   ///< Keep synopses of these columns alone, besides keys and filters.
  std::vector<std::string> nulls{};  ///< More spellings of NULL.
  std::string date_order{};          ///< "dmy" or "mdy", for dates such as 01/02/2026.
  std::string decimal{};             ///< "." or ",", for numbers such as 1.234.
  uint64_t skip_bad_rows = 0;        ///< How many bad rows may be left out before the roll-in is refused.
  unsigned threads = 0;              ///< 0 for all cores.
  /// Called on the calling thread between batches and once at the end. Returning false cancels, with nothing written.
  std::function<bool(const Progress&)> progress{};
  std::string time_format{};  ///< "epoch_s", "epoch_ms", "epoch_us", "epoch_ns", or a pattern of strptime.
  /// Such as "Europe/Berlin": where days begin, and what a time with no offset means. A table's first rows fix it.
  std::string time_zone{};
};

/// What to do when a partition exists already.
enum class IfExists { refuse, replace, append };

struct CommitOptions {
  IfExists if_exists = IfExists::refuse;  ///< Deletions append unless told to replace.
  std::string batch_id{};                 ///< Makes an append safe to repeat.
  bool dry_run = false;                   ///< Check and report, but write nothing.
  std::vector<std::string> remove{};      ///< Partitions to remove first, in the same write. They must be there.
};

struct RollInOptions {
  TableOptions table{};
  BuildOptions build{};
  CommitOptions commit{};
};

/// Give `selector` or `keep_last`, not both.
struct RollOutOptions {
  std::string selector{};
  int64_t keep_last = -1;
  bool dry_run = false;
};

struct ImportOptions {
  std::string partition;
  std::string type{};    ///< What the other engine hashed: "int", "text" or "float"; empty if unknown.
  bool replace = false;  ///< Replace this column's sketch if the partition has one.
};

}  // namespace synopsis
