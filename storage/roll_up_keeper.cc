#include "storage/roll_up_keeper.h"

#include <atomic>

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "engine/base/parallel.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

// Work is counted in bytes of synopses, and these are what other steps take as long as.
constexpr int64_t work_per_write = 50'000;
constexpr int64_t work_per_record = 500;
constexpr int64_t work_to_list_a_partition = 200;
/// A write earns so many times its own work. Writing partitions in order needs less than that.
constexpr int64_t earnings = 3;
/// Once all is built, credit is kept for so many partitions, which is enough to mend every level after a stray write.
constexpr int64_t saved_partitions = 96;
/// What one write may spend beyond its own earnings. It spreads the first roll-ups of a large table over many.
constexpr int64_t most_spent_at_once = int64_t{256} << 20;

int64_t work_of(uint64_t bytes, size_t records) {
  return static_cast<int64_t>(bytes) + work_per_record * static_cast<int64_t>(records);
}

/// The runs of a level that are missing among `count` partitions. None splits a run of a lower level.
Pieces missing_runs(const Pieces& roll_ups, size_t count, unsigned level) {
  std::vector<bool> inside(count + 1);
  for (const Piece& each : roll_ups) {
    for (size_t i = each.first + 1; each.roll_up->level < level && i < each.end(); ++i) inside[i] = true;
  }
  Pieces runs;
  for (const Piece& gap : cover(roll_ups, {0, count}, [&](const RollUp& each) { return each.level == level; })) {
    if (gap.roll_up) continue;
    // The newest partition is often still being added to. The ends of a table are where it grows and shrinks, so only
    // a gap between two runs is closed by a shorter one.
    const size_t end = std::min(gap.end(), count - 1);
    const bool enclosed = gap.first > 0 && gap.end() < count;
    const size_t least = enclosed ? shortest_run(level) : run_length(level);
    for (size_t first = gap.first; end - first >= least;) {
      size_t stop = std::min(first + run_length(level), end);
      if (gap.end() < count && end - stop < least) stop = end;
      while (stop < end && inside[stop]) ++stop;
      runs.push_back({first, stop - first});
      first = stop;
    }
  }
  return runs;
}

}  // namespace

void RollUpKeeper::put(const StoredPartition& partition, std::vector<SizedEntry> entries) {
  changes_[natural_key(partition.name)] = partition;
  work_ += work_of(partition.bytes, entries.size() + 1);
  auto& own = written_[partition.stamp];
  for (size_t i = 0; i < entries.size(); ++i) own.emplace_back(partition.synopses[i], std::move(entries[i]));
}

void RollUpKeeper::erase(const StoredPartition& partition) {
  changes_[natural_key(partition.name)].reset();
  work_ += work_of(0, partition.synopses.size() + 1);
}

std::vector<RollUp> RollUpKeeper::erase_touched(const Table& table) {
  std::vector<RollUp> touched;
  for (unsigned level = 1; level <= top_roll_up_level; ++level) {
    const std::string prefix = keys::roll_ups(table.id, level);
    const auto visit = [&](std::string_view key, std::string_view record) {
      RollUp roll_up = decode_roll_up(record);
      const bool reaches_on = roll_up.first > changes_.begin()->first;
      const auto change = changes_.lower_bound(roll_up.first);
      if (change == changes_.end() || change->first > roll_up.last) return reaches_on;
      transaction_.batch().erase(key);
      for (const RollUp::Kept& kept : roll_up.kept)
        transaction_.batch().erase(keys::synopsis(table.id, kept.id, roll_up.stamp));
      touched.push_back(std::move(roll_up));
      return reaches_on;
    };
    transaction_.before().view().scan(prefix, prefix + changes_.rbegin()->first + '\0', visit, true);
  }
  return touched;
}

RollUpKeeper::Listing RollUpKeeper::list(const Table& table) const {
  Listing out;
  const auto add = [&](std::string key, const std::optional<StoredPartition>& partition) {
    if (!partition || !holds_anything(*partition)) return;
    out.keys.push_back(std::move(key));
    out.partitions.push_back(*partition);
  };
  auto change = changes_.begin();
  transaction_.before().scan_partitions(table, "", "", [&](StoredPartition partition) {
    std::string key = natural_key(partition.name);
    for (; change != changes_.end() && change->first < key; ++change) add(change->first, change->second);
    if (change == changes_.end() || change->first != key) add(std::move(key), std::move(partition));
    return true;
  });
  for (; change != changes_.end(); ++change) add(change->first, change->second);
  return out;
}

