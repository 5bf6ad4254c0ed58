// Damages each file of a warehouse in each way. What opens has every acknowledged write, and the rest says so.

#include <fstream>
#include <set>

#include "tests/support/support.h"

namespace synopsis::test {
namespace {

namespace fs = std::filesystem;

enum class State { killed, closed, backup };
enum class Harm { cut, flipped, zeroed, missing };

constexpr int64_t partitions = 9;
constexpr size_t page = 4096;

int64_t values_in(int64_t partition) { return 700 + partition; }

void roll(Warehouse& warehouse, int64_t partition, IfExists if_exists = IfExists::refuse) {
  const Integers values = range(partition * 1000, partition * 1000 + values_in(partition) - 1);
  warehouse.roll_in(
      "t", Columns{{"x", values}},
      {{}, {.partition = std::to_string(partition)}, {if_exists, if_exists == IfExists::append ? "id" : ""}});
}

void copy_afresh(const std::string& from, const std::string& to) {
  fs::remove_all(to);
  fs::copy(from, to);
}

class Damage : public ::testing::Test {
 protected:
  /// Makes "sound", with writes in two table files and, if it is killed, in its log.
  void make(State state) const {
    Warehouse warehouse = Warehouse::open(scratch.path("live"));
    for (int64_t partition = 0; partition < partitions; ++partition) {
      roll(warehouse, partition, partition == 7 ? IfExists::append : IfExists::refuse);
      if (partition == 1) warehouse.execute("save kept = t[1].x");
      if (partition != 0 && partition != 2) continue;
      warehouse.close();
      warehouse = Warehouse::open(scratch.path("live"));
    }
    if (state == State::closed) warehouse.close();
    state == State::backup ? warehouse.backup(scratch.path("sound"))
                           : fs::copy(scratch.path("live"), scratch.path("sound"));
    copy_afresh(scratch.path("sound"), path);
  }

  /// The last file of "w" whose name has this in it.
  std::string file_with(std::string_view part) const {
    std::string found;
    for (const auto& [name, bytes] : contents(path)) found = name.find(part) != std::string::npos ? name : found;
    return found;
  }

  void harm(const std::string& file, Harm how, size_t at) const {
    std::string bytes = read_file(path + "/" + file);
    if (how == Harm::cut) bytes.resize(at);
    if (how == Harm::flipped) bytes[at] = static_cast<char>(bytes[at] ^ 1 << at % 8);
    const size_t start = at / page * page;
    if (how == Harm::zeroed) std::fill_n(&bytes[start], std::min(page, bytes.size() - start), '\0');
    how == Harm::missing ? void(fs::remove(path + "/" + file)) : void(scratch.write("w/" + file, bytes));
  }

  /// The partitions that answer. None may answer wrongly, or be missing without a word.
  static std::set<std::string> answering(const Warehouse& warehouse, bool may_be_missing) {
    std::set<std::string> names;
    for (int64_t partition = 0; partition < partitions; ++partition) {
      const std::string name = std::to_string(partition);
      const std::string error =
          error_of([&] { EXPECT_EQ(warehouse.query("t[" + name + "].x").estimate, values_in(partition)); });
      if (error == "no error") names.insert(name);
      EXPECT_TRUE(error == "no error" || error.starts_with(may_be_missing ? "not_found" : "damaged")) << error;
    }
    return names;
  }

  /// Whether damage was reported.
  bool check() const {
    const auto before = contents(path);
    std::set<std::string> intact;
    bool reported = true;
    const std::string error = error_of([&] {
      const Warehouse warehouse = Warehouse::open(path, {.read_only = true});
      intact = answering(warehouse, false);
      reported = !warehouse.verify().damage.empty();
    });
    if (error != "no error") {
      EXPECT_THAT(error, ::testing::AnyOf(StartsWith("damaged"), StartsWith("newer_format")));
      EXPECT_EQ(error_of([&] { Warehouse::open(path).execute("save more = t[0].x"); }), error);
    }
    EXPECT_TRUE(reported || intact.size() == partitions);
    if (reported) check_salvage(intact);
    EXPECT_TRUE(contents(path) == before);
    if (reported) return true;
    Warehouse::open(path).execute("save more = t[0].x");
    const Warehouse again = Warehouse::open(path, {.read_only = true});
    EXPECT_EQ(answering(again, false).size(), partitions);
    EXPECT_TRUE(again.verify().damage.empty());
    return false;
  }

