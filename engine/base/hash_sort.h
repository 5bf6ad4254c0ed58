#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

namespace synopsis::core {

/// Sorts by `key(item)` and then by `less`, which must agree with the key. It takes linear time when the keys are
/// spread evenly, as hashes are, and n log n otherwise.
template <typename Item, typename Key, typename Less>
void sort_by_hash(std::vector<Item>& items, Key key, Less less) {
  if (items.size() < 64) return std::sort(items.begin(), items.end(), less);
  uint64_t lowest = UINT64_MAX;
  uint64_t highest = 0;
  for (const Item& item : items) {
    lowest = std::min<uint64_t>(lowest, key(item));
    highest = std::max<uint64_t>(highest, key(item));
  }
  const int shift = std::max(
      0, static_cast<int>(std::bit_width(highest - lowest)) - static_cast<int>(std::bit_width(items.size())) - 1);
  const auto bucket = [&](const Item& item) { return (key(item) - lowest) >> shift; };
  std::vector<uint32_t> starts(((highest - lowest) >> shift) + 2);
  for (const Item& item : items) ++starts[bucket(item) + 1];
  std::vector<std::pair<uint32_t, uint32_t>> crowded;
  for (size_t i = 1; i < starts.size(); ++i) {
    if (starts[i] > 24) crowded.emplace_back(starts[i - 1], starts[i - 1] + starts[i]);
    starts[i] += starts[i - 1];
  }
  std::vector<Item> sorted(items.size());
  for (const Item& item : items) sorted[starts[bucket(item)]++] = item;
  for (const auto& [begin, end] : crowded) std::sort(sorted.begin() + begin, sorted.begin() + end, less);
  for (size_t i = 1; i < sorted.size(); ++i) {
    if (!less(sorted[i], sorted[i - 1])) continue;
    const Item item = sorted[i];
    size_t j = i;
    for (; j > 0 && less(item, sorted[j - 1]); --j) sorted[j] = sorted[j - 1];
    sorted[j] = item;
  }
  items = std::move(sorted);
}

template <typename Item, typename Key>
void sort_by_hash(std::vector<Item>& items, Key key) {
  sort_by_hash(items, key, [&](const Item& a, const Item& b) { return key(a) < key(b); });
}

}  // namespace synopsis::core
