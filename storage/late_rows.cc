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
      if (held.pieces.empty()) continue;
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

  /// The merged partition that holds rows with the same value of the column.
  const StoredPartition* of_value(const Coverage& rows) {
    for (const std::string& merged : table_.merged) {
      const StoredPartition* holder = stored(merged);
      const Coverage& held = holder->provenance->coverage;
      if (held.column == rows.column && std::ranges::find_first_of(held.values, rows.values) != held.values.end())
        return holder;
    }
    return nullptr;
  }

  /// A stored partition of a shorter period that was made by the same column, and lies in the rows' time.
  std::optional<std::string> within(const Coverage& rows) const {
    const Span span = rows.span();
    std::optional<std::string> found;
    for (const CalendarUnit unit : {CalendarUnit::hour, CalendarUnit::day, CalendarUnit::week, CalendarUnit::month}) {
      const Period first(span.from, unit);
      if (found || first.span().contains(span)) break;
      snapshot_.scan_partitions(table_, natural_key(first.name()), "", [&](const StoredPartition& each) {
        const Coverage held = each.coverage();
        if (held.pieces.empty() || held.span().from >= span.to) return false;
        if (held.column == rows.column && !held.merged && held.span() != span && held.overlaps(span)) found = each.name;
        return !found;
      });
    }
    return found;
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
                                       bool append, const std::set<std::string>& removed) {
  if (table.partitions == 0) return partitions;
  Holders holders(snapshot, table);
  std::map<std::string, std::vector<Partition>> placed;
  for (Partition& partition : partitions) {
    const Coverage rows = partition.provenance ? partition.provenance->coverage : Coverage::of_name(partition.name);
    const StoredPartition* holder = rows.pieces.empty() ? nullptr : holders.of(partition.name, rows, append);
    if (holder == nullptr && rows.by_value) holder = holders.of_value(rows);
    if (holder != nullptr && removed.contains(holder->name)) holder = nullptr;
    const bool by_period = !rows.pieces.empty() && !rows.column.empty() && !rows.by_value;
    if (const auto part = by_period && !append && holder == nullptr ? holders.within(rows) : std::nullopt;
        part && !snapshot.partition(table, partition.name)) {
      fail(ErrorCode::conflict,
           "partition {} of table {} already holds some of the time of {}, so its rows would be counted twice; roll "
           "such partitions out first, or give `append` if these are other rows",
           shown(*part), shown(table.name), shown(partition.name));
    }
    // One that exists beside the holder keeps its own rows.
    if (holder != nullptr && !snapshot.partition(table, partition.name)) {
      if (!append) {
        fail(ErrorCode::conflict,
             "partition {} of table {} already holds the {} of {}, so its rows would be counted twice; give `append` "
             "if they are late rows, or "
             "roll that partition out and all its rows in again",
             shown(holder->name), shown(table.name), rows.pieces.empty() ? "rows" : "time", shown(partition.name));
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
