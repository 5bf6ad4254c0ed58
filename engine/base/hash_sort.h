#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <vector>

namespace synopsis::core {

/// Sorts by `key(item)` and then by `less`, which must agree with the key. It takes linear time when the keys are
/// spread evenly, as hashes are, and n log n otherwise.
template <typename Item, typename Key, typename Less>
void sort_by_hash(std::vector<Item>& items, Key key, Less less) {
  // A radix sort on enough leading bits that few items share them. A wider digit would not stay in the nearest cache.
  constexpr unsigned spare_bits = 4;
  constexpr unsigned widest_digit = 11;
  if (items.size() < 64) return std::sort(items.begin(), items.end(), less);
  uint64_t lowest = UINT64_MAX;
  uint64_t highest = 0;
  for (const Item& item : items) {
    lowest = std::min<uint64_t>(lowest, key(item));
    highest = std::max<uint64_t>(highest, key(item));
  }
  const auto key_bits = static_cast<unsigned>(std::bit_width((highest - lowest) | 1));
  const unsigned bits = std::min(key_bits, static_cast<unsigned>(std::bit_width(items.size())) + spare_bits);
  const unsigned passes = std::max((bits + widest_digit - 1) / widest_digit, 2U);
  const unsigned digit_bits = (bits + passes - 1) / passes;
  const unsigned ignored = key_bits - std::min(key_bits, passes * digit_bits);
  std::vector<Item> other(items.size());
  std::vector<uint32_t> starts(size_t{1} << digit_bits);
  for (unsigned shift = ignored; shift < key_bits; shift += digit_bits) {
    const auto digit = [=, mask = starts.size() - 1](const Item& item) { return (key(item) - lowest) >> shift & mask; };
    std::ranges::fill(starts, 0);
    for (const Item& item : items) ++starts[digit(item)];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), uint32_t{0});
    for (const Item& item : items) other[starts[digit(item)]++] = item;
    items.swap(other);
  }
  const auto lead = [&](const Item& item) { return (key(item) - lowest) >> ignored; };
  for (auto next = items.begin(); (next = std::is_sorted_until(next, items.end(), less)) != items.end();) {
    auto first = next;
    while (first != items.begin() && lead(first[-1]) == lead(*next)) --first;
    while (next != items.end() && lead(*next) == lead(*first)) ++next;
    std::sort(first, next, less);
  }
}

template <typename Item, typename Key>
void sort_by_hash(std::vector<Item>& items, Key key) {
  sort_by_hash(items, key, [&](const Item& a, const Item& b) { return key(a) < key(b); });
}

size_t count_distinct(std::vector<uint64_t> hashes);

/// Leaves each key once, in ascending order, with the sum of its counts.
void add_up_equal_keys(std::vector<std::pair<uint64_t, int64_t>>& counts);

}  // namespace synopsis::core
