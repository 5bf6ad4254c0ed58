#include "query/read/selections.h"

namespace synopsis::core {
namespace {

Cache::Shelf<Selection> selections;
Cache::Shelf<Selection> versions;

}  // namespace

const Selection& Selections::of(const Scan& scan) {
  const Selection& full = in_full(scan);
  if (detail_ == Detail::full || full.partitions.size() <= short_range) return full;
  const Selection& rolled = version_of(full, Detail::rolled_up);
  if (rolled.sample_pieces.empty()) return rolled;
  thinned_[full.key] = {cost_of_samples(full), full.whole_samples ? full.sampled_rows : UINT64_MAX};
  return version_of(full, detail_);
}

const Selection& Selections::version_of(const Selection& full, Detail detail) {
  uint64_t name = full.key + static_cast<uint64_t>(detail);
  for (const CutPartition& each : full.cut)
    name += mix(each.partition->stored.stamp ^ std::bit_cast<uint64_t>(each.share));
  SelectionPtr& version = versions_[name];
  const auto make = [&] {
    return detail == Detail::probe ? probe_of(full) : rolled_up(full, *roll_ups_in(snapshot_, cache_, full));
  };
  if (!version) version = cache_.get(versions.key(full.table->stamp, name), make, std::mem_fn(&Selection::memory));
  return *version;
}

void Selections::read_in(Detail detail) {
  detail_ = detail;
  thinned_.clear();
}

Selections::Thinning Selections::thinning() const {
  Thinning all;
  for (const auto& [key, each] : thinned_)
    all = {all.full_cost + each.full_cost, std::min(all.fewest_whole_rows, each.fewest_whole_rows)};
  return all;
}

const Selection& Selections::in_full(const Scan& scan) {
  if (scan.selection) return *scan.selection;
  if (const auto known = by_relation_.find(scan.relation); known != by_relation_.end()) return *known->second;
  std::string text = to_text(scan.selector);
  for (size_t i = 0; i < variables_.size() && text.find('$') != std::string::npos; ++i)
    text += '\0' + variables_[i].name + (variables_[i].period ? '\1' : '\0') + variables_[i].value;
  const auto make = [&] {
    budget_.check();
    return Selection(scan.table, PartitionFinder(snapshot_, cache_, *scan.table).find(scan.selector, variables_));
  };
  SelectionPtr selection =
      cache_.get(selections.key(scan.table->stamp, murmur3(text, 0)), make, std::mem_fn(&Selection::memory));
  return *(by_relation_[scan.relation] = std::move(selection));
}

uint64_t Selections::partitions() const {
  std::vector<SelectionPtr> different;
  for (const auto& [relation, selection] : by_relation_) different.push_back(selection);
  std::sort(different.begin(), different.end());
  different.erase(std::unique(different.begin(), different.end()), different.end());
  std::map<uint64_t, std::vector<const Selection*>> by_table;
  for (const SelectionPtr& selection : different) by_table[selection->table->id].push_back(selection.get());
  uint64_t count = 0;
  for (const auto& [name, partitions] : saved_partitions_) count += partitions;
  for (const auto& [id, parts] : by_table) {
    std::vector<uint64_t> stamps;
    for (size_t i = 0; parts.size() > 1 && i < parts.size(); ++i) {
      const auto added = stamps.insert(stamps.end(), parts[i]->stamps.begin(), parts[i]->stamps.end());
      if (parts.size() == 2) std::inplace_merge(stamps.begin(), added, stamps.end());
    }
    if (parts.size() > 2) std::sort(stamps.begin(), stamps.end());
    count += parts.size() == 1 ? parts[0]->stamps.size() : std::unique(stamps.begin(), stamps.end()) - stamps.begin();
  }
  return count;
}

std::vector<std::string> Selections::notes() const {
  constexpr size_t most = 10;
  std::vector<std::string> notes;
  for (const auto& [relation, selection] : by_relation_) {
    for (const std::string& note : selection->notes) {
      if (notes.size() < most && std::count(notes.begin(), notes.end(), note) == 0) notes.push_back(note);
    }
  }
  return notes;
}

}  // namespace synopsis::core
