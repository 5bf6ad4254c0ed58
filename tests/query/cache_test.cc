#include "query/read/cache.h"

#include <gtest/gtest.h>

namespace synopsis::core {
namespace {

TEST(Cache, ByProductsDoNotPushOutWhatWasAskedFor) {
  Cache cache(10'000);
  const Cache::Shelf<int> shelf;
  const auto key = [&](uint64_t number) { return shelf.key(number); };
  const auto insert = [&](uint64_t number, Cache::Use use) {
    cache.insert(key(number), std::make_shared<int>(), 1000, use);
  };
  insert(0, Cache::Use::direct);
  insert(1, Cache::Use::by_product);
  insert(2, Cache::Use::by_product);
  ASSERT_TRUE(cache.find(key(1)));
  for (uint64_t number = 3; number < 100; ++number) insert(number, Cache::Use::by_product);
  EXPECT_TRUE(cache.find(key(0)));
  EXPECT_TRUE(cache.find(key(1)));
  EXPECT_FALSE(cache.find(key(2)));
  EXPECT_TRUE(cache.find(key(99)));
  for (uint64_t number = 100; number < 200; ++number) insert(number, Cache::Use::direct);
  EXPECT_FALSE(cache.find(key(0)));
  EXPECT_LE(cache.bytes(), cache.capacity());
}

TEST(Cache, ShelvesKeepEqualKeysApart) {
  Cache cache(10'000);
  static Cache::Shelf<int> first;
  static Cache::Shelf<int> second;
  cache.insert(first.key(1, 2), std::make_shared<int>(7), 8);
  EXPECT_EQ(*cache.find(first.key(1, 2)), 7);
  EXPECT_FALSE(cache.find(second.key(1, 2)));
}

}  // namespace
}  // namespace synopsis::core
