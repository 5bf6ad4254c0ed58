#pragma once

#include <array>
#include <type_traits>

#include "engine/base/hash_map.h"
#include "engine/base/hash_sort.h"
#include "engine/sets/hash_sample.h"

namespace synopsis::core {

struct Tally {
  int64_t count = 0;
};
struct PairTally {
  int64_t count = 0;
  uint64_t left = 0;
};

/// Collects the `size` smallest hashes of a stream. It lets twice as many gather and then drops the larger half at once
/// (Amossen et al., section 2.2), so an insertion takes constant time.
template <typename Value>
class SmallestHashes {
 public:
  explicit SmallestHashes(size_t size) : size_(size), crowded_(std::bit_floor(size * 3) - 1) {}

  uint64_t threshold() const { return threshold_; }
  size_t memory() const { return map_.memory(); }

  void prefetch(uint64_t hash) const { map_.prefetch(hash); }

  /// The hash must be under the threshold, and not `null_hash`.
  Value& operator[](uint64_t hash) {
    if (map_.size() >= crowded_) [[unlikely]] {
      prune();
    }
    return map_[hash];
  }

  HashSample finish() {
    auto entries = map_.entries();
    sort_by_hash(entries, [](const auto& entry) { return entry.key; });
    while (!entries.empty() && entries.back().key >= threshold_) entries.pop_back();
    HashSample sample;
    sample.threshold = entries.size() > size_ ? entries[size_].key : threshold_;
    entries.resize(std::min(entries.size(), size_));
    sample.hashes.reserve(entries.size());
    sample.counts.reserve(entries.size());
    for (const auto& entry : entries) {
      sample.hashes.push_back(entry.key);
      sample.counts.push_back(entry.value.count);
      if constexpr (std::is_same_v<Value, PairTally>) sample.lefts.push_back(entry.value.left);
    }
    return sample;
  }

 private:
  /// Any threshold with more than `size` hashes under it will do, and a histogram finds one without sorting.
  void prune() {
    auto entries = map_.entries();
    const int shift = std::max(0, static_cast<int>(std::bit_width(threshold_)) - 8);
    std::array<uint32_t, 257> histogram{};
    for (const auto& entry : entries) ++histogram[std::min<uint64_t>(entry.key >> shift, 256)];
    size_t kept = 0;
    uint64_t buckets = 0;
    while (kept <= size_) kept += histogram[buckets++];
    if (kept <= size_ + size_ / 4 && buckets < 256) {
      threshold_ = std::min(threshold_, buckets << shift);
    } else {
      std::nth_element(entries.begin(), entries.begin() + size_, entries.end(),
                       [](const auto& a, const auto& b) { return a.key < b.key; });
      threshold_ = std::min(threshold_, entries[size_].key);
    }
    kept = 0;
    for (const auto& entry : entries) {
      entries[kept] = entry;
      kept += entry.key < threshold_ ? 1 : 0;
    }
    map_.clear();
    for (size_t i = 0; i < kept; ++i) map_[entries[i].key] = entries[i].value;
  }

  size_t size_;
  size_t crowded_;
  uint64_t threshold_ = whole_threshold;
  HashMap<Value> map_;
};

}  // namespace synopsis::core
