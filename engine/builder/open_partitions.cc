#include "engine/builder/open_partitions.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/natural_order.h"
#include "engine/base/parallel.h"
#include "engine/base/text.h"
#include "engine/families/families.h"

namespace synopsis::core {
namespace {

/// Above this much memory in builders, idle ones are frozen.
constexpr size_t comfortable_bytes = size_t{16} << 20;
/// Above this much, the least recently used are frozen, idle or not.
constexpr size_t most_bytes = size_t{2} << 30;

}  // namespace

PartitionBuilder::Slot& PartitionBuilder::slot(uint64_t id, const Spec& spec, const BuildContext& context) {
  Slot*& found = by_id_[id];
  if (found == nullptr) found = &slots_.emplace_back(Slot{id, family(spec.method).builder(spec, context)});
  return *found;
}

void PartitionBuilder::count(int64_t rows, uint64_t digest, bool open) {
  partition_.rows += rows;
  partition_.digest += digest;
  partition_.open &= open;
}

void PartitionBuilder::cover(const Coverage& coverage) {
  coverage_ = coverage_ ? joint_coverage(*coverage_, coverage) : coverage;
}

size_t PartitionBuilder::memory() const {
  size_t bytes = sizeof *this;
  for (const Slot& each : slots_) bytes += each.builder->memory();
  return bytes;
}

Partition PartitionBuilder::finish() {
  for (Slot& each : slots_) {
    partition_.entries[each.id] = {each.builder->finish(), each.rows};
    each.builder.reset();
  }
  partition_.provenance = {coverage_.value_or(Coverage()), {}, std::move(doubtful_rows_)};
  return std::move(partition_);
}

OpenPartition::Lane& OpenPartition::find_lane(unsigned number) {
  const std::lock_guard lock(lanes_mutex_);
  for (Lane& lane : lanes_) {
    if (lane.number == number) return lane;
  }
  lanes_.emplace_back().number = number;
  return lanes_.back();
}

void OpenPartition::freeze(const BuildContext& context) {
  const std::lock_guard frozen_lock(frozen_mutex_);
  std::vector<std::unique_ptr<PartitionBuilder>> builders;
  {
    const std::lock_guard lanes_lock(lanes_mutex_);
    for (Lane& lane : lanes_) {
      const std::lock_guard lock(lane.mutex);
      if (lane.builder) builders.push_back(std::move(lane.builder));
      memory_ -= std::exchange(lane.memory, 0);
    }
  }
  if (builders.empty()) return;
  std::vector<Partition> parts;
  if (frozen_) parts.push_back(std::move(*frozen_));
  for (const auto& builder : builders) parts.push_back(builder->finish());
  frozen_ = parts.size() == 1 ? std::move(parts[0]) : add_partitions(parts, context);
  frozen_->name = name_;
}

OpenPartition& OpenPartitions::named(const std::string& name) {
  check_name("partition", name);
  std::string key = natural_key(name);
  const std::lock_guard lock(mutex_);
  if (partitions_.size() >= limits::partitions_per_roll_in && !partitions_.contains(key)) {
    fail(ErrorCode::over_limit,
         "one roll-in may write at most {} partitions; partition by something coarser, such as day(...)",
         limits::partitions_per_roll_in);
  }
  return partitions_.try_emplace(std::move(key), name).first->second;
}

uint64_t OpenPartitions::tick() {
  const uint64_t clock = ++clock_;
  if (clock >= next_check_) freeze_idle(clock);
  return clock;
}

void OpenPartitions::freeze_idle(uint64_t clock) {
  std::vector<OpenPartition*> victims;
  {
    const std::lock_guard lock(mutex_);
    if (clock < next_check_) return;
    next_check_ = clock + 8 + partitions_.size() / 256;
    std::vector<std::pair<uint64_t, OpenPartition*>> building;
    size_t total = 0;
    for (auto& [key, partition] : partitions_) {
      total += partition.memory_;
      if (partition.memory_ > 0) building.emplace_back(partition.last_used_, &partition);
    }
    if (total < comfortable_bytes || building.size() < 2) return;
    std::sort(building.begin(), building.end());
    for (const auto& [last_used, partition] : building) {
      if (last_used + partition->patience_ > clock && total < most_bytes) continue;
      // One that comes back after being frozen is given longer the next time, so that shuffled input does not thrash.
      partition->patience_ = std::min(partition->patience_ * 8, uint64_t{1} << 40);
      total -= std::min<size_t>(total, partition->memory_);
      victims.push_back(partition);
    }
  }
  for (OpenPartition* partition : victims) partition->freeze(context_);
}

void OpenPartitions::freeze_all(unsigned threads) {
  std::vector<OpenPartition*> building;
  for (auto& [key, partition] : partitions_) {
    if (partition.memory_ > 0) building.push_back(&partition);
  }
  parallel_for(building.size(), threads, [&](size_t i) { building[i]->freeze(context_); });
}

std::vector<Partition> OpenPartitions::take(unsigned threads) {
  freeze_all(threads);
  std::vector<Partition> finished;
  for (auto& [key, partition] : partitions_) {
    if (partition.frozen_) finished.push_back(std::move(*partition.frozen_));
  }
  partitions_.clear();
  return finished;
}

}  // namespace synopsis::core
