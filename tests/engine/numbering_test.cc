#include "engine/base/numbering.h"

#include <gtest/gtest.h>

#include <map>
#include <random>

namespace synopsis::core {
namespace {

TEST(Numbering, GoesByFirstComingOnAnyNumberOfThreads) {
  for (const unsigned threads : {1, 2, 7}) {
    std::mt19937_64 random(threads);
    Numbering numbering(10, threads);
    std::map<uint64_t, uint32_t> expected = {{0, 0}};
    for (const size_t count : {0, 1, 255, 256, 257, 20'000}) {
      std::vector<uint64_t> ids(count);
      for (uint64_t& id : ids) id = random() % 3000 << (random() % 2 * 52);
      const std::vector<uint32_t> numbers = numbering.of(ids);
      for (size_t i = 0; i < count; ++i)
        ASSERT_EQ(numbers[i], expected.try_emplace(ids[i], expected.size()).first->second);
      EXPECT_EQ(numbering.size(), expected.size() - 1);
    }
  }
}

}  // namespace
}  // namespace synopsis::core
