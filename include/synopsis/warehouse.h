#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "synopsis/error.h"
#include "synopsis/export.h"
#include "synopsis/joins.h"
#include "synopsis/load.h"
#include "synopsis/options.h"
#include "synopsis/parts.h"
#include "synopsis/result.h"
#include "synopsis/source.h"
#include "synopsis/text.h"

namespace synopsis {

namespace core {
class Backend;
}

class Prepared;

/// A handle on a warehouse, local or served.
///
///     auto warehouse = synopsis::Warehouse::open("shop");
///     warehouse.roll_in("visits", synopsis::Files{{"visits.csv"}}, {.build = {.partition_by = "day(ts)"}});
///     synopsis::Answer users = warehouse.query("visits[last 7].user");
///
/// Any number of threads may use one handle. Each statement sees one snapshot. A write that returns is on disk; one
/// that throws has changed nothing, unless its precise code is ErrorCode::outcome_unknown. Every failure is a
/// synopsis::Error.
///
/// In a forked child, a served or read-only handle opens its warehouse anew. A writable directory stays the parent's:
/// the child's calls throw ErrorCode::denied.
class SYNOPSIS_API Warehouse {
 public:
  /// Opens a directory, tcp://host:port or tls://host:port. A writable handle on a missing or empty directory makes a
  /// warehouse with the default seed, which stays only if something is written to it.
  static Warehouse open(const std::string& location, const OpenOptions& options = {});

  /// Makes an empty warehouse, or opens one that already has this seed.
  static Warehouse create(const std::string& location, uint32_t seed = default_seed, const OpenOptions& options = {});

  /// Verifies the backup and copies it to `directory`, which must be missing or empty.
  static void restore(const std::string& backup, const std::string& directory, const OpenOptions& options = {});

  /// Copies all that is intact in a damaged warehouse to `directory`, which must be missing or empty.
  static Salvage salvage(const std::string& damaged, const std::string& directory, const OpenOptions& options = {});

  Warehouse(Warehouse&&) noexcept;
  Warehouse& operator=(Warehouse&&) noexcept;
  ~Warehouse();

  /// Lets go of the directory or the connections, once calls under way have ended. Later calls throw.
  void close();

  /// Reads the source once and stores all its partitions in one atomic write. Over TCP only synopses travel.
  RollInSummary roll_in(const std::string& table, const Source& source, const RollInOptions& options = {});

  /// Makes a table of each file, subfolder or database table in the sources: files, folders and postgresql://
  /// addresses. It reads them twice, to choose types, keys and filters and then to build. Files that it has loaded
  /// before are left out, unless they have changed. Each table is one atomic write. One that fails has an `error`, and
  /// the others go on.
  LoadSummary load(const std::vector<std::string>& sources, const LoadOptions& options = {});

  /// The two ends of `roll_in`, for building elsewhere; see parts.h. `commit` throws ErrorCode::conflict if the table's
  /// definition has changed since the parts' was taken.
  Definition definition(const std::string& table, const TableOptions& options = {}) const;
  RollInSummary commit(const Parts& parts, const CommitOptions& options = {});

  /// Answers one query that has one answer.
  Answer query(std::string_view text, const QueryOptions& options = {}) const;

  /// The typed rows of one query, of any shape.
  RowSet select(std::string_view text, const QueryOptions& options = {}) const;

  /// Checks one statement, which may have parameters, without running it.
  Prepared prepare(std::string_view statement);

  /// Runs statements separated by `;`, each atomically. The first that fails throws, and those before it stand.
  std::vector<Result> execute(std::string_view statements, const QueryOptions& options = {});
  void execute(std::string_view statements, const QueryOptions& options, const std::function<void(Result)>& receive);

  /// The sizes of all connected parts of a join, from one snapshot; see joins.h.
  JoinEstimates estimate_joins(const JoinRequest& request, const std::function<bool()>& cancelled = {}) const;

  /// Removes partitions, and returns their names.
  std::vector<std::string> roll_out(const std::string& table, const RollOutOptions& options);

  /// Replaces the selected partitions by one. The summary lists them as `replaced`.
  RollInSummary merge(const std::string& table, const std::string& selector, const std::string& into);

  std::vector<TableInfo> tables() const;
  std::vector<PartitionInfo> partitions(const std::string& table) const;

  /// Describes every column of the given tables, or of all tables, and how the columns overlap.
  Profile profile(const std::vector<std::string>& tables = {}) const;

  /// A set of single values as a DataSketches compact theta sketch, serial version 3.
  std::string export_theta(std::string_view expression) const;

  /// Stores a compact theta sketch, raw or in base64, as one column of a partition.
  RollInSummary import_theta(const std::string& table, const std::string& column, std::string_view sketch,
                             const ImportOptions& options);

  /// Reads and checks every record.
  Verification verify() const;

  /// Copies one snapshot into a new directory on the caller's machine. The copy appears whole or not at all.
  void backup(const std::string& directory) const;

  /// The warehouse's size and, from a server, request counts and latencies.
  std::vector<Metric> stats() const;

 private:
  friend class Prepared;
  friend class Server;
  struct Handle;
  explicit Warehouse(std::shared_ptr<Handle> handle);
  Result only_result(std::string_view text, const QueryOptions& options, std::string_view call) const;
  const Wording& wording() const;
  RollInSummary worded(RollInSummary summary) const;
  std::shared_ptr<core::Backend> backend() const;
  std::shared_ptr<Handle> handle_;
};

/// A statement to run many times. It is bound anew to each run's snapshot, so it stays right when tables change. Any
/// number of threads may use it, until its warehouse is closed or destroyed.
class SYNOPSIS_API Prepared {
 public:
  /// As it was when the statement was prepared.
  const Description& description() const { return description_; }

  /// Takes one value for each parameter, in place of those in the options.
  Result execute(std::vector<Value> parameters, QueryOptions options = {}) const;

 private:
  friend class Warehouse;
  std::weak_ptr<Warehouse::Handle> handle_;
  std::string text_;
  Description description_;
};

/// The library's release, such as "1.0.0".
SYNOPSIS_API std::string_view version();

}  // namespace synopsis
