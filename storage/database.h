#pragma once

// RocksDB as the warehouse needs it.

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

namespace rocksdb {
class DB;
class Env;
struct Options;
class Snapshot;
class WriteBatch;
}  // namespace rocksdb

namespace synopsis::core {

class Database;
class DatabaseEnv;

/// The hint of an error about a store that does not open.
inline constexpr std::string_view ways_back = "restore a backup, or salvage what is intact";

/// A larger batch goes straight into a table file.
inline constexpr size_t most_logged_bytes = size_t{4} << 20;

struct Edit {
  enum class Kind { put, erase, erase_prefix };  ///< Their numbers are stored in the ledger.
  Kind kind;
  std::string_view key;
  std::string_view value{};
};

class WriteBatch {
 public:
  WriteBatch();
  WriteBatch(WriteBatch&&) noexcept;
  WriteBatch& operator=(WriteBatch&&) noexcept;
  ~WriteBatch();

  void put(std::string_view key, std::string_view value);
  void erase(std::string_view key);
  /// For a key that was put just once. It leaves no trace for later scans to step over.
  void erase_single(std::string_view key);
  void erase_prefix(const std::string& prefix);

  size_t bytes() const;
  void visit(const std::function<void(const Edit&)>& visitor) const;

 private:
  friend class Database;
  std::unique_ptr<rocksdb::WriteBatch> batch_;
};

struct DatabaseOptions {
  enum class Mode { read, write, create };

  Mode mode = Mode::read;
  rocksdb::Env* env = nullptr;  ///< All I/O goes through it, or through RocksDB's default if it is null.
  /// Takes damage in a log for its end. Only for a caller that can tell whether an acknowledged write was dropped.
  bool stop_at_damage = false;
  std::optional<uint64_t> manifest_bytes{};  ///< Reads no more of the manifest than this.
  /// Retired instances in the same directory. No table file is removed while one of them lives.
  std::vector<std::weak_ptr<const Database>> predecessors{};
};

rocksdb::Env& base_env(rocksdb::Env* chosen);
/// How table files are written and read.
rocksdb::Options table_options();
/// The most descriptors that a warehouse needs at once, in a process that may have this many.
uint64_t descriptors_needed(uint64_t limit);
uint64_t descriptor_limit();

class Database {
 public:
  /// `name` is for messages.
  Database(const std::string& path, std::string name, const DatabaseOptions& options);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  bool writable() const { return writable_; }
  /// A write, a flush or a compaction has failed, so it must be opened again before the next write.
  bool failed() const { return failed_; }

  /// Ends all writing, so that the directory can be opened again. Views of it go on working.
  void retire();

  /// Atomic, and on disk when it returns.
  void write(WriteBatch& batch);
  /// Gives back the space of what was erased between two keys. Failing to is no error: it only delays that.
  void compact(std::string_view first, std::string_view last);
  /// Runs `work` while no file is deleted, so that it can open the directory a second time.
  void keeping_files(const std::function<void()>& work) const;
  /// Reads every block of every file.
  void verify_checksums() const;
  /// The names of those that the manifest lists.
  std::set<std::string> table_files() const;

 private:
  friend class DatabaseView;

  std::string name_;
  bool writable_;
  std::atomic<bool> failed_ = false;
  std::unique_ptr<DatabaseEnv> env_;
  std::unique_ptr<rocksdb::DB> db_;
};

/// The database as it was at one moment.
class DatabaseView {
 public:
  explicit DatabaseView(std::shared_ptr<Database> database);
  DatabaseView(const DatabaseView&) = delete;
  DatabaseView& operator=(const DatabaseView&) = delete;
  ~DatabaseView();

  const Database& database() const { return *database_; }

  std::optional<std::string> get(std::string_view key) const;

  /// Returns false to stop the scan.
  using Visitor = std::function<bool(std::string_view key, std::string_view value)>;
  /// Visits the keys in [start, stop), upwards or downwards.
  void scan(std::string_view start, std::string_view stop, const Visitor& visit, bool downwards = false) const;
  void scan_prefix(std::string_view prefix,
                   const std::function<void(std::string_view rest, std::string_view value)>& visit) const;

 private:
  std::shared_ptr<Database> database_;
  const rocksdb::Snapshot* snapshot_;
};

}  // namespace synopsis::core
