#include "query/read/partition_finder.h"

#include <atomic>
#include <utility>

#include "engine/base/natural_order.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/families.h"

namespace synopsis::core {
namespace {

struct Scanned {
  mutable std::atomic<uint64_t> partitions = 0;
};

Cache::Shelf<std::vector<PartitionPtr>> indexes;
Cache::Shelf<Scanned> scanned_so_far;

bool key_below(const PartitionPtr& partition, const std::string& key) { return partition->key < key; }

}  // namespace

bool PartitionRef::is_null_in(const std::string& column) const {
  return stored.open && !has(spec_id(column_spec(column, 0)));
}

PartitionFinder::PartitionFinder(const Snapshot& snapshot, Cache& cache, const Table& table)
    : snapshot_(snapshot), cache_(cache), table_(table), index_(cache.find(indexes.key(table.stamp))) {}

PartitionPtr PartitionFinder::share(StoredPartition partition) {
  std::vector<uint64_t> ids = std::exchange(partition.synopses, {});
  if (!last_synopses_ || *last_synopses_ != ids)
    last_synopses_ = std::make_shared<std::vector<uint64_t>>(std::move(ids));
  std::string key = natural_key(partition.name);
  auto provenance =
      partition.provenance ? partition.provenance : std::make_shared<Provenance>(Provenance{partition.coverage()});
  return std::make_shared<PartitionRef>(
      PartitionRef{std::move(partition), last_synopses_, std::move(key), std::move(provenance)});
}

const PartitionFinder::Index& PartitionFinder::index() {
  if (index_) return *index_;
  auto all = std::make_shared<Index>();
  size_t bytes = 0;
  snapshot_.scan_partitions(table_, "", "", [&](StoredPartition partition) {
    bytes += all->emplace_back(share(std::move(partition)))->memory();
    return true;
  });
  cache_.insert(indexes.key(table_.stamp), all, bytes);
  index_ = std::move(all);
  return *index_;
}

PartitionPtr PartitionFinder::named(const std::string& name) {
  if (index_) {
    const auto found = std::lower_bound(index_->begin(), index_->end(), natural_key(name), key_below);
    return found != index_->end() && (*found)->stored.name == name ? *found : nullptr;
  }
  std::optional<StoredPartition> found = snapshot_.partition(table_, name);
  return found ? share(std::move(*found)) : nullptr;
}

void PartitionFinder::scan(const std::string& start, const std::string& stop, const Visit& visit, bool downwards) {
  if (!index_) {
    const auto scanned = cache_.get(
        scanned_so_far.key(table_.stamp), [] { return Scanned(); }, [](const Scanned&) { return 0; });
    const bool fits = table_.partitions * 2 * sizeof(PartitionRef) < cache_.capacity() / 2;
    if (!fits || (scanned->partitions * 2 < table_.partitions && !(start.empty() && stop.empty() && !downwards))) {
      const auto count = [&](StoredPartition partition) {
        ++scanned->partitions;
        return visit(share(std::move(partition)));
      };
      return snapshot_.scan_partitions(table_, start, stop, count, downwards);
    }
  }
  const Index& all = index();
  auto first = std::lower_bound(all.begin(), all.end(), start, key_below);
  auto last = stop.empty() ? all.end() : std::lower_bound(first, all.end(), stop, key_below);
  while (first != last && visit(downwards ? *--last : *first++)) {
  }
}

// Names of one form sort as their periods do, so each form takes one seek.
void PartitionFinder::scan_calendar(const Span& window, const Visit& visit) {
  using Style = Period::Style;
  if (window.from >= window.to) return;
  const Visit overlapping = [&](const PartitionPtr& each) {
    return !each || !each->coverage().overlaps(window) || visit(each);
  };
  const auto name_of = [](int64_t time, CalendarUnit unit, Style style = Style::dashes) {
    return Period(time, unit, style).name();
  };
  const int64_t last = window.to - 1;
  // An hour such as 2026-03-01T16 follows its day after a letter.
  scan(range_start(name_of(window.from, CalendarUnit::day)), range_start(name_of(last, CalendarUnit::day) + "U"),
       overlapping);
  for (const CalendarUnit unit : {CalendarUnit::day, CalendarUnit::hour})
    scan(range_start(name_of(window.from, unit, Style::compact)), range_stop(name_of(last, unit, Style::compact)),
         overlapping);
  for (const std::string& year :
       std::set{name_of(window.from, CalendarUnit::week).substr(0, 4), name_of(last, CalendarUnit::week).substr(0, 4)})
    scan(range_start(year + "-W"), range_start(year + "-X"), overlapping);
  for (const CalendarUnit unit : {CalendarUnit::month, CalendarUnit::year})
    overlapping(named(name_of(window.from, unit)));
  for (const std::string& name : table_.merged) overlapping(named(name));
}

}  // namespace synopsis::core
