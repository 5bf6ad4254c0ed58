#include "engine/sets/hash_sample.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"

namespace synopsis::core {
namespace {

constexpr unsigned hash_bits = 63;
/// Among the flags, above the split: the region has weights.
constexpr uint64_t weighted_bit = uint64_t{1} << 31;

/// The result's header: the lowest threshold, and a split only if all who have values agree on it.
HashSample common_header(std::span<const HashSample* const> samples) {
  HashSample out;
  bool first = true;
  for (const HashSample* sample : samples) {
    out.threshold = std::min(out.threshold, sample->threshold);
    out.counted &= sample->counted;
    if (sample->size() == 0 && sample->split == 0) continue;
    out.split = first || out.split == sample->split ? sample->split : 0;
    out.region = sample->region;
    first = false;
  }
  return out;
}

void add_two(const HashSample& a, const HashSample& b, HashSample& out) {
  const size_t a_end = a.count_below(out.threshold);
  const size_t b_end = b.count_below(out.threshold);
  out.hashes.resize(a_end + b_end);
  out.counts.resize(a_end + b_end);
  const uint64_t* const a_hashes = a.hashes.data();
  const uint64_t* const b_hashes = b.hashes.data();
  const int64_t* const a_counts = a.counts.data();
  const int64_t* const b_counts = b.counts.data();
  uint64_t* hash = out.hashes.data();
  int64_t* count = out.counts.data();
  size_t i = 0;
  size_t j = 0;
  while (i < a_end && j < b_end) {  // Without branches: which side is next is a coin toss.
    const auto from_a = static_cast<int64_t>(a_hashes[i] <= b_hashes[j]);
    const auto from_b = static_cast<int64_t>(b_hashes[j] <= a_hashes[i]);
    *hash++ = std::min(a_hashes[i], b_hashes[j]);
    *count++ = checked_add(a_counts[i] & -from_a, b_counts[j] & -from_b);
    i += from_a;
    j += from_b;
  }
  hash = std::copy(b_hashes + j, b_hashes + b_end, std::copy(a_hashes + i, a_hashes + a_end, hash));
  std::copy(b_counts + j, b_counts + b_end, std::copy(a_counts + i, a_counts + a_end, count));
  out.hashes.resize(hash - out.hashes.data());
  out.counts.resize(out.hashes.size());
}

// The hash range is taken in bands that each hold a cache-sized number of entries, and only until `limit` is passed. So
// of many large samples just a short prefix is read.
void add_many(std::span<const HashSample* const> samples, size_t limit, HashSample& out) {
  struct Item {
    uint64_t hash;
    uint32_t sample;
    uint32_t index;
  };
  double density = 0;
  for (const HashSample* sample : samples) {
    if (sample->size() > 0) density += static_cast<double>(sample->size()) / static_cast<double>(sample->threshold);
  }
  const size_t band_entries = std::max(std::min<size_t>(limit + limit / 8, 8192), 16 * samples.size());
  const double band = std::max(1.0, static_cast<double>(band_entries) / std::max(density, 1e-300));
  std::vector<uint32_t> next(samples.size());
  std::vector<Item> items;
  for (uint64_t start = 0; start < out.threshold && out.size() <= limit;) {
    const uint64_t stop =
        band >= static_cast<double>(out.threshold - start) ? out.threshold : start + static_cast<uint64_t>(band);
    start = out.threshold;
    items.clear();
    for (uint32_t s = 0; s < samples.size(); ++s) {
      const std::vector<uint64_t>& hashes = samples[s]->hashes;
      uint32_t i = next[s];
      for (; i < hashes.size() && hashes[i] < stop; ++i) items.push_back({hashes[i], s, i});
      if (i < hashes.size()) start = std::min(start, hashes[i]);
      next[s] = i;
    }
    sort_by_hash(items, [](const Item& item) { return item.hash; });
    for (const Item& item : items) {
      const HashSample& sample = *samples[item.sample];
      if (!out.hashes.empty() && out.hashes.back() == item.hash) {
        out.counts.back() = checked_add(out.counts.back(), sample.counts[item.index]);
        continue;
      }
      out.hashes.push_back(item.hash);
      out.counts.push_back(sample.counts[item.index]);
      if (out.split != 0) out.lefts.push_back(sample.lefts[item.index]);
    }
  }
}

}  // namespace

size_t HashSample::count_below(uint64_t bound) const {
  return std::lower_bound(hashes.begin(), hashes.end(), bound) - hashes.begin();
}

double HashSample::weight() const {
  double sum = 0;
  for (size_t i = 0; i < size(); ++i)
    sum += counts[i] <= 0 ? 0 : region.whole() ? 1 : weight_of(lefts[i], right_part(i));
  return region.whole() && sum > 0 ? sum / share() : sum;
}

void HashSample::truncate(size_t limit) {
  if (size() <= limit) return;
  threshold = hashes[limit];
  hashes.resize(limit);
  counts.resize(limit);
  if (split != 0) lefts.resize(limit);
}

void HashSample::encode(ByteWriter& out) const {
  out.varint(whole_threshold - threshold);
  out.ascending(hashes);
  out.counters(counts);
  const bool weighted = split != 0 && region.left.reach + region.right.reach > 0;
  out.varint((weighted ? weighted_bit : 0) | uint64_t{split} << 1 | (counted ? 0 : 1));
  if (split == 0) return;
  out.varint(whole_threshold - region.left.threshold);
  out.varint(whole_threshold - region.right.threshold);
  out.packed(lefts, hash_bits);
  if (!weighted) return;
  for (const SideRegion* side : {&region.left, &region.right}) encode_weights(*side, out);
}

HashSample HashSample::decode(ByteReader& in) {
  HashSample sample;
  sample.threshold -= in.bounded(whole_threshold - 1);
  sample.hashes = in.ascending();
  require_sound(
      strictly_ascending(sample.hashes) &&
          (sample.hashes.empty() || (sample.hashes.front() != null_hash && sample.hashes.back() < sample.threshold)),
      "hashes are out of order or above their threshold");
  sample.counts = in.counters(sample.size());
  const uint64_t flags = in.bounded(UINT32_MAX);
  sample.counted = (flags & 1) == 0;
  sample.split = (flags & ~weighted_bit) >> 1;
  if (sample.split == 0) return sample;
  sample.region.left.threshold -= in.bounded(whole_threshold);
  sample.region.right.threshold -= in.bounded(whole_threshold);
  sample.lefts = in.packed(sample.size(), hash_bits);
  if ((flags & weighted_bit) == 0) return sample;
  for (SideRegion* side : {&sample.region.left, &sample.region.right}) decode_weights(in, *side);
  return sample;
}

HashSample add_up(std::span<const HashSample* const> samples, size_t limit) {
  HashSample out = common_header(samples);
  if (samples.size() == 2 && out.split == 0) {
    add_two(*samples[0], *samples[1], out);
  } else {
    add_many(samples, limit, out);
  }
  out.truncate(limit);
  return out;
}

HashSample restrict_to(const HashSample& sample, const Region& region) {
  HashSample out;
  out.threshold = sample.threshold;
  out.counted = sample.counted;
  out.split = sample.split;
  out.region = region;
  for (size_t i = 0; i < sample.size(); ++i) {
    if (!region.left.covers(sample.lefts[i]) || !region.right.covers(sample.right_part(i))) continue;
    out.hashes.push_back(sample.hashes[i]);
    out.counts.push_back(sample.counts[i]);
    out.lefts.push_back(sample.lefts[i]);
  }
  return out;
}

}  // namespace synopsis::core
