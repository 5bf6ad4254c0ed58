#pragma once

#include <cstdint>
#include <memory>
#include <string>

namespace rocksdb {
class Env;
}

namespace synopsis::test {

/// A file system for RocksDB that fails on demand, and that knows what has been synced.
class FaultyDisk {
 public:
  enum class Fault {
    once,       ///< One call fails.
    for_good,   ///< It and all later ones fail.
    disk_full,  ///< From it on, writes fail half-way, while removing and syncing still work.
  };

  FaultyDisk();
  ~FaultyDisk();

  rocksdb::Env* env() const;

  /// Fails the `call`th changing call from now, counting from 0.
  void arm(int call, Fault fault);
  bool tripped() const;
  /// Works again.
  void repair();

  /// Refuses everything from now on, as a machine without power does.
  void cut_power();
  /// Once the database is closed: drops the data and the files that were not synced, and works again.
  void drop_unsynced();
  /// The same, but of what was not synced each file keeps some sectors, by this seed, and has zeros for others.
  void tear_unsynced(uint64_t seed);

  struct State;

 private:
  std::shared_ptr<State> state_;
  std::unique_ptr<rocksdb::Env> env_;
};

}  // namespace synopsis::test