void RollUpKeeper::store(const Table& table, RollUp& roll_up, BuiltRollUp built) {
  roll_up.stamp = transaction_.next_stamp();
  roll_up.kept = std::move(built.kept);
  for (size_t i = 0; i < roll_up.kept.size(); ++i) {
    const uint64_t id = roll_up.kept[i].id;
    transaction_.batch().put(keys::synopsis(table.id, id, roll_up.stamp), built.records[i]);
    written_[roll_up.stamp].emplace_back(id, SizedEntry{std::move(built.entries[i]), built.records[i].size()});
  }
  transaction_.batch().put(keys::roll_ups(table.id, roll_up.level) + roll_up.first, encode(roll_up));
}

bool RollUpKeeper::build_missing(const Table& table, std::span<const RollUp> erased, int64_t& credit) {
  const Snapshot& before = transaction_.before();
  const Listing listing = list(table);
  const std::vector<StoredPartition>& partitions = listing.partitions;
  PartitionKeys keys;
  for (size_t i = 0; i < partitions.size(); ++i) keys.add(listing.keys[i], partitions[i].stamp);
  Pieces roll_ups = before.roll_ups(table, keys);
  // One that an empty partition has touched still fits the others.
  std::erase_if(roll_ups,
                [&](const Piece& each) { return std::ranges::count(erased, each.roll_up->stamp, &RollUp::stamp) > 0; });
  std::atomic<int64_t> spent = 0;
  const auto read = [&](const Piece& piece, uint64_t id) {
    const auto own = written_.find(piece.roll_up ? piece.roll_up->stamp : partitions[piece.first].stamp);
    if (own != written_.end())
      return std::ranges::find(own->second, id, &std::pair<uint64_t, SizedEntry>::first)->second;
    SizedEntry found =
        piece.roll_up ? before.entry(table, *piece.roll_up, id) : before.entry(table, partitions[piece.first], id);
    spent += work_of(found.bytes, 1);
    return found;
  };
  const int64_t allowed = std::min(credit, earnings * work_ + most_spent_at_once);
  bool complete = true;
  for (unsigned level = 1; complete && level <= top_roll_up_level && run_length(level) < partitions.size(); ++level) {
    const Pieces runs = missing_runs(roll_ups, partitions.size(), level);
    const RollUpSources sources = {partitions, roll_ups, before.catalog().seed, read};
    std::vector<RollUp> made(runs.size());
    std::vector<std::optional<BuiltRollUp>> built(runs.size());
    parallel_for(runs.size(), available_cores(), [&](size_t i) {
      const Piece& run = runs[i];
      if (spent >= allowed) return;
      made[i] = {level, listing.keys[run.first], listing.keys[run.end() - 1], run.count,
                 keys.digest(run.first, run.count)};
      try {
        for (size_t k = run.first; k < run.end(); ++k) made[i].rows = checked_add(made[i].rows, partitions[k].rows);
        built[i] = build_roll_up(sources, run, level, made[i].rows);
      } catch (const Error& error) {
        // A neighbour's damage, or counts too large to add up, are for the query that reads them to report.
        if (error.code() == ErrorCode::io) throw;
        built[i].emplace();
      }
    });
    for (size_t i = 0; i < runs.size(); ++i) {
      complete &= built[i].has_value();
      if (!built[i]) continue;
      store(table, made[i], std::move(*built[i]));
      roll_ups.push_back({runs[i].first, runs[i].count, std::make_shared<const RollUp>(std::move(made[i]))});
    }
    sort_pieces(roll_ups);
  }
  credit -= spent;
  return complete;
}

std::vector<RollUp> RollUpKeeper::finish(const Table& table) {
  const TablePtr old = transaction_.before().catalog().find_table(table.name);
  if (changes_.empty() || std::max(table.partitions, old ? old->partitions : 0) < shortest_run(1)) return {};
  std::vector<RollUp> erased = erase_touched(table);
  const std::string key = keys::roll_ups(table.id, 0);
  const std::optional<std::string> record = transaction_.before().view().get(key);
  const int64_t all = work_of(table.bytes, table.partitions * (table.columns.size() + 1));
  // A table that has had no roll-ups yet starts with the credit for all of them.
  RollUpAccount account = record ? decode_roll_up_account(*record) : RollUpAccount{earnings * all, all};
  account.credit += earnings * (work_ + work_per_write);
  account.work += work_ + work_per_write;
  const auto count = static_cast<int64_t>(table.partitions);
  // Work since the last look pays for listing the partitions. To close a new gap at once, credit may pay the rest.
  const int64_t unpaid = std::max<int64_t>(work_to_list_a_partition * count - account.work, 0);
  if (count > 0 && account.credit > unpaid && (unpaid == 0 || !erased.empty())) {
    account.credit -= unpaid;
    account.work = 0;
    if (build_missing(table, erased, account.credit))
      account.credit = std::min(account.credit, saved_partitions * (all / count + work_per_write));
  }
  transaction_.batch().put(key, encode(account));
  return erased;
}

}  // namespace synopsis::core
