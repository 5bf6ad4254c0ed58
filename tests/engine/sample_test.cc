#include <cmath>

#include "engine/families/sample/estimators/join_totals.h"
#include "tests/support/exact_join.h"

namespace synopsis::test {
namespace {

const Spec spec = {Method::sample, {"x", "y", "f"}, {2}, {}, {.sample_rows = 600}};

IntegerTable make_table(uint64_t seed) {
  constexpr size_t rows = 3000;
  IntegerTable table = {{"x", skewed(rows, 500, seed)},
                        {"y", skewed(rows, 400, seed + 1, 2)},
                        {"f", skewed(rows, 10, seed + 2, 1)},
                        {"id", range(1, rows)}};
  for (size_t row = 0; row < rows; row += 3)
    table[1].second[row] = table[0].second[row];  // One value in two keys of a row.
  return table;
}

IntegerTable slice(IntegerTable table, size_t from, size_t to, int64_t weight = 1) {
  for (auto& [name, values] : table) values = Integers(values.begin() + from, values.begin() + to);
  table.emplace_back("w", Integers(to - from, weight));
  return table;
}

/// How a table's rows get into samples.
enum class History { once, partitions, appended, deleted };

SampledTable samples_of(const IntegerTable& table, History history, uint64_t seed) {
  const auto build = [&](const IntegerTable& rows) { return build_synopsis(rows, spec, {.seed = seed, .size = 16}); };
  const auto part = [](const SynopsisPtr& sample, double rows) {
    EXPECT_LE(as<Sample>(sample).data().size(), spec.params.sample_rows);
    EXPECT_FALSE(sample->overdrawn(static_cast<int64_t>(rows)));
    return SampledPart{std::static_pointer_cast<const Sample>(sample), rows};
  };
  if (history == History::once) return {"", {part(build(table), 3000)}};
  std::vector parts = {build(slice(table, 0, 1400)), build(slice(table, 1400, 2800)), build(slice(table, 2800, 3000))};
  if (history == History::partitions) return {"", {part(parts[0], 1400), part(parts[1], 1400), part(parts[2], 200)}};
  const IntegerTable other = make_table(99);
  if (history == History::deleted) parts.push_back(build(slice(other, 0, 800)));
  const SynopsisPtr merged = sample_family.merge(parts, {seed});
  if (history == History::appended) return {"", {part(merged, 3000)}};
  return {"", {part(sample_family.merge(std::array{merged, build(slice(other, 0, 800, -1))}, {seed}), 3000)}};
}

Total total_of(const SampledJoin& join, const JoinRows& rows) {
  const Budget budget;
  const DesignSource designs = [&](const SampledJoin& each) { return std::make_shared<JoinDesign>(each, budget); };
  return JoinTotals(join, rows, designs, budget).total(rows);
}

SampledRows passing(const SampledTable& table, const Predicate& untyped) {
  const Predicate filter = bind_types(untyped, [](const std::string&) { return Type::integer; });
  SampledRows rows;
  for (uint32_t part = 0; part < table.parts.size(); ++part) {
    const SampleData& data = table.parts[part].data();
    const std::vector<uint8_t> pass =
        evaluate(filter, data.size(), [&](const std::string& name) -> const Values& { return *data.filter(name); });
    for (uint32_t row = 0; row < pass.size(); ++row) {
      if (pass[row] != 0) rows.push_back({part, row});
    }
  }
  return rows;
}

class SampledJoinTest : public ::testing::TestWithParam<History> {};

TEST_P(SampledJoinTest, IsCloseToUnbiasedWithIntervalsThatHoldAndAreNotWide) {
  const Tables tables = {{"a", make_table(10)}, {"b", make_table(20)}};
  const std::vector<JoinGraph> graphs = {graph_of("join(a, b on a.x = b.y)"),
                                         graph_of("join(a, b on a.x = b.x and a.f < 5 and b.f >= 3)"),
                                         graph_of("join(a, b on a.x = b.x and a.y = b.y)"),
                                         graph_of("join(a p, a q on p.x = q.x and p.y = q.y)"),
                                         graph_of("join(a p, a q on p.x = q.x and p.f < 5 and q.f >= 4)"),
                                         graph_of("join(a p, b q, a r on p.x = q.x and q.y = r.y and q.f < 8)")};
  constexpr uint64_t seeds = 120;
  struct Figures {
    double error = 0;
    double squares = 0;
    double held = 0;
    double width = 0;
  };
  std::vector<Figures> figures(graphs.size());
  std::vector<double> truths;
  for (const JoinGraph& graph : graphs) truths.push_back(exact_size(graph, tables));
  for (uint64_t seed = 1; seed <= seeds; ++seed) {
    std::map<std::string, SampledTable> samples;
    for (const auto& [name, table] : tables) samples[name] = samples_of(table, GetParam(), seed);
    for (size_t i = 0; i < graphs.size(); ++i) {
      SampledJoin join = {graphs[i].shape, {}, graphs[i].columns};
      JoinRows rows;
      for (const Scan& table : graphs[i].tables) {
        join.tables.emplace_back(samples[table.table->name]).filtered = table.filtered();
        rows.push_back(passing(join.tables.back(), *table.filter));
      }
      const Total sum = total_of(join, rows);
      ASSERT_LE(sum.tuples, truths[i]);
      const Range interval = sum.interval(0.95);
      figures[i].error += (sum.value - truths[i]) / seeds;
      figures[i].squares += std::pow(sum.value - truths[i], 2) / seeds;
      figures[i].held += interval.low <= truths[i] && truths[i] <= interval.high ? 1.0 / seeds : 0;
      figures[i].width += (interval.high - interval.low) / seeds;
    }
  }
  for (size_t i = 0; i < graphs.size(); ++i) {
    const double error = std::sqrt(figures[i].squares);
    EXPECT_LE(std::abs(figures[i].error), 0.5 * error) << "join " << i;
    EXPECT_GE(figures[i].held, 0.9) << "join " << i;
    EXPECT_LE(figures[i].width, 2.5 * 2 * 1.96 * error) << "join " << i;
  }
}

TEST_P(SampledJoinTest, TalliesAFilterExactlyAndSurvivesItsEncoding) {
  const IntegerTable table = make_table(10);
  std::map<int64_t, int64_t> truth;
  for (const int64_t value : table[2].second) ++truth[value];
  std::map<int64_t, int64_t> tallied;
  for (const SampledPart& part : samples_of(table, GetParam(), 1).parts) {
    ByteWriter out;
    part.sample->encode(out);
    const std::string bytes = out.take();
    ByteReader in(bytes);
    const SynopsisPtr decoded = sample_family.decode(spec.params, in);
    const SampledPart stored = {std::static_pointer_cast<const Sample>(decoded), part.rows};
    const SampledPart values = tally_as_part(stored, "f", true).value_or(stored);
    ASSERT_TRUE(values.data().whole());
    for (size_t row = 0; row < values.data().size(); ++row)
      tallied[values.data().filter("f")->word(row)] += values.data().counts[row];
  }
  EXPECT_EQ(tallied, truth);
}

INSTANTIATE_TEST_SUITE_P(Sample, SampledJoinTest,
                         ::testing::Values(History::once, History::partitions, History::appended, History::deleted));

TEST(Sample, OneHugeKeyDoesNotCrowdOutTheOthers) {
  Integers keys = range(1, 20000);
  for (uint64_t seed = 1; seed <= 5; ++seed) {
    // The huge key is the one most certain to be sampled by hash.
    const int64_t huge = *std::min_element(
        keys.begin(), keys.end(), [&](int64_t a, int64_t b) { return hash_word(a, seed) < hash_word(b, seed); });
    Integers rows = keys;
    rows.resize(60000, huge);
    const SynopsisPtr sample =
        build_synopsis({{"x", rows}, {"id", range(1, 60000)}}, {Method::sample, {"x"}, {1}, {}, {.sample_rows = 1000}},
                       {.seed = seed, .threads = 2});
    EXPECT_GT(kept_share(as<Sample>(sample).data().keys[0].threshold), 0.01);
  }
}

}  // namespace
}  // namespace synopsis::test
