#include <random>
#include <thread>

#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/count_sketch/sketch_join.h"
#include "engine/families/families.h"
#include "query/plan/specs.h"
#include "tests/support/exact_join.h"

namespace synopsis::test {
namespace {

using Sketches = std::vector<std::vector<double>>;

double first_repetition(const JoinShape& shape, const Sketches& sketches, uint32_t width) {
  return repetition_estimates(shape, std::vector<std::span<const double>>(sketches.begin(), sketches.end()),
                              {.width = width, .depth = 1}, {})[0];
}

/// Equation 5: over every choice of a bin for each group, the product of the tables' counters at the sums of their
/// bins.
double equation_five(const JoinShape& shape, const Sketches& sketches, size_t width) {
  double total = 0;
  for (std::vector<size_t> bins(shape.groups.size() + 1); bins.back() == 0;) {
    double product = 1;
    for (size_t table = 0; table < shape.tables; ++table) {
      size_t bin = 0;
      for (const size_t group : shape.groups_of(table)) bin += bins[group];
      product *= sketches[table][bin % width];
    }
    total += product;
    for (size_t i = 0; ++bins[i] == width; ++i) bins[i] = 0;
  }
  return total;
}

TEST(CountSketch, TheFftPathIsEquationFiveFromManyThreads) {
  const std::vector<JoinShape> shapes = {
      {2, {{0, 1}}}, {4, {{0, 1, 2}, {1, 3}}}, {4, {{0, 1}, {1, 2}, {2, 3}}}, {5, {{1, 0}, {0, 2}, {0, 3, 4}}}};
  std::vector<std::jthread> threads;
  for (const uint32_t width : {16, 17, 30, 16}) {
    threads.emplace_back([&shapes, width] {
      std::mt19937_64 random(width);
      for (const JoinShape& shape : shapes) {
        Sketches sketches(shape.tables, std::vector<double>(width));
        for (auto& sketch : sketches)
          std::generate(sketch.begin(), sketch.end(), [&] { return static_cast<double>(random() % 41) - 13; });
        EXPECT_EQ(first_repetition(shape, sketches, width), equation_five(shape, sketches, width));
      }
    });
  }
}

class SingleRepetition : public ::testing::TestWithParam<const char*> {};

TEST_P(SingleRepetition, IsUnbiased) {
  Tables tables;
  for (const char* name : {"a", "b", "c", "d"})
    tables[name] = {{"x", skewed(60, 9, name[0], 2)}, {"y", skewed(60, 7, name[0] + 9, 1.5)}};
  const JoinGraph graph = graph_of(GetParam());
  constexpr uint32_t width = 32;
  std::vector<double> estimates;
  for (uint64_t seed = 0; seed < 1500; ++seed) {
    Sketches sketches(graph.tables.size(), std::vector<double>(width));
    for (size_t table = 0; table < sketches.size(); ++table) {
      const Spec spec = join_sketch_spec(graph, table, {.width = width, .depth = 1});
      as<CountSketch>(build_synopsis(tables.at(graph.tables[table].table->name), spec, {.seed = seed, .size = 16}))
          .add_to(sketches[table]);
    }
    estimates.push_back(first_repetition(graph.shape, sketches, width));
  }
  EXPECT_TRUE(unbiased(estimates, exact_size(graph, tables)));
}

INSTANTIATE_TEST_SUITE_P(CountSketch, SingleRepetition,
                         ::testing::Values("join(a, b on a.x = b.y)",
                                           "join(a, b, c, d on a.x = b.x and a.x = c.x and a.x = d.y)",
                                           "join(a, b, c, d on a.x = b.x and b.y = c.x and c.y = d.y)",
                                           "join(a p, a q, a r on p.y = q.x and q.y = r.x)",
                                           "join(a, b, c on a.x = b.x and a.y = b.y and b.x = c.y and c.x < 4)"));

TEST(CountSketch, OneJoinNeedsTheSameSketchesHoweverItIsWritten) {
  const auto needs = [](const std::string& statement) {
    const JoinGraph graph = graph_of(statement);
    std::multiset<std::pair<std::string, uint64_t>> all;
    for (size_t table = 0; table < graph.tables.size(); ++table)
      all.emplace(graph.tables[table].table->name, spec_id(join_sketch_spec(graph, table, {})));
    return all;
  };
  EXPECT_EQ(needs("join(a, b, c, d on a.x = b.x and b.x = c.x and c.y = d.y and a.z < 3 and a.z >= 1)"),
            needs("join(d[p] n, c m, b l, a[where z >= 1] k on n.y = m.y and k.z < 3 and m.x = k.x and l.x = k.x and "
                  "m.x = l.x)"));
  EXPECT_EQ(needs("join(e p, e q, e r on p.d = q.s and q.d = r.s and p.f < 1)"),
            needs("join(e r, e p, e q on r.s = q.d and p.f < 1 and q.s = p.d)"));
  EXPECT_NE(needs("join(a, b on a.x = b.x and a.y = b.y)"), needs("join(a, b on a.x = b.y and a.y = b.x)"));
}

}  // namespace
}  // namespace synopsis::test
