#include "engine/base/hash_sort.h"

#include "engine/base/fail.h"

namespace synopsis::core {

size_t count_distinct(std::vector<uint64_t> hashes) {
  sort_by_hash(hashes, [](uint64_t hash) { return hash; });
  size_t distinct = std::min<size_t>(hashes.size(), 1);
  for (size_t i = 1; i < hashes.size(); ++i) distinct += hashes[i] != hashes[i - 1] ? 1 : 0;
  return distinct;
}

void add_up_equal_keys(std::vector<std::pair<uint64_t, int64_t>>& counts) {
  if (counts.empty()) return;
  sort_by_hash(counts, [](const auto& each) { return each.first; });
  auto [key, sum] = counts[0];
  size_t last = 0;
  // Whether a key repeats is a coin toss, so this has no branch.
  for (size_t i = 1; i < counts.size(); ++i) {
    const auto same = static_cast<int64_t>(counts[i].first == key);
    key = counts[i].first;
    sum = checked_add(sum & -same, counts[i].second);
    last += 1 - same;
    counts[last] = {key, sum};
  }
  counts.resize(last + 1);
}

}  // namespace synopsis::core
