#include "engine/builder/partition.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/families/families.h"
#include "engine/values/hash.h"

namespace synopsis::core {
namespace {

std::optional<Provenance> joint_provenance(std::span<const Partition> parts) {
  if (std::ranges::none_of(parts, [](const Partition& part) { return part.provenance.has_value(); }))
    return std::nullopt;
  std::optional<Provenance> joint;
  for (const Partition& part : parts) {
    const Provenance own = part.provenance.value_or(Provenance{Coverage::of_name(part.name)});
    if (!joint) {
      joint = own;
      continue;
    }
    if (joint->origins.empty() != own.origins.empty()) joint->origins.insert(Origin());
    joint->origins.insert(own.origins.begin(), own.origins.end());
    joint->coverage = joint_coverage(joint->coverage, own.coverage);
    joint->conventions = common_conventions(joint->conventions, own.conventions);
    for (const auto& [id, rows] : own.doubtful_rows)
      joint->doubtful_rows[id] = checked_add(joint->doubtful_rows[id], rows);
  }
  return joint;
}

}  // namespace

uint64_t filter_id(const Predicate& filter) { return murmur3(to_text(filter), 0); }

Partition add_partitions(std::span<const Partition> parts, const BuildContext& context) {
  Partition sum{.name = parts[0].name, .open = true, .provenance = joint_provenance(parts)};
  struct Gathered {
    std::vector<SynopsisPtr> synopses;
    int64_t rows = 0;
    size_t closed_parts = 0;
  };
  std::map<uint64_t, Gathered> gathered;
  size_t closed_parts = 0;
  for (const Partition& part : parts) {
    sum.rows = checked_add(sum.rows, part.rows);
    sum.digest += part.digest;
    sum.open &= part.open;
    closed_parts += part.open ? 0 : 1;
    for (const auto& [id, entry] : part.entries) {
      Gathered& all = gathered[id];
      if (!all.synopses.empty()) require_mergeable(*all.synopses[0], *entry.synopsis);
      all.synopses.push_back(entry.synopsis);
      all.rows = checked_add(all.rows, entry.rows);
      all.closed_parts += part.open ? 0 : 1;
    }
  }
  for (const auto& [id, all] : gathered) {
    if (all.closed_parts == closed_parts)
      sum.entries[id] = {family(all.synopses[0]->method()).merge(all.synopses, context), all.rows};
  }
  return sum;
}

}  // namespace synopsis::core
