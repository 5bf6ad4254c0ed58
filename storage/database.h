#pragma once

// The one place that talks to RocksDB.

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace rocksdb {
class DB;
class Env;
class Snapshot;
class WriteBatch;
}  // namespace rocksdb

namespace synopsis::core {

class WriteBatch {
 public:
  WriteBatch();
  ~WriteBatch();

  void put(std::string_view key, std::string_view value);
  void erase(std::string_view key);
  void erase_prefix(const std::string& prefix);

 private:
  friend class Database;
  std::unique_ptr<rocksdb::WriteBatch> batch_;
};

class Database {
 public:
  enum class Mode { read, write, create };

  /// `name` is for messages. All I/O goes through `env`, or through RocksDB's default if it is null.
  Database(const std::string& path, std::string name, Mode mode, rocksdb::Env* env);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  bool writable() const { return writable_; }
  /// A write, a flush or a compaction has failed, so it must be opened again before the next write.
  bool failed() const { return failed_; }

  /// Atomic, and on disk when it returns.
  void write(WriteBatch& batch);
  /// Gives back the space of what was erased between two keys. Failing to is no error: it only delays that.
  void compact(std::string_view first, std::string_view last);
  /// Reads every block of every file.
  void verify_checksums() const;

 private:
  friend class DatabaseView;

  std::string name_;
  bool writable_;
  std::atomic<bool> failed_ = false;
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
