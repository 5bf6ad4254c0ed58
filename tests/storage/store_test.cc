#include <sstream>
#include <thread>

#include "engine/families/akmv/akmv.h"
#include "storage/keys.h"
#include "storage/records.h"
#include "storage/store.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

size_t bytes_in(const std::string& directory) {
  size_t bytes = 0;
  for (const auto& entry : fs::directory_iterator(directory)) bytes += entry.file_size();
  return bytes;
}

class Storage : public WarehouseTest {
 protected:
  Warehouse open(bool read_only, const std::string& name = "w") const {
    return Warehouse::open(scratch.path(name), {.read_only = read_only, .wait = 0ms});
  }

  /// Flips a bit where `marker` first is in one of the warehouse's files of that kind.
  void flip_bit(std::string_view extension, const std::string& marker) const {
    for (auto [name, bytes] : contents(scratch.path("w"))) {
      const size_t at = bytes.find(marker);
      if (!name.ends_with(extension) || at == std::string::npos) continue;
      bytes[at] ^= 1;
      scratch.write("w/" + name, bytes);
      return;
    }
    FAIL() << "no file holds the marker";
  }
};

TEST_F(Storage, ReadersShareAndAWriterHasItAlone) {
  roll("t", "p", {1});
  EXPECT_THAT(error_of([&] { open(true); }), StartsWith("busy"));
  EXPECT_THAT(error_of([&] { open(false, "./w/../w"); }), StartsWith("busy"));
  warehouse = open(false, "elsewhere");
  Warehouse first = open(true);
  EXPECT_EQ(open(true).query("t.x").estimate, 1);
  EXPECT_THAT(error_of([&] { open(false); }), HasSubstr("the option wait"));
  EXPECT_THAT(error_of([&] { first.execute("drop table t"); }), StartsWith("denied"));
  std::jthread writer([&] { Warehouse::open(scratch.path("w")).execute("drop table t"); });
  first.close();
  writer.join();
  EXPECT_TRUE(open(true).tables().empty());
}

TEST_F(Storage, WritersThatRaceToCreateAllLand) {
  std::vector<std::jthread> writers;
  for (int64_t i = 0; i < 6; ++i) {
    writers.emplace_back([&, i] {
      const Integers value = {i};
      Warehouse handle = Warehouse::open(scratch.path("new"));
      if (i % 2 == 0) handle.roll_in("t", Columns{{"x", value}}, {.build = {.partition = std::to_string(i)}});
    });
  }
  writers.clear();
  EXPECT_EQ(open(true, "new").query("t.x").estimate, 3);
}

TEST_F(Storage, ReadingNeitherCreatesNorChangesAnything) {
  EXPECT_THAT(error_of([&] { open(true, "none"); }), StartsWith("not_found"));
  EXPECT_THAT(error_of([&] { open(false, "none").execute("drop table t"); }), StartsWith("not_found"));
  EXPECT_FALSE(fs::exists(scratch.path("none")));
  roll("t", "p", range(1, 9000));
  warehouse.close();
  const auto before = contents(scratch.path("w"));
  for (int i = 0; i < 3; ++i) EXPECT_TRUE(open(true).verify().damage.empty());
  EXPECT_EQ(contents(scratch.path("w")), before);
}

TEST_F(Storage, OtherDirectoriesAreLeftAlone) {
  const std::string file = scratch.write("notes.txt", "mine");
  EXPECT_THAT(error_of([&] { open(false, ""); }), HasSubstr("not a warehouse"));
  EXPECT_THAT(error_of([&] { open(false, "notes.txt"); }), HasSubstr("is a file"));
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.path()), fs::directory_iterator()), 2);
  EXPECT_EQ(read_file(file), "mine");
}

TEST_F(Storage, ASeedIsFixed) {
  Warehouse::create(scratch.path("seeded"), 7);
  EXPECT_EQ(error_of([&] { Warehouse::create(scratch.path("seeded"), 7); }), "no error");
  EXPECT_THAT(error_of([&] { Warehouse::create(scratch.path("seeded"), 8); }),
              AllOf(StartsWith("conflict"), HasSubstr("seed 7")));
}

