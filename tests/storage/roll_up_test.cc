#include <deque>
#include <random>

#include "engine/base/natural_order.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/families.h"
#include "query/local_backend.h"
#include "storage/keys.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

/// Keeps the rows of a table of numbered partitions beside the warehouse.
class RollUps : public ::testing::Test {
 protected:
  void SetUp() override { run("create table t (x key) with (size = 512, width = 64, sample_rows = 16)"); }

  Result run(const std::string& statement, const Budget& budget = {}) {
    Result last;
    backend_.execute(statement, {.budget = budget}, [&](Result result) { last = std::move(result); });
    return last;
  }

  void roll(int64_t first, int64_t last, IfExists if_exists = IfExists::refuse) {
    Integers parts;
    Integers values;
    for (int64_t part = first; part <= last; ++part) {
      if (if_exists == IfExists::replace) rows_[part].clear();
      for (int i = 0; i < 300; ++i) {
        parts.push_back(part);
        values.push_back(rows_[part].emplace_back(static_cast<int64_t>(random_() % values_)));
      }
    }
    const BuildOptions options = {.partition_by = "p", .only = {"x"}};
    backend_.commit(build(backend_.plan("t", {}, true), Columns{{"p", parts}, {"x", values}}, options, false),
                    {if_exists});
  }

  Pieces stored() {
    const SnapshotPtr snapshot = backend_.store().snapshot();
    const Table& table = *snapshot->catalog().table("t");
    std::deque<std::string> names;
    PartitionKeys keys;
    for (const StoredPartition& each : snapshot->partitions(table))
      keys.add(names.emplace_back(natural_key(each.name)), each.stamp);
    return snapshot->roll_ups(table, keys);
  }

  size_t pieces_of_all() {
    size_t count = 0;
    for (const Piece& piece : cover(stored(), {0, rows_.size()}, [](const RollUp&) { return true; }))
      count += piece.roll_up ? 1 : piece.count;
    return count;
  }

  /// The estimate that the smallest hashes of the range's own rows give, and whether it is exact.
  std::pair<double, bool> expected(int64_t first, int64_t last, size_t hashes) const {
    std::set<uint64_t> all;
    uint64_t threshold = whole_threshold;
    for (auto part = rows_.lower_bound(first); part != rows_.upper_bound(last); ++part) {
      std::set<uint64_t> own;
      for (const int64_t value : part->second) own.insert(hash_word(value, default_seed));
      if (own.size() > 512) threshold = std::min(threshold, *std::next(own.begin(), 512));
      all.merge(own);
    }
    if (all.size() > hashes) threshold = std::min(threshold, *std::next(all.begin(), static_cast<ptrdiff_t>(hashes)));
    const auto kept = static_cast<double>(std::distance(all.begin(), all.lower_bound(threshold)));
    return {kept / kept_share(threshold), threshold == whole_threshold};
  }

  void check_answers() {
    EXPECT_TRUE(backend_.verify().damage.empty());
    const int64_t end = rows_.rbegin()->first;
    const auto first = static_cast<int64_t>(random_() % (end / 3));
    for (const size_t hashes : {64, 2000, 65536}) {
      const Answer answer =
          run(fmt::format("t[{}..{}].x using akmv with (hashes = {})", first, end - first, hashes)).answers[0];
      const auto [estimate, exact] = expected(first, end - first, hashes);
      EXPECT_NEAR(answer.estimate, estimate, 0.501) << first << " " << hashes;
      EXPECT_EQ(answer.exact, exact);
    }
  }

  std::pair<uint64_t, uint64_t> bytes_of_partitions_and_roll_ups() {
    const SnapshotPtr snapshot = backend_.store().snapshot();
    const Table& table = *snapshot->catalog().table("t");
    std::set<std::string> own;
    for (const StoredPartition& each : snapshot->partitions(table)) {
      for (const uint64_t id : each.synopses) own.insert(keys::synopsis(table.id, id, each.stamp));
    }
    std::pair<uint64_t, uint64_t> bytes;
    snapshot->view().scan(keys::all_synopses, keys::saved_sets, [&](std::string_view key, std::string_view value) {
      (own.contains(std::string(key)) ? bytes.first : bytes.second) += key.size() + value.size();
      return true;
    });
    return bytes;
  }

