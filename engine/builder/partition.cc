#include "engine/builder/partition.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/families/families.h"

namespace synopsis::core {

Partition add_partitions(std::span<const Partition> parts, const BuildContext& context) {
  Partition sum{.name = parts[0].name, .open = true};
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
      if (!all.synopses.empty()) {
        const Synopsis& first = *all.synopses[0];
        const bool resizable = family(first.method()).identity != Identity::by_content_and_params;
        require_sound(
            entry.synopsis->method() == first.method() && (resizable || entry.synopsis->params() == first.params()),
            "two synopses of one name differ in kind");
      }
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
