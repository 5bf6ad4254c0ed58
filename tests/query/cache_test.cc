#include "query/read/cache.h"

#include <gtest/gtest.h>

namespace synopsis::core {
namespace {

TEST(Cache, ByProductsDoNotPushOutWhatWasAskedFor) {
  Cache cache(10'000);
  const auto key = [](uint64_t number) { return Cache::Key{Cache::Kind::entry, number}; };
  const auto insert = [&](uint64_t number, Cache::Use use) {
    cache.insert(key(number), std::make_shared<int>(), 1000, use);
  };
  insert(0, Cache::Use::direct);
  insert(1, Cache::Use::by_product);
  insert(2, Cache::Use::by_product);
  ASSERT_TRUE(cache.find<int>(key(1)));
  for (uint64_t number = 3; number < 100; ++number) insert(number, Cache::Use::by_product);
  EXPECT_TRUE(cache.find<int>(key(0)));
  EXPECT_TRUE(cache.find<int>(key(1)));
  EXPECT_FALSE(cache.find<int>(key(2)));
  EXPECT_TRUE(cache.find<int>(key(99)));
  for (uint64_t number = 100; number < 200; ++number) insert(number, Cache::Use::direct);
  EXPECT_FALSE(cache.find<int>(key(0)));
  EXPECT_LE(cache.bytes(), cache.capacity());
}

}  // namespace
}  // namespace synopsis::core
