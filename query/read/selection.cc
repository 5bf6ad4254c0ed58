#include "query/read/selection.h"

namespace synopsis::core {

uint64_t key_of(std::span<const PartitionPtr> partitions) {
  uint64_t key = 0;
  for (const PartitionPtr& partition : partitions) key += stamp_term(partition->stored.stamp);
  return key;
}

Selection::Selection(TablePtr of, Found found)
    : table(std::move(of)),
      notes(std::move(found.notes)),
      partitions(std::move(found.whole)),
      cut(std::move(found.cut)) {
  const auto count = [&](const PartitionRef& partition) {
    stamps.push_back(partition.stored.stamp);
    if (!partition.coverage().column.empty()) split_by.insert(partition.coverage().column);
    has_doubts |= !partition.provenance->doubtful_rows.empty();
  };
  for (const PartitionPtr& partition : partitions) count(*partition);
  for (const CutPartition& each : cut) count(*each.partition);
  if (!std::is_sorted(stamps.begin(), stamps.end())) std::sort(stamps.begin(), stamps.end());
  std::erase_if(partitions, [](const PartitionPtr& partition) { return !holds_anything(partition->stored); });
  key = partitions_key = key_of(partitions);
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

std::vector<std::string> Selection::names_lacking(const Spec& spec) const {
  const uint64_t id = spec_id(spec);
  std::vector<std::string> names;
  for (const PartitionPtr& partition : partitions) {
    const auto is_null = [&](const std::string& column) { return partition->is_null_in(column); };
    if (!partition->has(id) && std::ranges::none_of(spec.columns, is_null)) names.push_back(partition->stored.name);
  }
  return names;
}

double Selection::doubtful_rows(const Predicate& filter) const {
  const uint64_t id = has_doubts ? filter_id(filter) : 0;
  double sum = 0;
  for (size_t i = 0; has_doubts && i < partitions.size(); ++i) {
    const std::map<uint64_t, int64_t>& doubts = partitions[i]->provenance->doubtful_rows;
    if (doubts.contains(id)) sum += std::abs(static_cast<double>(doubts.at(id)));
  }
  return sum;
}

Selection Selection::with_cut() const {
  Found all = {partitions, {}, {}};
  for (const CutPartition& each : cut) all.whole.push_back(each.partition);
  std::ranges::sort(all.whole, {}, &PartitionRef::key);
  return {table, std::move(all)};
}

size_t Selection::memory() const {
  return 8 * (stamps.size() + common.size()) + (partitions.empty() ? 0 : partitions.size() * partitions[0]->memory());
}

}  // namespace synopsis::core
