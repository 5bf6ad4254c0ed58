#pragma once

// What one RocksDB instance gets of the machine: threads of its own, and a view of the files that can be cut off.
//
// RocksDB's shared threads are gone in a forked child, and it cannot cope with one that fails to start. Its lock file
// is not used, since `Directory` holds the lock, and a failed instance stays open for its readers beside its successor.

#include <memory>

#include "storage/database.h"

namespace synopsis::core {

class DatabaseEnv {
 public:
  explicit DatabaseEnv(const DatabaseOptions& options);
  DatabaseEnv(const DatabaseEnv&) = delete;
  DatabaseEnv& operator=(const DatabaseEnv&) = delete;
  ~DatabaseEnv();

  rocksdb::Env* get() const;
  /// From now on, nothing that the instance does changes a file.
  void freeze() { *frozen_ = true; }

 private:
  std::shared_ptr<std::atomic<bool>> frozen_ = std::make_shared<std::atomic<bool>>(false);
  std::unique_ptr<rocksdb::Env> env_;
};

}  // namespace synopsis::core