TEST_F(Storage, ANewerFormatIsRefusedByName) {
  roll("t", "p", {1});
  warehouse.close();
  scratch.write("w/SYNOPSIS", "synopsis warehouse, format 3\n");
  EXPECT_THAT(error_of([&] { open(false); }), AllOf(StartsWith("newer_format"), HasSubstr("format 3")));
  std::string record = encode(BatchMark{});
  record[record.rfind("\x01\x01") + 1] = 2;  // The one word of its data that is not 0: a tag, and the version.
  EXPECT_THAT(error_of([&] { decode_batch(record); }), StartsWith("newer_format"));
}

TEST_F(Storage, ALostMarkerLineLosesNoData) {
  roll("t", "p", {1});
  warehouse.close();
  scratch.write("w/SYNOPSIS", "");
  open(false);
  EXPECT_EQ(open(true).query("t.x").estimate, 1);
}

TEST_F(Storage, DamageIsReportedAndNeverAnsweredFrom) {
  for (int64_t i = 0; i < 5; ++i) roll("t", "p" + std::to_string(i), range(i * 10000, i * 10000 + 9999));
  warehouse.close();
  flip_bit(".sst", bytes_of(build_synopsis({{"x", range(20000, 29999)}}, column_spec("x"))).substr(9000, 16));
  warehouse = open(false);
  EXPECT_THAT(error_of([&] { warehouse.query("t.x"); }), AllOf(StartsWith("damaged"), HasSubstr("\"p2\"")));
  const Answer intact = warehouse.query("t[p4].x", {.confidence = 0.999});
  EXPECT_TRUE(holds(intact, 10000));
  EXPECT_LT(intact.high - intact.low, 1500);
  const Verification found = warehouse.verify();
  ASSERT_EQ(found.damage.size(), 1U);
  EXPECT_EQ(found.damage[0].partition, "p2");
  EXPECT_THAT(error_of([&] { warehouse.backup(scratch.path("copy")); }), StartsWith("damaged"));
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.path()), fs::directory_iterator()), 1);
}

TEST_F(Storage, DamageInTheLogIsNotTakenForItsEnd) {
  for (const char* name : {"first", "second", "third"}) roll("t", name, {1});
  fs::copy(scratch.path("w"), scratch.path("crashed"));
  warehouse.close();
  fs::remove_all(scratch.path("w"));
  fs::rename(scratch.path("crashed"), scratch.path("w"));
  EXPECT_EQ(open(true).partitions("t").size(), 3U);
  flip_bit(".log", "second");
  EXPECT_THAT(error_of([&] { open(true); }), StartsWith("damaged"));
}

TEST_F(Storage, KeepingTheLastPassesOverTheNullPartition) {
  for (const char* partition : {"2026-03-01", "2026-03-02", "null"}) roll("t", partition, {1});
  EXPECT_THAT(warehouse.roll_out("t", {.keep_last = 1}), ElementsAre("2026-03-01"));
}

TEST_F(Storage, RollingOutGivesTheSpaceBack) {
  for (int64_t i = 0; i < 60; ++i) roll("t", std::to_string(i), range(i * 5000, i * 5000 + 4999));
  const size_t full = bytes_in(scratch.path("w"));
  EXPECT_EQ(warehouse.roll_out("t", {.keep_last = 6}).size(), 54U);
  EXPECT_LT(bytes_in(scratch.path("w")), full / 6);
  warehouse.execute("drop table t");
  EXPECT_LT(bytes_in(scratch.path("w")), full / 40);
}

