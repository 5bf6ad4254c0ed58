#pragma once

// The pairs out of a join whose hashes are small, without listing the join: Amossen et al., section 2, Algorithm 1.

#include "engine/base/budget.h"
#include "engine/families/pairs/pair_list.h"

namespace synopsis::core {

/// Calls `visit(hash, left, right)`, with places in the two ascending lists, for each sum that is under `threshold()`.
// For one right part, the sums rise from the first left part that wraps around. As the right part grows, that start
// only moves down, so this costs the parts plus the sums that are under the threshold.
template <typename Threshold, typename Visit>
void visit_small_sums(std::span<const uint64_t> lefts, std::span<const uint64_t> rights, Threshold threshold,
                      Visit visit) {
  size_t start = lefts.size();
  for (size_t right = 0; right < rights.size(); ++right) {
    while (start > 0 && lefts[start - 1] + rights[right] > whole_threshold) --start;
    for (size_t step = 0, left = start; step < lefts.size(); ++step, ++left) {
      if (left == lefts.size()) left = 0;
      const uint64_t hash = add_terms(lefts[left], rights[right]);
      if (hash >= threshold()) break;
      if (hash != null_hash) visit(hash, left, right);
    }
  }
}

/// Calls `visit(key, lefts, rights)` for each key of both sides, with its parts that are still there after deletions.
template <typename Visit>
void visit_shared_keys(std::span<const Pair> left, std::span<const Pair> right, const Budget& budget, Visit visit) {
  const auto take_parts = [](std::span<const Pair>& pairs, std::vector<uint64_t>& parts) {
    parts.clear();
    size_t end = 0;
    for (; end < pairs.size() && pairs[end].key == pairs[0].key; ++end) {
      if (pairs[end].count > 0) parts.push_back(pairs[end].part);
    }
    pairs = pairs.subspan(end);
  };
  std::vector<uint64_t> lefts;
  std::vector<uint64_t> rights;
  size_t work = 0;
  while (!left.empty() && !right.empty()) {
    const uint64_t key = left[0].key;
    if (key != right[0].key) {
      std::span<const Pair>& behind = key < right[0].key ? left : right;
      behind = behind.subspan(1);
      continue;
    }
    take_parts(left, lefts);
    take_parts(right, rights);
    visit(key, lefts, rights);
    work += lefts.size() + rights.size();
    if (work < 65536) continue;
    budget.check();
    work = 0;
  }
}

}  // namespace synopsis::core
