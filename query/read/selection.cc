#include "query/read/selection.h"

namespace synopsis::core {

uint64_t key_of(std::span<const PartitionPtr> partitions) {
  uint64_t key = 0;
  for (const PartitionPtr& partition : partitions) key += mix(partition->stored.stamp);
  return key;
}

Selection::Selection(TablePtr of, std::vector<PartitionPtr> selected, std::vector<std::string> selector_notes)
    : table(std::move(of)), notes(std::move(selector_notes)), partitions(std::move(selected)) {
  for (const PartitionPtr& partition : partitions) stamps.push_back(partition->stored.stamp);
  if (!std::is_sorted(stamps.begin(), stamps.end())) std::sort(stamps.begin(), stamps.end());
  std::erase_if(partitions, [](const PartitionPtr& partition) {
    return partition->stored.rows == 0 && !partition->stored.imported;
  });
  key = key_of(partitions);
  const std::vector<uint64_t>* last = nullptr;
  for (const PartitionPtr& partition : partitions) {
    rows += static_cast<double>(partition->stored.rows);
    sampled_rows += partition->stored.sampled_rows;
    whole_samples &= partition->stored.whole_sample;
    imported |= partition->stored.imported;
    if (last == nullptr) common = *partition->synopses;
    if (last != nullptr && last != partition->synopses.get())
      std::erase_if(common, [&](uint64_t id) { return !partition->has(id); });
    last = partition->synopses.get();
  }
}

std::vector<std::string> Selection::names_lacking(uint64_t id) const {
  std::vector<std::string> names;
  for (const PartitionPtr& partition : partitions) {
    if (!partition->has(id)) names.push_back(partition->stored.name);
  }
  return names;
}

size_t Selection::memory() const {
  return 8 * (stamps.size() + common.size()) + (partitions.empty() ? 0 : partitions.size() * partitions[0]->memory());
}

}  // namespace synopsis::core
