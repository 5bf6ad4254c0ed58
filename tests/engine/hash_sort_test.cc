#include "engine/base/hash_sort.h"

#include <gtest/gtest.h>

#include <functional>
#include <map>
#include <random>

namespace synopsis::core {
namespace {

using Counts = std::vector<std::pair<uint64_t, int64_t>>;

/// Keys that are even, narrow, equal, crowded at both ends, and of every magnitude.
std::vector<Counts> inputs() {
  std::mt19937_64 random(1);
  const std::vector<std::function<uint64_t()>> kinds = {
      [&] { return random(); },
      [&] { return 1000 + random() % 2; },
      [&] { return random() % 5000; },
      [] { return uint64_t{7}; },
      [&] { return random() % 2 == 0 ? random() % 300 : UINT64_MAX - random() % 300; },
      [&] { return (random() | 1) >> random() % 64; }};
  std::vector<Counts> all;
  for (const auto& kind : kinds) {
    for (const size_t size : {0, 1, 63, 64, 1000, 5000}) {
      Counts& counts = all.emplace_back(size);
      for (auto& each : counts) each = {kind(), static_cast<int64_t>(random() % 7) - 3};
    }
  }
  for (auto& each : all.emplace_back(300'000)) each = {random(), 1};
  return all;
}

TEST(HashSort, OrdersKeysOfAnySpread) {
  for (Counts counts : inputs()) {
    Counts expected = counts;
    std::ranges::sort(expected);
    sort_by_hash(
        counts, [](const auto& each) { return each.first; }, std::less<>());
    EXPECT_TRUE(counts == expected) << expected.size();
  }
}

TEST(HashSort, AddsUpAndCountsEqualKeys) {
  for (Counts counts : inputs()) {
    std::map<uint64_t, int64_t> sums;
    std::vector<uint64_t> keys;
    for (const auto& [key, count] : counts) sums[keys.emplace_back(key)] += count;
    EXPECT_EQ(count_distinct(keys), sums.size());
    add_up_equal_keys(counts);
    EXPECT_TRUE(counts == Counts(sums.begin(), sums.end())) << keys.size();
  }
}

}  // namespace
}  // namespace synopsis::core
