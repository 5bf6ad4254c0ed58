#include "engine/families/sample/join_totals.h"
#include "engine/stats/intervals.h"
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

std::vector<FrequentKey> hot_keys(uint64_t seed) {
  std::vector<FrequentKey> keys;
  for (int64_t key = 0; key < 20; ++key) keys.push_back({hash_word(key, seed), static_cast<uint64_t>(400 / (key + 1))});
  return keys;
}

/// How a table's rows get into samples.
enum class History { hot_keys_known, hot_keys_unknown, mixed_partitions, appended, deleted };

std::vector<SynopsisPtr> samples_of(const IntegerTable& table, History history, uint64_t seed) {
  const BuildSettings knowing = {.seed = seed, .size = 16, .hot_keys = hot_keys(seed)};
  const BuildSettings ignorant = {.seed = seed, .size = 16};
  if (history == History::hot_keys_known) return {build_synopsis(table, spec, knowing)};
  if (history == History::hot_keys_unknown) return {build_synopsis(table, spec, ignorant)};
  std::vector parts = {build_synopsis(slice(table, 0, 1400), spec, ignorant),
                       build_synopsis(slice(table, 1400, 2800), spec, knowing),
                       build_synopsis(slice(table, 2800, 3000), spec, knowing)};
  if (history == History::mixed_partitions) return parts;
  const IntegerTable other = make_table(99);
  if (history == History::deleted) parts.push_back(build_synopsis(slice(other, 0, 800), spec, knowing));
  const SynopsisPtr merged = sample_family.merge(parts, {seed, hot_keys(seed)});
  if (history == History::appended) return {merged};
  return {sample_family.merge(std::array{merged, build_synopsis(slice(other, 0, 800, -1), spec, knowing)},
                              {seed, hot_keys(seed)})};
}

SampledRows passing(const SampledTable& table, const Predicate& filter) {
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

TEST_P(SampledJoinTest, IsUnbiasedWithHonestIntervals) {
  const Tables tables = {{"a", make_table(10)}, {"b", make_table(20)}};
  const std::vector<JoinGraph> graphs = {graph_of("join(a, b on a.x = b.y)"),
                                         graph_of("join(a, b on a.x = b.x and a.f < 5 and b.f >= 3)"),
                                         graph_of("join(a, b on a.x = b.x and a.y = b.y)"),
                                         graph_of("join(a p, a q on p.x = q.x and p.y = q.y)"),
                                         graph_of("join(a p, a q on p.x = q.x and p.f < 5 and q.f >= 4)"),
                                         graph_of("join(a p, b q, a r on p.x = q.x and q.y = r.y and q.f < 8)")};
  constexpr uint64_t seeds = 320;
  std::vector<std::vector<double>> estimates(graphs.size());
  std::vector<double> held(graphs.size());
  std::vector<double> truths;
  for (const JoinGraph& graph : graphs) truths.push_back(exact_size(graph, tables));
  for (uint64_t seed = 1; seed <= seeds; ++seed) {
    std::map<std::string, std::vector<SynopsisPtr>> samples;
    for (const auto& [name, table] : tables) samples[name] = samples_of(table, GetParam(), seed);
    for (size_t i = 0; i < graphs.size(); ++i) {
      SampledJoin join = {
          graphs[i].shape, {}, graphs[i].columns, std::vector<std::vector<KeySet>>(graphs[i].columns.size())};
      JoinRows rows;
      for (const Scan& table : graphs[i].tables) {
        join.tables.push_back({table.table->name, {}, table.filtered()});
        for (const SynopsisPtr& sample : samples[table.table->name]) {
          ASSERT_LE(as<Sample>(sample).data().size(), spec.params.sample_rows);
          ASSERT_FALSE(sample->overdrawn(3000));
          join.tables.back().parts.push_back({std::static_pointer_cast<const Sample>(sample)});
        }
        rows.push_back(passing(join.tables.back(), *table.filter));
      }
      const Budget budget;
      const Total sum = JoinTotals(join, budget).total(rows);
      ASSERT_LE(sum.tuples, truths[i]);
      estimates[i].push_back(sum.value);
      const Range interval = sum.interval(0.95);
      held[i] += interval.low <= truths[i] && truths[i] <= interval.high ? 1.0 / seeds : 0;
    }
  }
  for (size_t i = 0; i < graphs.size(); ++i) {
    EXPECT_TRUE(unbiased(estimates[i], truths[i])) << "join " << i;
    EXPECT_GE(held[i], 0.88) << "join " << i;
  }
}

TEST_P(SampledJoinTest, CountsFilteredRowsWithoutBias) {
  const IntegerTable table = make_table(10);
  const Integers& filtered = table[2].second;
  const auto truth =
      static_cast<double>(std::count_if(filtered.begin(), filtered.end(), [](int64_t f) { return f < 3; }));
  std::vector<double> estimates;
  int held = 0;
  for (uint64_t seed = 1; seed <= 200; ++seed) {
    const std::vector<SynopsisPtr> samples = samples_of(table, GetParam(), seed);
    SampledTable sampled = {"a", {}, true};
    for (size_t i = 0; i < samples.size(); ++i)
      sampled.parts.push_back({std::static_pointer_cast<const Sample>(samples[i]), samples.size() == 1 ? 3000.0
                                                                                   : i < 2             ? 1400
                                                                                                       : 200});
    const Total total = TableTotals(sampled).total(passing(sampled, {Predicate::Op::less, "f", {{Tag::integer, 3}}}));
    const Estimate estimate = estimate_filtered_rows(sampled, total, 0.95);
    estimates.push_back(estimate.value);
    held += estimate.low <= truth && truth <= estimate.high ? 1 : 0;
  }
  EXPECT_TRUE(unbiased(estimates, truth));
  EXPECT_GE(held, 180);
}

INSTANTIATE_TEST_SUITE_P(Sample, SampledJoinTest,
                         ::testing::Values(History::hot_keys_known, History::hot_keys_unknown,
                                           History::mixed_partitions, History::appended, History::deleted));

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
