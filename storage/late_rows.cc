#include "storage/late_rows.h"

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

class Holders {
 public:
  Holders(const Snapshot& snapshot, const Table& table) : snapshot_(snapshot), table_(table) {}

  /// The stored partition that holds some of the rows' time, or for an append, that is the place for them.
  const StoredPartition* of(const std::string& name, const Coverage& rows, bool append) {
    const Span span = rows.span();
    for (const std::string& merged : table_.merged) {
      const StoredPartition* holder = merged == name ? nullptr : stored(merged);
      if (holder == nullptr) continue;
      const Coverage& held = holder->provenance->coverage;
      const std::optional<Period> named = Period::named(merged);
      if (append ? held.span().contains(span) || (named && named->span().contains(span)) : held.overlaps(span))
        return holder;
    }
    // Format 1 does not say which partitions were merged, nor how they were made.
    for (const CalendarUnit unit : {CalendarUnit::day, CalendarUnit::week, CalendarUnit::month, CalendarUnit::year}) {
      const Period period(span.from, unit);
      const StoredPartition* holder = rows.column.empty() || period.span() == span || !period.span().contains(span)
                                          ? nullptr
                                          : stored(period.name());
      if (holder == nullptr || holder->imported || table_.merged.contains(holder->name)) continue;
      if (!holder->provenance || holder->provenance->coverage.column == rows.column) return holder;
    }
    return nullptr;
  }

 private:
  const StoredPartition* stored(const std::string& name) {
    const auto [place, added] = known_.try_emplace(name);
    if (added) place->second = snapshot_.partition(table_, name);
    return place->second ? &*place->second : nullptr;
  }

  const Snapshot& snapshot_;
  const Table& table_;
  std::map<std::string, std::optional<StoredPartition>> known_;
};

}  // namespace

std::vector<Partition> place_late_rows(const Snapshot& snapshot, const Table& table, std::vector<Partition> partitions,
                                       bool append) {
  if (table.partitions == 0) return partitions;
  Holders holders(snapshot, table);
  std::map<std::string, std::vector<Partition>> placed;
  for (Partition& partition : partitions) {
    const Coverage rows = partition.provenance ? partition.provenance->coverage : Coverage::of_name(partition.name);
    const StoredPartition* holder = rows.pieces.empty() ? nullptr : holders.of(partition.name, rows, append);
    // One that exists beside the holder keeps its own rows.
    if (holder != nullptr && !snapshot.partition(table, partition.name)) {
      if (!append) {
        fail(ErrorCode::conflict,
             "partition {} of table {} already holds the time of {}, so its rows would be counted twice; give `append` "
             "if they are late rows, or "
             "roll that partition out and all its rows in again",
             shown(holder->name), shown(table.name), shown(partition.name));
      }
      if (!partition.provenance) partition.provenance = {rows};
      partition.name = holder->name;
    }
    placed[natural_key(partition.name)].push_back(std::move(partition));
  }
  partitions.clear();
  for (auto& [key, parts] : placed)
    partitions.push_back(parts.size() == 1 ? std::move(parts[0]) : add_partitions(parts, {snapshot.catalog().seed}));
  return partitions;
}

}  // namespace synopsis::core