TEST_F(Storage, ReplacingMuchGivesTheSpaceBack) {
  const RollInOptions options = {{.size = 1 << 20}, {}, {IfExists::replace}};
  const uint64_t bytes = roll("t", "p", range(1, 800'000), options).bytes;
  for (int i = 0; i < 2; ++i) roll("t", "p", range(1, 800'000), options);
  EXPECT_LT(bytes_in(scratch.path("w")), bytes * 5 / 4);
}

TEST_F(Storage, ManyShortCommandsLeaveFewFiles) {
  for (int64_t i = 0; i < 40; ++i) {
    roll("t", std::to_string(i), {i});
    warehouse.close();
    warehouse = open(false);
  }
  EXPECT_LT(contents(scratch.path("w")).size(), 20U);
  EXPECT_EQ(exact("t.x"), 40);
}

TEST_F(Storage, ABackupIsWholeAndIndependent) {
  roll("t", "p", {1, 2}, {.commit = {IfExists::append, "once"}});
  warehouse.execute("save s = t.x; track t[where x > 1].x");
  warehouse.backup(scratch.path("backup"));
  warehouse.execute("drop table t");
  EXPECT_THAT(error_of([&] { warehouse.backup(scratch.path("backup")); }), StartsWith("conflict"));
  Warehouse::restore(scratch.path("backup"), scratch.path("restored/"));
  warehouse = open(false, "restored");
  EXPECT_EQ(exact("s & t.x"), 2);
  EXPECT_TRUE(roll("t", "p", {1, 2}, {.commit = {IfExists::append, "once"}}).repeated);
}

TEST_F(Storage, AHandleThatMayWriteLeavesAnOlderFormatAloneUntilItDoes) {
  fs::copy(test_path("fixtures/format-1/warehouse"), scratch.path("old"));
  const auto before = contents(scratch.path("old"));
  warehouse = open(false, "old");
  EXPECT_EQ(exact("rows(t)"), 400);
  EXPECT_TRUE(warehouse.verify().damage.empty());
  warehouse.close();
  EXPECT_TRUE(contents(scratch.path("old")) == before);
}

// Its tally lists every key of both columns, so neither column's hash is a route to the other's rows.
TEST_F(Storage, IntervalsHoldOnAThinnedSampleOfTheFirstFormat) {
  warehouse = Warehouse::open(test_path("fixtures/format-1/warehouse"), {.read_only = true});
  int misses = 0;
  for (int price = 10; price < 100; price += 10) {
    const Answer answer = warehouse.query("rows(t[where price >= " + std::to_string(price) + "])");
    const double truth = 400 - 4 * price;
    misses += truth < answer.low || truth > answer.high ? 1 : 0;
    EXPECT_LT(answer.high - answer.low, 150);
  }
  EXPECT_LE(misses, 1);
}

// Each released format has a folder here, which is never changed. tests/fixtures/make wrote it.
TEST_F(Storage, EveryReleasedFormatOpensWithItsAnswers) {
  constexpr double two_hop_pairs = 1236;  // In the fixtures' rows, by DuckDB.
  size_t answers = 0;
  for (const auto& fixture : fs::directory_iterator(test_path("fixtures"))) {
    if (!fixture.is_directory()) continue;
    const std::string name = fixture.path().filename();
    fs::copy(fixture.path() / "warehouse", scratch.path(name));
    warehouse = open(false, name);
    EXPECT_TRUE(warehouse.verify().damage.empty());
    // The same rows, built by this release, must add to the stored ones and cancel out again.
    for (const bool deletion : {false, true}) {
      warehouse.roll_in("t", Files{{fixture.path() / "rows.csv"}},
                        {{}, {.partition_by = "p", .deletion = !deletion}, {.if_exists = IfExists::append}});
    }
    for (const bool rebuilt : {true, false}) {
      std::istringstream lines(read_file(fixture.path() / "answers.txt"));
      double expected = 0;
      for (std::string query; lines >> expected && std::getline(lines, query); ++answers) {
        // Estimates from a thinned sample, and of projections, may move between releases.
        const Answer answer = warehouse.query(query);
        if (query.ends_with("using pairs") || query.ends_with("jd")) {
          EXPECT_TRUE(holds(answer, two_hop_pairs)) << name << query;
          EXPECT_LT(answer.high - answer.low, 3 * two_hop_pairs) << name << query;
          continue;
        }
        const double tolerance = !query.ends_with("sample") ? 1e-4 : rebuilt ? 0.5 : 0.15;
        EXPECT_NEAR(answer.estimate, expected, 0.5 + tolerance * expected) << name << query;
      }
      warehouse.close();
      warehouse = Warehouse::open(fixture.path() / "warehouse", {.read_only = true});
    }
  }
  EXPECT_GE(answers, 20U);
}

}  // namespace
}  // namespace synopsis::test
