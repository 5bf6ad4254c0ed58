#pragma once

#include <mutex>

#include "storage/directory.h"
#include "storage/ledger.h"
#include "storage/snapshot.h"
#include "storage/writer_queue.h"
#include "synopsis/result.h"

namespace synopsis::core {

struct StoreOptions {
  bool read_only = false;
  std::chrono::milliseconds wait{0};
  /// If set, a new warehouse gets this seed and stays even if it is left empty, and an old one must have it.
  std::optional<uint32_t> seed{};
  std::function<bool()> cancelled{};
  std::function<bool()> interrupted{};  ///< As in OpenOptions.
  rocksdb::Env* env = nullptr;          ///< The seam through which the database and the ledger are written.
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
  Verification verify() const;
  int64_t format() const { return directory_.format(); }
  /// Marks the directory as served at `address`, or no longer if that is empty.
  void announce(const std::string& address);

 private:
  friend class Transaction;

  void create();
  /// If it was open before and cannot be written now, it is left open for reading.
  void open_database(bool writable);
  void publish(SnapshotPtr snapshot);
  void check_interrupt(std::string_view outcome) const;

  // These need `write_mutex_`.

  /// After a failed write, opens the database again. Its readers go on with the old instance meanwhile.
  void make_writable();
  /// Brings the ledger up to the last write, if it is missing or was left behind.
  void update_ledger();
  /// Makes a write durable in the database and visible, and adds it to the ledger.
  void write(WriteBatch& batch, Catalog catalog);
  /// Rewrites the ledger without what has been replaced. Failing to is no error.
  void shorten_ledger();

  /// Returns once the ledger has this write on disk. It is called without `write_mutex_`, beside the next write.
  void acknowledge(uint64_t stamp);

  StoreOptions options_;
  Directory directory_;
  Ledger ledger_;
  bool provisional_ = false;  ///< Created by this handle, and so far for nothing.
  std::optional<std::string> mark_;
  std::vector<std::weak_ptr<const Database>> retired_;
  std::mutex write_mutex_;
  WriterQueue writers_;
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
  bool dry_run() const { return dry_run_; }

  uint64_t next_stamp() { return ++catalog_.stamp; }
  void put_table(Table table);
  void erase_table(const Table& table);
  void put_track(Track track);
  void erase_track(uint64_t key);
  /// Asks that the space of what is erased between two keys be given back after the commit.
  void reclaim(std::string first, std::string last) { reclaimed_.emplace_back(std::move(first), std::move(last)); }

  void commit();
  /// In place of `commit`, for a write that turns out to have been made already. It makes that one safe to acknowledge.
  void confirm();

 private:
  Store& store_;
  bool dry_run_;
  WriterQueue::Place place_;
  std::unique_lock<std::mutex> lock_;
  SnapshotPtr before_;
  Catalog catalog_;
  WriteBatch batch_;
  std::vector<std::pair<std::string, std::string>> reclaimed_;
};

}  // namespace synopsis::core
