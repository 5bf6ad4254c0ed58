#include <random>

#include "engine/families/families.h"
#include "engine/families/hash_sketch/jd_estimator.h"
#include "engine/families/hash_sketch/witnesses.h"
#include "engine/families/pairs/pair_sample.h"
#include "engine/families/pairs/project.h"
#include "engine/sets/estimators.h"
#include "synopsis/product.h"
#include "tests/support/exact_join.h"

namespace synopsis::test {
namespace {

/// Rows of a projected value v and a join key k.
IntegerTable random_side(int64_t values, int64_t keys, double density, uint64_t seed) {
  std::mt19937_64 random(seed);
  IntegerTable side = {{"v", {}}, {"k", {}}};
  for (int64_t cell = 0; cell < values * keys; ++cell) {
    if (static_cast<double>(random() >> 11) >= density * 0x1p53) continue;
    side[0].second.push_back(cell / keys);
    side[1].second.push_back(cell % keys);
  }
  return side;
}

double distinct_pairs(const IntegerTable& left, const IntegerTable& right) {
  std::map<int64_t, Integers> by_key;
  for (size_t row = 0; row < right[0].second.size(); ++row)
    by_key[right[1].second[row]].push_back(right[0].second[row]);
  std::set<std::pair<int64_t, int64_t>> pairs;
  for (size_t row = 0; row < left[0].second.size(); ++row) {
    for (const int64_t value : by_key[left[1].second[row]]) pairs.emplace(left[0].second[row], value);
  }
  return static_cast<double>(pairs.size());
}

SynopsisPtr side_of(const IntegerTable& rows, Method method, uint32_t position, const Params& params, uint64_t seed) {
  return build_synopsis(rows, {method, {"k", "v"}, {1, 2, 1U << position}, {}, params}, {.seed = seed, .size = 16});
}

TEST(Pairs, TheProductIsExactWhileItFits) {
  for (uint64_t seed = 0; seed < 30; ++seed) {
    const IntegerTable left = random_side(40, 30, 0.1, seed);
    const IntegerTable right = random_side(50, 30, 0.1, seed + 100);
    std::vector<std::pair<int64_t, int64_t>> a;
    std::vector<std::pair<int64_t, int64_t>> b;
    for (size_t row = 0; row < left[0].second.size(); ++row) a.emplace_back(left[0].second[row], left[1].second[row]);
    for (size_t row = 0; row < right[0].second.size(); ++row)
      b.emplace_back(right[1].second[row], right[0].second[row]);
    const Answer answer = estimate_product(a, b);
    EXPECT_TRUE(answer.exact);
    EXPECT_EQ(answer.estimate, distinct_pairs(left, right));
  }
}

TEST(Pairs, OneJoinValueWithTenBillionPairsIsNotListed) {
  std::vector<std::pair<int64_t, int64_t>> left;
  std::vector<std::pair<int64_t, int64_t>> right;
  for (const int64_t i : range(1, 100000)) {
    left.emplace_back(i, 0);
    right.emplace_back(0, i);
  }
  const Answer pairs = estimate_product(left, right);
  EXPECT_TRUE(holds(pairs, 1e10));
  EXPECT_LT(pairs.high - pairs.low, 5e9);
}

TEST(Pairs, SamplingASelfJoinIsUnbiasedWithHonestIntervals) {
  const IntegerTable rows = random_side(400, 300, 0.01, 5);  // Sparse, so pairs of equal values are a large part.
  const double truth = distinct_pairs(rows, rows);
  std::vector<double> estimates;
  int held = 0;
  double width = 0;
  for (uint64_t seed = 0; seed < 400; ++seed) {
    const Params params = {.size = 64, .sample_rows = 300};
    const std::array sides = {side_of(rows, Method::pairs, 0, params, seed),
                              side_of(rows, Method::pairs, 1, params, seed)};
    const Multiset pairs =
        project_join(Side(as<PairSample>(sides[0]).list()), Side(as<PairSample>(sides[1]).list()), 1, params.size, {})
            .set(0.95);
    const Estimate estimate = estimate_distinct(pairs, 0.95);
    estimates.push_back(pairs.distinct.unbiased);
    held += estimate.low <= truth && truth <= estimate.high ? 1 : 0;
    width += (estimate.high - estimate.low) / 400;
  }
  EXPECT_LT(width, 2 * truth);
  EXPECT_TRUE(unbiased(estimates, truth));
  EXPECT_GE(held, 368);
}

class JoinDistinct : public ::testing::TestWithParam<Method> {
 protected:
  static Estimate estimate(const IntegerTable& left, const IntegerTable& right, uint64_t seed, bool format_1 = false) {
    const auto sketch_of = [&](const IntegerTable& rows, uint32_t position) {
      const SynopsisPtr built = side_of(rows, GetParam(), position, family(GetParam()).defaults, seed);
      const auto& sketch = as<HashSketch>(built);
      return format_1 ? std::make_shared<HashSketch>(GetParam(), built->params(), sketch.places(), sketch.cells())
                      : built;
    };
    return estimate_join_distinct(as<HashSketch>(sketch_of(left, 0)), as<HashSketch>(sketch_of(right, 1)), 0.95, {});
  }
};

TEST_P(JoinDistinct, IsCloseOnRandomGraphs) {
  const IntegerTable left = random_side(300, 100, 0.06, 1);
  const IntegerTable right = random_side(300, 100, 0.06, 2);
  const double truth = distinct_pairs(left, right);
  double error = 0;
  int held = 0;
  for (uint64_t seed = 0; seed < 10; ++seed) {
    const Estimate found = estimate(left, right, seed, seed % 2 == 0);
    error += std::abs(found.value / truth - 1) / 10;
    held += found.low <= truth && truth <= found.high ? 1 : 0;
    EXPECT_LT(found.high, 4 * found.low);
  }
  EXPECT_LT(error, 0.25);
  EXPECT_GE(held, 8);
}

TEST_P(JoinDistinct, HoldsWhereFewValuesMakeManyPairs) {
  const Integers all = range(1, 1000);
  Integers three_of_all = all;
  std::fill_n(three_of_all.begin(), 3, 0);
  const IntegerTable hub = {{"v", all}, {"k", Integers(1000)}};
  IntegerTable hub_and_all = {{"v", range(1, 2000)}, {"k", all}};
  hub_and_all[1].second.resize(2000);
  const std::vector<std::pair<IntegerTable, IntegerTable>> joins = {
      {random_side(5, 1, 1, 1), random_side(5000, 1, 1, 2)},
      {{{"v", all}, {"k", three_of_all}}, hub},
      {{{"v", all}, {"k", three_of_all}}, hub_and_all}};
  for (const auto& [left, right] : joins) {
    const double truth = distinct_pairs(left, right);
    for (const bool format_1 : {false, true}) {
      const Estimate found = estimate(left, right, 3, format_1);
      EXPECT_LE(found.low, truth);
      EXPECT_GE(found.high, truth);
      EXPECT_NEAR(found.value / truth, 1, GetParam() == Method::jd ? 0.5 : 0.35);
      EXPECT_LT(found.high, GetParam() == Method::jd ? 2e6 : 10 * truth);
      if (found.high > 2 * found.low) {
        EXPECT_THAT(found.notes, Contains(HasSubstr("regime")));
      }
    }
  }
}

TEST_P(JoinDistinct, IsExactWhereTheSignaturesHoldAllValues) {
  const IntegerTable left = random_side(20, 10, 0.2, 1);
  const IntegerTable right = random_side(15, 10, 0.2, 2);
  const Estimate found = estimate(left, right, 3);
  EXPECT_TRUE(found.exact);
  EXPECT_EQ(found.value, distinct_pairs(left, right));
}

INSTANTIATE_TEST_SUITE_P(HashSketch, JoinDistinct, ::testing::Values(Method::jd, Method::linear_jd));

TEST(TwoLevel, AnIntersectionIsUnbiasedWithHonestIntervals) {
  const Spec spec = {Method::two_level, {"x"}, {}, {}, {.size = 128}};
  std::vector<double> estimates;
  int held = 0;
  for (uint64_t seed = 0; seed < 200; ++seed) {
    const std::array sketches = {build_synopsis({{"x", range(1, 3000)}}, spec, {.seed = seed, .size = 16}),
                                 build_synopsis({{"x", range(1001, 5000)}}, spec, {.seed = seed, .size = 16})};
    const Witnesses witnesses(sketches);
    const Estimate found = witnesses.estimate_distinct(
        *combine(SetOp::set_intersect, std::array{witnesses.within(sketches[0]), witnesses.within(sketches[1])}, 0),
        0.95);
    estimates.push_back(found.value);
    held += found.low <= 2000 && 2000 <= found.high ? 1 : 0;
    EXPECT_LT(found.high - found.low, 3000);
  }
  EXPECT_TRUE(unbiased(estimates, 2000));
  EXPECT_GE(held, 184);
}

}  // namespace
}  // namespace synopsis::test
