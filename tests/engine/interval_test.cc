// Intervals of set expressions hold as often as they claim, whichever operand is sampled better.

#include "engine/families/akmv/akmv.h"
#include "engine/sets/estimators.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

MultisetPtr sketch(int64_t first, int64_t last, uint64_t seed) {
  const SynopsisPtr built = build_synopsis({{"x", range(first, last)}}, column_spec("x", 256), {.seed = seed});
  return std::make_shared<Multiset>(make_multiset({built, &as<Akmv>(built).sample()}, {}));
}

TEST(Intervals, HoldForOperandsOfLikeAndOfUnlikeSize) {
  constexpr int seeds = 200;
  for (const int64_t size : {200, 600, 2000}) {
    std::array<int, 3> held{};
    std::array<double, 3> widths{};
    for (int seed = 1; seed <= seeds; ++seed) {
      const std::array operands = {sketch(1, size, seed), sketch(size * 3 / 4 + 1, size * 3 / 4 + 2000, seed)};
      const MultisetPtr both = combine(SetOp::set_intersect, operands, 0);
      const std::array estimates = {estimate_distinct(*both, 0.95),
                                    estimate_distinct(*combine(SetOp::set_except, operands, 0), 0.95),
                                    estimate_share(*both, *operands[0], 0.95)};
      const std::array truths = {0.25 * static_cast<double>(size), 0.75 * static_cast<double>(size), 0.25};
      for (size_t i = 0; i < held.size(); ++i) {
        held[i] += estimates[i].low <= truths[i] && truths[i] <= estimates[i].high ? 1 : 0;
        widths[i] += (estimates[i].high - estimates[i].low) / truths[i] / seeds;
      }
    }
    EXPECT_THAT(held, ::testing::Each(::testing::Ge(seeds * 9 / 10))) << size;
    EXPECT_THAT(widths, ::testing::Each(::testing::Lt(size == 200 ? 3 : 2))) << size;
  }
}

}  // namespace
}  // namespace synopsis::test