  void check_salvage(const std::set<std::string>& intact) const {
    fs::remove_all(scratch.path("saved"));
    const Salvage found = Warehouse::salvage(path, scratch.path("saved"));
    const Warehouse saved = Warehouse::open(scratch.path("saved"), {.read_only = true});
    std::set<std::string> accounted = answering(saved, true);
    EXPECT_TRUE(found.complete || read_file(path + "/LEDGER") != read_file(scratch.path("sound/LEDGER")));
    EXPECT_EQ(accounted.size(), found.partitions);
    EXPECT_TRUE(std::ranges::includes(accounted, intact));
    for (const Verification::Damage& lost : found.lost) EXPECT_TRUE(accounted.insert(lost.partition).second);
    EXPECT_EQ(accounted.erase("") == 0, error_of([&] { saved.query("kept"); }) == "no error");
    EXPECT_EQ(accounted.size(), partitions);
  }

  std::string open_error() const {
    return error_of([&] { Warehouse::open(path); });
  }

  Scratch scratch;
  const std::string path = scratch.path("w");
};

class DamageSweep : public Damage, public ::testing::WithParamInterface<std::tuple<State, Harm>> {};

TEST_P(DamageSweep, GivesEveryWriteOrAReport) {
  const auto [state, how] = GetParam();
  make(state);
  int reports = 0;
  for (const auto& [file, bytes] : contents(scratch.path("sound"))) {
    std::set<size_t> offsets;
    // Spread over the file, and then ever closer to its end, where damage is most like a torn write.
    for (size_t i = 0; i < 16; ++i) offsets.insert(bytes.size() * i / 16);
    for (size_t back = 1; back < bytes.size(); back = back * 2 + 1) offsets.insert(bytes.size() - back);
    if (how == Harm::zeroed) offsets.clear();
    for (size_t at = 0; how == Harm::zeroed && at < bytes.size(); at += page) offsets.insert(at);
    if (how == Harm::missing || file.starts_with("OPTIONS") || file == "IDENTITY") offsets = {0};
    for (const size_t at : offsets) {
      if (bytes.empty() && how != Harm::missing) continue;
      SCOPED_TRACE(file + " at " + std::to_string(at));
      copy_afresh(scratch.path("sound"), path);
      harm(file, how, at);
      EXPECT_EQ(error_of([&] { reports += check() ? 1 : 0; }), "no error");
      if (HasFailure()) return;
    }
  }
  EXPECT_GE(reports, 4);
}

INSTANTIATE_TEST_SUITE_P(Storage, DamageSweep,
                         ::testing::Combine(::testing::Values(State::killed, State::closed, State::backup),
                                            ::testing::Values(Harm::cut, Harm::flipped, Harm::zeroed, Harm::missing)));

TEST_F(Damage, ALostLogIsReportedWithItsPartitions) {
  make(State::killed);
  harm(file_with(".log"), Harm::missing, 0);
  EXPECT_THAT(open_error(), AllOf(StartsWith("damaged"), HasSubstr("6 partitions"), HasSubstr("t[3]")));
  const Salvage found = Warehouse::salvage(path, scratch.path("saved"));
  EXPECT_EQ(found.partitions, 3U);
  // A lost partition's batch id must not make its second roll-in look like a repeat.
  Warehouse saved = Warehouse::open(scratch.path("saved"));
  roll(saved, 7, IfExists::append);
  EXPECT_EQ(saved.query("t[7].x").estimate, values_in(7));
}

TEST_F(Damage, SalvageReadsPastDamageInATableFileAndALog) {
  make(State::killed);
  harm(file_with(".log"), Harm::flipped, 2000);
  EXPECT_GE(Warehouse::salvage(path, scratch.path("from log")).partitions, 3U);
  fs::remove_all(scratch.path("sound"));
  Warehouse::restore(scratch.path("live"), scratch.path("sound"));
  copy_afresh(scratch.path("sound"), path);
  harm(file_with(".sst"), Harm::flipped, 100);  // Among the catalog's records.
  EXPECT_THAT(open_error(), StartsWith("damaged"));
  EXPECT_GE(Warehouse::salvage(path, scratch.path("from table")).partitions, partitions - 2);
}

TEST_F(Damage, AHoleInTheLastUnacknowledgedWriteDropsOnlyThat) {
  make(State::closed);
  Warehouse live = Warehouse::open(scratch.path("live"));
  const std::string ledger = read_file(scratch.path("live/LEDGER"));
  const Integers values = range(1, 9000);
  live.roll_in("torn", Columns{{"x", values}, {"y", values}}, {.build = {.partition = "p"}});
  for (size_t at = 0; at < 40000; at += page) {
    copy_afresh(scratch.path("live"), path);
    harm(file_with(".log"), Harm::zeroed, at);
    EXPECT_THAT(open_error(), HasSubstr("torn[p]"));
    scratch.write("w/LEDGER", ledger);
    EXPECT_FALSE(check());
    EXPECT_EQ(Warehouse::open(path).tables().size(), 1U);
  }
}

TEST_F(Damage, AHoleInTheManifestsLastEditIsPassedOver) {
  make(State::killed);
  const std::string manifest = file_with("MANIFEST");
  // A record's checksum, length and kind, of which only the first sectors reached the disk.
  std::ofstream(path + "/" + manifest, std::ios::app)
      << from_hex("12345678000401") << std::string(600, 'x') << std::string(424, '\0');
  EXPECT_FALSE(check());
}

TEST_F(Damage, WithoutALedgerACutManifestIsStillSeen) {
  fs::copy(test_path("fixtures/format-1/warehouse"), scratch.path("old"));
  {
    Warehouse warehouse = Warehouse::open(scratch.path("old"));
    warehouse.execute("save more = t.id");
  }
  fs::remove(scratch.path("old/LEDGER"));
  scratch.write("old/SYNOPSIS", "synopsis warehouse, format 1\n");
  copy_afresh(scratch.path("old"), path);
  const std::string manifest = file_with("MANIFEST");
  harm(manifest, Harm::cut, fs::file_size(path + "/" + manifest) - 40);
  const auto before = contents(path);
  EXPECT_THAT(open_error(), StartsWith("damaged"));
  EXPECT_TRUE(contents(path) == before);
  const Salvage found = Warehouse::salvage(path, scratch.path("saved"));
  EXPECT_FALSE(found.complete);
  EXPECT_TRUE(found.lost.empty());
  EXPECT_EQ(Warehouse::open(scratch.path("saved")).query("more").estimate,
            Warehouse::open(scratch.path("old")).query("more").estimate);
}

TEST_F(Damage, ALogAndALedgerThatAreBothCutAreSeen) {
  make(State::killed);
  for (const std::string& file : {file_with(".log"), file_with("LEDGER")})
    harm(file, Harm::cut, fs::file_size(path + "/" + file) - 1);
  EXPECT_THAT(open_error(), StartsWith("damaged"));
  EXPECT_FALSE(Warehouse::salvage(path, scratch.path("saved")).complete);
}

TEST_F(Damage, SalvageVouchesForNothingWithoutTheLedger) {
  make(State::killed);
  harm("LEDGER", Harm::missing, 0);
  harm(file_with(".log"), Harm::cut, fs::file_size(path + "/" + file_with(".log")) - 1);
  const Salvage found = Warehouse::salvage(path, scratch.path("saved"));
  EXPECT_EQ(found.partitions, partitions - 1);
  EXPECT_FALSE(found.complete);
}

TEST_F(Damage, SalvageDoesNotGoByAnOldLedger) {
  make(State::closed);
  const std::string ledger = read_file(path + "/LEDGER");
  {
    Warehouse warehouse = Warehouse::open(path);
    roll(warehouse, partitions);
  }
  scratch.write("w/LEDGER", ledger);
  harm(file_with("MANIFEST"), Harm::missing, 0);
  const Salvage found = Warehouse::salvage(path, scratch.path("saved"));
  EXPECT_EQ(found.partitions, partitions + 1);
  EXPECT_FALSE(found.complete);
}

TEST_F(Damage, VerifySeesFilesThatAreRemovedUnderAWriter) {
  for (const std::string part : {".log", "MANIFEST"}) {
    fs::remove_all(path);
    Warehouse warehouse = Warehouse::open(path);
    roll(warehouse, 0);
    EXPECT_TRUE(warehouse.verify().damage.empty());
    harm(file_with(part), Harm::missing, 0);
    ASSERT_EQ(warehouse.verify().damage.size(), 1U);
    warehouse.backup(scratch.path(part));
    EXPECT_EQ(Warehouse::open(scratch.path(part)).query("t.x").estimate, values_in(0));
  }
}

TEST_F(Damage, AWriterMakesARemovedLedgerAnew) {
  Warehouse warehouse = Warehouse::open(path);
  roll(warehouse, 0);
  harm("LEDGER", Harm::missing, 0);
  EXPECT_EQ(warehouse.verify().damage.size(), 1U);
  roll(warehouse, 1);
  EXPECT_TRUE(warehouse.verify().damage.empty());
}

TEST_F(Damage, TheLedgerStaysShort) {
  Warehouse warehouse = Warehouse::open(path);
  std::string columns = "x";
  for (int i = 0; i < 400; ++i) columns += ", " + std::string(200, 'c') + std::to_string(i);
  warehouse.execute("create table t (" + columns + ")");
  for (int i = 0; i < 60; ++i) warehouse.execute("alter table t with (size = " + std::to_string(100 + i) + ")");
  EXPECT_LT(fs::file_size(path + "/LEDGER"), 1'500'000U);
  EXPECT_TRUE(warehouse.verify().damage.empty());
}

}  // namespace
}  // namespace synopsis::test
