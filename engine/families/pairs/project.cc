#include "engine/families/pairs/project.h"

#include <cmath>

#include "engine/sets/smallest_hashes.h"
#include "engine/stats/intervals.h"

namespace synopsis::core {
namespace {

/// Moves past the pairs of one key, and collects the parts that are still there after deletions.
void take_parts(std::span<const Pair>& pairs, std::vector<uint64_t>& parts) {
  parts.clear();
  const uint64_t key = pairs[0].key;
  size_t end = 0;
  for (; end < pairs.size() && pairs[end].key == key; ++end) {
    if (pairs[end].count > 0) parts.push_back(pairs[end].part);
  }
  pairs = pairs.subspan(end);
}

// For one right part, the sums rise from the first left part that wraps around. As the right part grows, that start
// only moves down, so a key costs its parts plus the sums that are under the threshold.
void offer_sums(std::span<const uint64_t> lefts, std::span<const uint64_t> rights,
                SmallestHashes<PairTally>& smallest) {
  size_t start = lefts.size();
  for (const uint64_t right : rights) {
    while (start > 0 && lefts[start - 1] + right > whole_threshold) --start;
    for (size_t step = 0, i = start; step < lefts.size(); ++step, ++i) {
      if (i == lefts.size()) i = 0;
      const uint64_t hash = add_terms(lefts[i], right);
      if (hash >= smallest.threshold()) break;
      if (hash != null_hash) smallest[hash] = {1, lefts[i]};
    }
  }
}

HashSample smallest_sums(std::span<const Pair> left, std::span<const Pair> right, size_t size, const Budget& budget) {
  SmallestHashes<PairTally> smallest(size);
  std::vector<uint64_t> lefts;
  std::vector<uint64_t> rights;
  size_t work = 0;
  while (!left.empty() && !right.empty()) {
    if (left[0].key != right[0].key) {
      std::span<const Pair>& behind = left[0].key < right[0].key ? left : right;
      behind = behind.subspan(1);
      continue;
    }
    take_parts(left, lefts);
    take_parts(right, rights);
    offer_sums(lefts, rights, smallest);
    work += lefts.size() + rights.size();
    if (work < 65536) continue;
    budget.check();
    work = 0;
  }
  return smallest.finish();
}

/// A semi-join whose bare side kept only some keys: a tuple that matches none of those may match one of the others.
Multiset thinned_semi_join(const PairList& left, const PairList& right, std::shared_ptr<const HashSample> matched,
                           double confidence) {
  struct Keys {
    double seen = 0;
    double unseen = 0;
    bool matched = false;
  };
  HashMap<char> partners;
  for (const Pair& pair : right.pairs) {
    if (pair.count > 0) partners[pair.key + 1] = 1;
  }
  HashMap<Keys> tuples;
  HashMap<double> per_key;
  double hits = 0;
  double trials = 0;
  double squares = 0;
  for (const Pair& pair : left.pairs) {
    if (pair.count <= 0) continue;
    Keys& keys = tuples[pair.part + 1];
    ++(pair.key < right.threshold ? keys.seen : keys.unseen);
    if (pair.key >= right.threshold) continue;
    const bool hit = partners.find(pair.key + 1) != nullptr;
    keys.matched |= hit;
    hits += hit ? 1 : 0;
    ++trials;
    squares += 2 * per_key[pair.key + 1]++ + 1;
  }
  const double rate = trials == 0 ? 0 : hits / trials;
  const double independent = trials == 0 ? 0 : trials * trials / squares;
  const Range rates = share_interval(rate * independent, independent, 0, confidence);
  double certain = 0;
  double likely = 0;
  double possible = 0;
  Range open{0, 0};
  for (const auto& [part, keys] : tuples.entries()) {
    certain += keys.matched ? 1 : 0;
    if (keys.matched || keys.unseen == 0) continue;
    ++possible;
    likely += 1 - std::pow(1 - rate, keys.unseen);
    // Only for a tuple with one key does the match rate of keys say much about the tuple.
    const bool single = keys.seen + keys.unseen == 1;
    open = {open.low + (single ? rates.low : 0), open.high + (single ? rates.high : 1)};
  }
  const double share = std::max(kept_share(left.threshold), 1e-18);
  Multiset set = make_multiset(std::move(matched), {}, possible / share);
  set.distinct.value = set.distinct.unbiased = (certain + likely) / share;
  set.given = {{distinct_interval(std::floor(certain + open.low), share, confidence).low,
                distinct_interval(std::ceil(certain + open.high), share, confidence).high},
               confidence};
  set.notes.emplace_back(
      "the side that is not projected kept only some of its keys; raise sample_rows to hold them all");
  return set;
}

bool hollow(const PairList& list) {
  if (list.threshold == whole_threshold) return false;
  const size_t live =
      std::count_if(list.pairs.begin(), list.pairs.end(), [](const Pair& pair) { return pair.count > 0; });
  return live * 2 < list.pairs.size();
}

}  // namespace

Multiset project_join(const PairList& left, const PairList& right, uint32_t split, size_t size, double confidence,
                      const Budget& budget) {
  auto sample = std::make_shared<HashSample>(smallest_sums(left.pairs, right.pairs, size, budget));
  const bool semi_join = left.sampled_by == SampledBy::part || right.sampled_by == SampledBy::key;
  if (semi_join) {
    sample->threshold = std::min(sample->threshold, std::max<uint64_t>(left.threshold, 1));
    sample->lefts.clear();
  } else {
    sample->split = split;
    sample->region = {left.threshold, right.threshold};
  }
  Multiset set = semi_join && right.threshold != whole_threshold ? thinned_semi_join(left, right, sample, confidence)
                                                                 : make_multiset(sample, {});
  set.flat = true;
  set.bounds.rows = set.bounds.distinct;
  if (hollow(left) || hollow(right)) {
    set.notes.push_back(
        marked("deletions have hollowed out a pair sample; roll its partition in again with `replace`, or "
               "track the query using linear_jd"));
  }
  return set;
}

}  // namespace synopsis::core