  Scratch scratch_;
  LocalBackend backend_{scratch_.path("w"), {}, 1 << 24};
  std::map<int64_t, Integers> rows_;
  std::mt19937_64 random_{1};  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  uint64_t values_ = 50'000;
};

TEST_F(RollUps, StayRightThroughEveryKindOfWrite) {
  roll(0, 299);
  for (int step = 0; step < 40 && !HasFailure(); ++step) {
    const int64_t part = std::next(rows_.begin(), static_cast<ptrdiff_t>(random_() % (rows_.size() - 4)))->first;
    const std::string three = fmt::format("{}..{}", part, part + 2);
    if (step % 5 == 0) roll(part, part + 1, IfExists::append);
    if (step % 5 == 1) roll(part, part, IfExists::replace);
    if (step % 5 == 2) roll(rows_.rbegin()->first + 1, rows_.rbegin()->first + 5);
    if (step % 5 == 3) backend_.roll_out("t", {.selector = three});
    if (step % 5 == 4) backend_.merge("t", three, std::to_string(part));
    for (int64_t next = part + 1; step % 5 >= 3 && next <= part + 2; ++next) {
      if (const auto gone = rows_.extract(next); gone && step % 5 == 4)
        rows_[part].insert(rows_[part].end(), gone.mapped().begin(), gone.mapped().end());
    }
    if (step % 5 == 3) rows_.erase(part);
    check_answers();
  }
  EXPECT_LT(pieces_of_all(), rows_.size() / 3);
  const auto [partitions, roll_ups] = bytes_of_partitions_and_roll_ups();
  EXPECT_GT(roll_ups, partitions / 20);
  EXPECT_LT(roll_ups, partitions / 4);
}

TEST_F(RollUps, AreBuiltInWhateverOrderPartitionsCome) {
  Integers order = range(0, 199);
  std::shuffle(order.begin() + 60, order.end(), random_);
  std::reverse(order.begin(), order.begin() + 60);
  for (const int64_t part : order) roll(part, part);
  EXPECT_LT(pieces_of_all(), 60U);
  check_answers();
}

TEST_F(RollUps, KeepAnExactCountExact) {
  values_ = 20'000;
  roll(0, 599);
  const Pieces pieces = stored();
  const RollUp::Kept* kept = pieces[0].roll_up->find(spec_id(column_spec("x")));
  ASSERT_TRUE(kept != nullptr && kept->thinned());
  const Answer answer = run("t.x").answers[0];
  EXPECT_TRUE(answer.exact);
  EXPECT_EQ(answer.estimate, expected(0, 599, 65536).first);
}

TEST_F(RollUps, AddCountSketchesUpToTheSameAnswer) {
  roll(0, 199);
  std::string even = "0";
  std::string odd = "1";
  for (int part = 2; part < 200; ++part) (part % 2 == 0 ? even : odd) += "," + std::to_string(part);
  const auto size = [&](const std::string& selector) {
    return run(fmt::format("join(t[{0}] a, t[{0}] b on a.x = b.x) using count_sketch", selector)).answers[0].estimate;
  };
  const Spec sketch = count_sketch_spec(std::array{SketchAttribute{{"x"}}}, {}, {.width = 64, .depth = 5});
  ASSERT_NE(stored()[0].roll_up->find(spec_id(sketch)), nullptr);
  const double rolled_up = size("0..199");
  backend_.merge("t", even, "0");
  backend_.merge("t", odd, "1");
  EXPECT_EQ(size("0..1"), rolled_up);
}

TEST_F(RollUps, AreBackAtOnceAfterACorrectionInALargeTable) {
  roll(0, 1199);
  const size_t before = pieces_of_all();
  roll(300, 300, IfExists::replace);
  EXPECT_EQ(pieces_of_all(), before);
}

