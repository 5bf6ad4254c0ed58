#pragma once

#include <mutex>

#include "storage/directory.h"
#include "storage/snapshot.h"

namespace synopsis::core {

struct StoreOptions {
  bool read_only = false;
  std::chrono::milliseconds wait{0};
  /// If set, a new warehouse gets this seed and stays even if it is left empty, and an old one must have it.
  std::optional<uint32_t> seed{};
  std::function<bool()> cancelled{};
  rocksdb::Env* env = nullptr;  ///< The seam through which all of RocksDB's I/O passes.
};

/// An open warehouse directory: any number of snapshots, and one transaction at a time.
class Store {
 public:
  Store(const std::string& path, const StoreOptions& options);
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  ~Store();

  SnapshotPtr snapshot() const;
  bool read_only() const { return options_.read_only; }
  void require_writable() const;
  uint64_t disk_bytes() const;
  int64_t format() const { return directory_.format(); }
  /// Marks the directory as served at `address`, or no longer if that is empty.
  void announce(const std::string& address);

 private:
  friend class Transaction;

  void create();
  void open_database(Database::Mode mode);
  /// After a failed write: closes the database and opens it again, for reading only if it cannot be written.
  void reopen();
  void publish(SnapshotPtr snapshot);

  StoreOptions options_;
  Directory directory_;
  bool provisional_ = false;  ///< Created by this handle, and so far for nothing.
  bool failed_ = false;
  std::mutex write_mutex_;
  std::shared_ptr<Database> database_;
  mutable std::mutex snapshot_mutex_;
  SnapshotPtr snapshot_;
};

/// Changes that become visible and durable together, or not at all. Others wait while one lives.
class Transaction {
 public:
  /// A `dry_run` never writes, so a read-only store allows it.
  explicit Transaction(Store& store, bool dry_run = false);

  /// What the transaction started from. It does not show the transaction's own changes.
  const Snapshot& before() const { return *before_; }
  const Catalog& catalog() const { return catalog_; }
  WriteBatch& batch() { return batch_; }

  uint64_t next_stamp() { return ++catalog_.stamp; }
  void put_table(Table table);
  void erase_table(const Table& table);
  void put_track(Track track);
  void erase_track(uint64_t key);
  /// Asks that the space of what is erased between two keys be given back after the commit.
  void reclaim(std::string first, std::string last) { reclaimed_.emplace_back(std::move(first), std::move(last)); }

  /// The caller must hold no snapshot of its own.
  void commit();

 private:
  Store& store_;
  bool dry_run_;
  std::unique_lock<std::mutex> lock_;
  SnapshotPtr before_;
  Catalog catalog_;
  WriteBatch batch_;
  std::vector<std::pair<std::string, std::string>> reclaimed_;
};

}  // namespace synopsis::core
