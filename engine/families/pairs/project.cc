#include "engine/families/pairs/project.h"

#include <cmath>
#include <numeric>

#include "engine/base/phrase.h"
#include "engine/families/pairs/small_sums.h"
#include "engine/sets/estimators.h"
#include "engine/sets/smallest_hashes.h"

namespace synopsis::core {
namespace {

/// Pairs of a frequent value weigh little and crowd out the others, so a sample with those is larger by this factor.
/// Few of the open pairs are seen, so their number may be larger by the second.
constexpr size_t uneven_factor = 16;
constexpr size_t open_factor = 64;
constexpr size_t most_extra_pairs = size_t{1} << 19;

size_t enlarged(size_t size, size_t factor) { return std::max(size, std::min(size * factor, most_extra_pairs)); }

HashSample smallest_sums(const Side& left, const Side& right, size_t size, const Budget& budget) {
  SmallestHashes<PairTally> smallest(size);
  visit_shared_keys(left.rows(), right.rows(), budget, [&](uint64_t, const auto& lefts, const auto& rights) {
    visit_small_sums(
        lefts, rights, [&] { return smallest.threshold(); },
        [&](uint64_t hash, size_t i, size_t) {
          smallest[hash] = {1, lefts[i]};
        });
  });
  return smallest.finish();
}

void lower_threshold(HashSample& sample, uint64_t threshold) {
  if (threshold >= sample.threshold) return;
  sample.truncate(sample.count_below(threshold));
  sample.threshold = std::max<uint64_t>(threshold, 1);
}

/// Any number of values that were not drawn may have the other side's most frequent key. One may have as many of its
/// most frequent keys as the route by key could have overlooked.
SideRegion with_reach(const Side& own, const Side& other) {
  if (own.region().whole()) return {};
  std::vector<double> by_key = {1};
  HashMap<double> by_value;
  const std::span<const Pair> rows = other.rows();
  for (size_t i = 0; i < rows.size(); ++i) {
    if (i == 0 || rows[i].key != rows[i - 1].key) by_key.push_back(0);
    if (rows[i].count > 0) by_key.back() += by_value[rows[i].part + 1] = other.region().weight(rows[i].part);
  }
  double values = 1 / other.region().chance(0);
  for (const auto& value : by_value.entries()) values += value.value;
  const auto keys = static_cast<ptrdiff_t>(std::min(own.most_undrawn_keys(), static_cast<double>(by_key.size())));
  std::ranges::partial_sort(by_key, by_key.begin() + std::max<ptrdiff_t>(keys, 1), std::greater<>());
  const double of_one = std::min(std::reduce(by_key.begin(), by_key.begin() + keys), values);
  // The interval's upper end allows for about three such values for each that was drawn.
  const double share = std::min(own.region().chance(0), 0.975);
  SideRegion region = own.region();
  region.reach = own.lacks_frequent_values() ? values : std::max(by_key[0], of_one * share / (1 - share) / 3);
  return region;
}

bool hollow(const PairList& list) {
  return !list.whole() && std::ranges::count_if(list.pairs, [](const Pair& pair) { return pair.count > 0; }) * 2 <
                              std::ssize(list.pairs);
}

}  // namespace

size_t most_projected(size_t size) { return enlarged(size, open_factor); }

Range with_imputation(const Estimate& sampled, double below, double above) {
  return {std::max(sampled.value - std::hypot(sampled.value - sampled.low, below), 0.0),
          sampled.value + std::hypot(sampled.high - sampled.value, above)};
}

Projected project_join(const Side& left, const Side& right, uint32_t split, size_t size, const Budget& budget) {
  const bool uneven = left.has_unexplored_keys() || right.has_unexplored_keys();
  Projected out = {smallest_sums(left, right, uneven ? enlarged(size, uneven_factor) : size, budget)};
  out.seen.split = split;
  out.seen.region = {with_reach(left, right), with_reach(right, left)};
  if (left.list().sampled_by == SampledBy::part) lower_threshold(out.seen, left.list().threshold);
  if (uneven) {
    const double share = static_cast<double>(most_projected(size)) / std::max(OpenPairs::count(left, right), 1.0);
    if (share < 1) lower_threshold(out.seen, static_cast<uint64_t>(share * static_cast<double>(whole_threshold)));
    out.open = OpenPairs(left, right, out.seen, budget);
  }
  if (right.list().sampled_by == SampledBy::key) out.seen.split = 0;
  if (hollow(left.list()) || hollow(right.list())) {
    out.notes.push_back(
        marked("deletions have hollowed out a pair sample; roll its partition in again with `replace`, or "
               "track the query using linear_jd"));
  }
  if (left.lacks_frequent_values() || right.lacks_frequent_values()) {
    out.notes.push_back(
        marked("a pair sample of format 1 lacks some frequent values, so the estimate may be far too low; roll its "
               "partition in again with `replace`"));
  }
  return out;
}

Multiset Projected::given(const std::vector<bool>& joined) const {
  auto sample = std::make_shared<HashSample>();
  sample->threshold = seen.threshold;
  sample->split = seen.split;
  sample->region = seen.region;
  const auto add = [&](uint64_t hash, uint64_t left) {
    sample->hashes.push_back(hash);
    if (seen.split != 0) sample->lefts.push_back(left);
  };
  size_t next = 0;
  for (size_t i = 0; i < joined.size(); ++i) {
    const OpenPair& pair = open.pairs()[i];
    if (!joined[i] || !pair.unknown()) continue;
    for (; next < seen.size() && seen.hashes[next] < pair.hash; ++next) add(seen.hashes[next], seen.lefts[next]);
    add(pair.hash, pair.left);
  }
  for (; next < seen.size(); ++next) add(seen.hashes[next], seen.lefts[next]);
  sample->counts.assign(sample->size(), 1);
  Multiset set = make_multiset(std::move(sample), {}, doubt.missing);
  set.doubt = doubt;
  set.bounds.distinct.low = std::max(set.bounds.distinct.low - doubt.surplus, 0.0);
  set.bounds.rows = set.bounds.distinct;
  set.flat = true;
  set.notes = notes;
  return set;
}

Multiset Projected::set(double confidence) const {
  std::vector<bool> joined(open.pairs().size());
  if (std::ranges::none_of(open.pairs(), &OpenPair::unknown)) return given(joined);
  std::vector<uint32_t> places(joined.size());
  std::iota(places.begin(), places.end(), 0);
  const UnseenPairs unseen = open.impute(places, confidence, joined);
  Multiset set = given(joined);
  const Estimate sampled = estimate_distinct(set, confidence);
  double imputed = 0;
  for (size_t i = 0; i < joined.size(); ++i) {
    const OpenPair& pair = open.pairs()[i];
    if (!pair.unknown()) continue;
    (joined[i] ? set.doubt.surplus : set.doubt.missing) += pair.weight;
    imputed += joined[i] ? pair.weight : 0;
    if (doubt.values() == 0) set.doubt.hashes.push_back(pair.hash);
    if (joined[i]) set.bounds.distinct.low = std::max(set.bounds.distinct.low - 1, 0.0);
    if (!joined[i]) ++set.bounds.distinct.high;
  }
  set.bounds.rows = set.bounds.distinct;
  set.given = {
      with_imputation(sampled, std::max(imputed - unseen.range.low, 0.0), std::max(unseen.range.high - imputed, 0.0)),
      confidence};
  set.notes.emplace_back(
      "a side kept only some of its keys, so whether some tuples join is estimated; raise sample_rows to hold them "
      "all");
  return set;
}

}  // namespace synopsis::core