TEST_F(RollUps, GiveADearSumWithAtMostTwiceTheError) {
  run("create table wide (x)");
  Integers parts;
  Integers values;
  for (int64_t row = 0; row < 1'500'000; ++row) {
    parts.push_back(row / 1000);
    values.push_back(row % 300'000);
  }
  backend_.commit(build(backend_.plan("wide", {}, true), Columns{{"p", parts}, {"x", values}},
                        {.partition_by = "p", .only = {"x"}}, false),
                  {});
  const Answer thrifty = run("wide.x").answers[0];
  const Answer full = run("wide.x with (detail = full)").answers[0];
  EXPECT_NEAR(thrifty.estimate / 300'000, 1, 0.025);
  EXPECT_GT(thrifty.high - thrifty.low, 1.2 * (full.high - full.low));
  EXPECT_LT(thrifty.high - thrifty.low, 2.05 * (full.high - full.low));
}

TEST_F(RollUps, KeepTheirEstimateIfFullDetailDoesNotFitTheMemory) {
  std::map<std::string, Integers> cells;
  for (int64_t row = 0; row < 600'000; ++row) {
    cells["p"].push_back(row / 1000);
    for (const char* name : {"a", "b", "c", "d", "e", "f"}) cells[name].push_back(static_cast<int64_t>(random_() % 10));
  }
  Columns columns;
  for (const auto& [name, values] : cells) columns.push_back({name, values});
  run("create table wide (a filter, b filter, c filter, d filter, e filter, f filter)");
  backend_.commit(build(backend_.plan("wide", {}, true), columns, {.partition_by = "p"}, false), {});
  const std::string query = "SELECT COUNT(*) FROM wide WHERE (a + b + c + d + e + f) % 2 = 0";
  const Answer exact = run(query).answers[0];
  ASSERT_TRUE(exact.exact);
  const Answer estimate = run(query + " AND a >= 0", Budget({}, 55'000'000, {})).answers[0];
  EXPECT_FALSE(estimate.exact);
  EXPECT_NEAR(estimate.estimate / exact.estimate, 1, 0.03);
  EXPECT_LT(estimate.high - estimate.low, 0.06 * exact.estimate);
}

TEST_F(RollUps, GoWithTheirPartitions) {
  roll(0, 99);
  backend_.roll_out("t", {.selector = "0..98"});
  EXPECT_LT(bytes_of_partitions_and_roll_ups().second, 100U);
}

TEST_F(RollUps, ComeToATableThatHasNoneWithItsNextWrite) {
  roll(0, 199);
  const std::string copy = scratch_.path("copy");
  std::filesystem::copy(scratch_.path("w"), copy);
  Warehouse::salvage(copy, scratch_.path("salvaged"));
  LocalBackend salvaged(scratch_.path("salvaged"), {}, 1 << 20);
  const auto records = [&] { return salvaged.verify().records; };
  const uint64_t bare = records();
  EXPECT_LT(bare, backend_.verify().records);
  salvaged.roll_out("t", {.selector = "199"});
  EXPECT_GT(records(), bare + 25);
}

class WholePartitions : public WarehouseTest {};

TEST_F(WholePartitions, StoreOnlyTheirSampleAndAnswerAsBefore) {
  const Integers values = range(1, 3000);
  warehouse.execute("create table whole (x key); create table thinned (x key) with (sample_rows = 16)");
  EXPECT_LT(roll("whole", "p", values).bytes, 12 * values.size());
  roll("thinned", "p", values);
  for (const char* table : {"whole", "thinned"}) {
    roll(table, "p", range(2000, 6000), {.commit = {IfExists::append}});
    roll(table, "q", range(1, 10));
  }
  const auto check = [&] {
    for (const char* query : {"{0}.x using akmv", "join({0} a, {0} b on a.x = b.x) using count_sketch"}) {
      EXPECT_EQ(warehouse.query(fmt::format(fmt::runtime(query), "whole")).estimate,
                warehouse.query(fmt::format(fmt::runtime(query), "thinned")).estimate);
    }
    EXPECT_EQ(warehouse.export_theta("whole.x using akmv"), warehouse.export_theta("thinned.x using akmv"));
    EXPECT_TRUE(warehouse.verify().damage.empty());
  };
  check();
  // A deleted value keeps its place in an AKMV, which the rows no longer show.
  for (const char* table : {"whole", "thinned"}) roll(table, "p", range(1, 1500), {.build = {.deletion = true}});
  check();
}

}  // namespace
}  // namespace synopsis::test
