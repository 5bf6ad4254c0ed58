#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "engine/base/hash_map.h"
#include "engine/builder/partition.h"

namespace synopsis::core {

/// One thread's builders for one partition.
class PartitionBuilder {
 public:
  struct Slot {
    uint64_t id = 0;
    std::unique_ptr<Builder> builder;
    int64_t rows = 0;
  };

  Slot& slot(uint64_t id, const Spec& spec, const BuildContext& context);
  /// Counts a batch. `open` is false if a column that its source lacks cannot be taken as NULL.
  void count(int64_t rows, uint64_t digest, bool open);
  /// Takes in where some of a batch's rows lie.
  void cover(const Coverage& coverage);
  void add_doubtful_rows(uint64_t filter, int64_t rows) { doubtful_rows_[filter] += rows; }
  size_t memory() const;
  Partition finish();

 private:
  HashMap<Slot*> by_id_;
  std::list<Slot> slots_;
  Partition partition_{.name = {}, .open = true};
  std::optional<Coverage> coverage_;
  std::map<uint64_t, int64_t> doubtful_rows_;
};

/// A partition that a roll-in is filling. Builders are large, so those that fall idle are frozen into synopses.
class OpenPartition {
 public:
  explicit OpenPartition(std::string name) : name_(std::move(name)) {}

  /// Calls `work` with the builder of a lane. Threads that name the same lane take turns.
  template <typename Work>
  void in_lane(unsigned number, uint64_t clock, Work work) {
    Lane& lane = find_lane(number);
    const std::lock_guard lock(lane.mutex);
    if (!lane.builder) lane.builder = std::make_unique<PartitionBuilder>();
    work(*lane.builder);
    const size_t now = lane.builder->memory();
    if (now != lane.memory) memory_ += now - std::exchange(lane.memory, now);
    last_used_.store(clock, std::memory_order_relaxed);
  }

  const std::string& name() const { return name_; }
  void freeze(const BuildContext& context);

 private:
  friend class OpenPartitions;
  struct Lane {
    unsigned number = 0;
    std::mutex mutex;
    std::unique_ptr<PartitionBuilder> builder;
    size_t memory = 0;
  };
  Lane& find_lane(unsigned number);

  std::string name_;
  std::mutex lanes_mutex_;
  std::list<Lane> lanes_;
  std::atomic<size_t> memory_ = 0;
  std::atomic<uint64_t> last_used_ = 0;
  uint64_t patience_ = 24;  ///< Idle batches before it is frozen; guarded by OpenPartitions' mutex.
  std::mutex frozen_mutex_;
  std::optional<Partition> frozen_;
};

/// All the partitions of one roll-in. Any thread may call anything but `freeze_all` and `take`.
class OpenPartitions {
 public:
  explicit OpenPartitions(const BuildContext& context) : context_(context) {}

  /// The reference stays valid until `take`.
  OpenPartition& named(const std::string& name);

  /// Counts a batch, and now and then freezes idle partitions. Returns the time, in batches.
  uint64_t tick();

  void freeze_all(unsigned threads);
  /// The finished partitions, in natural order.
  std::vector<Partition> take(unsigned threads);

 private:
  void freeze_idle(uint64_t clock);

  const BuildContext& context_;
  std::mutex mutex_;
  std::map<std::string, OpenPartition> partitions_;  ///< By natural key.
  std::atomic<uint64_t> clock_ = 0;
  std::atomic<uint64_t> next_check_ = 0;
};

}  // namespace synopsis::core
