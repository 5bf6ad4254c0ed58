// Fails the Nth call to the disk for every N, through opening, one write and closing.

#include <thread>

#include "engine/values/hash.h"
#include "query/local_backend.h"
#include "tests/storage/faulty_disk.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

using Fault = FaultyDisk::Fault;
enum class Write { roll_in, append, replace, roll_out, merge, drop, save, import, migration, large, rolled_up };
enum class Ending { clean_close, power_loss, torn_by_power_loss, power_loss_after_close };

void roll(LocalBackend& backend, const Integers& parts, const Integers& values, IfExists if_exists) {
  const BuildPlan plan = backend.plan("t", {.keys = {"x"}}, true);
  backend.commit(build(plan, Columns{{"p", parts}, {"x", values}}, {.partition_by = "p"}, false), {if_exists});
}

Integers counting(int64_t count, int64_t divisor = 1) {
  Integers all;
  for (int64_t i = 0; i < count; ++i) all.push_back(i / divisor);
  return all;
}

/// Its synopsis takes more than a log does.
void roll_large(LocalBackend& backend) {
  const BuildPlan plan = backend.plan("large", {.size = 1 << 20}, true);
  static const Delivery rows = build(plan, Columns{{"x", counting(most_logged_bytes / 5)}}, {.partition = "p"}, false);
  EXPECT_GT(backend.commit(rows, {}).bytes, most_logged_bytes);
}

void perform(Write write, LocalBackend& backend) {
  if (write == Write::roll_in) roll(backend, {3, 4}, {30, 40}, IfExists::refuse);
  if (write == Write::append) roll(backend, {1, 2}, {11, 21}, IfExists::append);
  if (write == Write::replace) roll(backend, {1, 1, 2, 2}, {12, 13, 22, 23}, IfExists::replace);
  if (write == Write::roll_out) backend.roll_out("t", {.selector = "1..2"});
  if (write == Write::merge) backend.merge("t", "1..2", "both");
  if (write == Write::drop) backend.execute("drop table t", {}, [](const Result&) {});
  if (write == Write::save) backend.execute("save kept = t.x", {}, [](const Result&) {});
  if (write == Write::migration) backend.execute("save kept = t.id", {}, [](const Result&) {});
  if (write == Write::large) roll_large(backend);
  if (write == Write::rolled_up) roll(backend, {3, 20}, {-1, -2}, IfExists::append);
  if (write == Write::import) backend.import_theta("i", "x", backend.export_theta("t.x", {}), {.partition = "p"});
}

/// A hash of every record.
std::string state_of(LocalBackend& backend) {
  EXPECT_TRUE(backend.verify().damage.empty());
  uint64_t hash = 0;
  const PageSource pages = backend.pages();
  for (Page page = pages(); !page.empty(); page = pages()) {
    for (const auto& [key, value] : page) hash = murmur3(key + value, hash % UINT32_MAX);
  }
  return std::to_string(hash);
}

class Faults : public ::testing::TestWithParam<std::tuple<Write, Fault, Ending>> {
 protected:
  std::unique_ptr<LocalBackend> open(const std::string& name) const {
    return std::make_unique<LocalBackend>(scratch_.path(name), StoreOptions{.env = disk_.env()}, 1 << 20);
  }

  void SetUp() override {
    const bool old = std::get<0>(GetParam()) == Write::migration;
    if (old) std::filesystem::copy(test_path("fixtures/format-1/warehouse"), scratch_.path("start"));
    const auto backend = open("start");
    if (!old) roll(*backend, {0, 1, 2}, {1, 10, 20}, IfExists::refuse);
    if (std::get<0>(GetParam()) == Write::rolled_up)
      roll(*backend, counting(4800, 300), counting(4800), IfExists::append);
    before_ = state_of(*backend);
    std::filesystem::copy(scratch_.path("start"), scratch_.path("base"));  // With the write still in its log.
    perform(std::get<0>(GetParam()), *backend);
    after_ = state_of(*backend);
  }

  /// False once the call lies beyond all that are made.
  bool fail_call(int call) {
    const auto [write, fault, ending] = GetParam();
    std::filesystem::remove_all(scratch_.path("w"));
    std::filesystem::copy(scratch_.path("base"), scratch_.path("w"));
    disk_.arm(call, fault);
    std::unique_ptr<LocalBackend> backend;
    const std::string error = error_of([&, write = write] { perform(write, *(backend = open("w"))); });
    const bool acknowledged = error == "no error";
    const bool unknown = error.find("unknown") != std::string::npos;
    if (backend && !unknown) {
      EXPECT_EQ(state_of(*backend), acknowledged ? after_ : before_) << error;
    }
    if (ending == Ending::power_loss || ending == Ending::torn_by_power_loss) disk_.cut_power();
    backend.reset();
    const bool tripped = disk_.tripped();
    if (ending == Ending::torn_by_power_loss) disk_.tear_unsynced(call);
    ending == Ending::clean_close ? disk_.repair() : disk_.drop_unsynced();
    const std::string state = state_of(*open("w"));
    EXPECT_TRUE(state == (acknowledged ? after_ : before_) || (unknown && state == after_))
        << "call " << call << ": " << error;
    failures_ += acknowledged ? 0 : 1;
    return tripped;
  }

  Scratch scratch_;
  FaultyDisk disk_;
  std::string before_;
  std::string after_;
  int failures_ = 0;
};

TEST_P(Faults, LeaveTheStateBeforeOrAfter) {
  ASSERT_NE(before_, after_);
  int call = 0;
  while (fail_call(call) && !HasFailure()) ++call;
  EXPECT_GT(call, 10);
  EXPECT_GT(failures_, 5);
}

INSTANTIATE_TEST_SUITE_P(
    Storage, Faults,
    ::testing::Combine(::testing::Values(Write::roll_in, Write::append, Write::replace, Write::roll_out, Write::merge,
                                         Write::drop, Write::save, Write::import, Write::migration),
                       ::testing::Values(Fault::once, Fault::for_good, Fault::disk_full),
                       ::testing::Values(Ending::clean_close, Ending::power_loss, Ending::torn_by_power_loss,
                                         Ending::power_loss_after_close)));
INSTANTIATE_TEST_SUITE_P(LargerWrites, Faults,
                         ::testing::Combine(::testing::Values(Write::large, Write::rolled_up),
                                            ::testing::Values(Fault::once, Fault::for_good),
                                            ::testing::Values(Ending::clean_close, Ending::torn_by_power_loss)));

TEST(Faults, ADiskThatFillsWhileSpaceIsGivenBackCostsNoLaterWrite) {
  FaultyDisk disk;
  int acknowledged = 0;
  for (int call = 0;; ++call) {
    const Scratch scratch;
    disk.repair();
    LocalBackend backend(scratch.path("w"), {.env = disk.env()}, 1 << 20);
    roll(backend, {0, 1, 2}, {1, 10, 20}, IfExists::refuse);
    disk.arm(call, Fault::disk_full);
    const bool done = error_of([&] { perform(Write::roll_out, backend); }) == "no error";
    if (!disk.tripped()) break;
    acknowledged += done ? 1 : 0;
    disk.repair();
    EXPECT_EQ(error_of([&] { perform(Write::roll_in, backend); }), "no error") << "call " << call;
    EXPECT_TRUE(!done || backend.partitions("t").size() == 3) << "call " << call;
  }
  EXPECT_GT(acknowledged, 2);
}

TEST(Faults, AFullDiskStillReadsAndWritesAgainOnceThereIsRoom) {
  const Scratch scratch;
  FaultyDisk disk;
  LocalBackend backend(scratch.path("w"), {.env = disk.env()}, 1 << 20);
  roll(backend, {1}, {1}, IfExists::refuse);
  disk.arm(0, Fault::disk_full);
  EXPECT_THAT(error_of([&] { roll(backend, {2}, {2}, IfExists::refuse); }),
              AllOf(StartsWith("io"), HasSubstr("nothing was written")));
  EXPECT_THAT(error_of([&] { roll(backend, {2}, {2}, IfExists::refuse); }), HasSubstr("free space"));
  EXPECT_EQ(backend.partitions("t").size(), 1U);
  disk.repair();
  roll(backend, {2}, {2}, IfExists::refuse);
  EXPECT_EQ(backend.partitions("t").size(), 2U);
}

TEST(Faults, WithManyWriterThreadsEachIsToldTheTruth) {
  constexpr int64_t writers = 6;
  for (int call = 0; call < 90; ++call) {
    const Scratch scratch;
    FaultyDisk disk;
    std::array<std::string, 3 * writers> errors;
    {
      LocalBackend backend(scratch.path("w"), {.env = disk.env()}, 1 << 20);
      roll(backend, {99}, {99}, IfExists::refuse);
      disk.arm(call / 3, std::array{Fault::once, Fault::for_good, Fault::disk_full}[call % 3]);
      std::vector<std::jthread> threads;
      for (int64_t first = 0; first < writers; ++first) {
        threads.emplace_back([&, first] {
          for (int64_t i = first; i < std::ssize(errors); i += writers)
            errors[i] = error_of([&] { roll(backend, {i}, {i}, IfExists::refuse); });
        });
      }
      threads.clear();
      disk.cut_power();
    }
    disk.tear_unsynced(call);
    LocalBackend backend(scratch.path("w"), {}, 1 << 20);
    EXPECT_TRUE(backend.verify().damage.empty());
    std::set<std::string> stored;
    for (const PartitionInfo& each : backend.partitions("t")) stored.insert(each.partition);
    for (size_t i = 0; i < errors.size(); ++i) {
      if (errors[i].find("unknown") != std::string::npos) continue;
      EXPECT_EQ(stored.contains(std::to_string(i)), errors[i] == "no error") << "call " << call << ": " << errors[i];
    }
  }
}

TEST(Faults, ALongReadHoldsUpNeitherReadersNorWritersWhenTheDiskFills) {
  const Scratch scratch;
  FaultyDisk disk;
  LocalBackend backend(scratch.path("w"), {.env = disk.env()}, 1 << 20);
  roll(backend, {1, 2, 3}, {1, 2, 3}, IfExists::refuse);
  backend.roll_out("t", {.selector = "3"});  // Which moves the others into a table file.
  const PageSource slow_backup = backend.pages();
  disk.arm(0, Fault::disk_full);
  EXPECT_THAT(error_of([&] { roll(backend, {4}, {4}, IfExists::refuse); }), HasSubstr("nothing was written"));
  EXPECT_EQ(backend.partitions("t").size(), 2U);
  disk.repair();
  backend.execute("drop table t", {}, [](const Result&) {});
  write_warehouse(scratch.path("copy"), slow_backup, {});
  EXPECT_EQ(Warehouse::open(scratch.path("copy")).query("t.x").estimate, 2);
}

TEST(Faults, ARepeatedBatchIsAcknowledgedOnlyOnceItsLossWouldBeSeen) {
  const Scratch scratch;
  const auto append = [&](Warehouse& warehouse, const std::string& id) {
    const Integers one = {1};
    return warehouse.roll_in("t", Columns{{"x", one}}, {{}, {.partition = "p"}, {IfExists::append, id}});
  };
  Warehouse warehouse = Warehouse::open(scratch.path("w"));
  append(warehouse, "first");
  const std::string behind = read_file(scratch.path("w/LEDGER"));
  append(warehouse, "second");
  warehouse.close();
  scratch.write("w/LEDGER", behind);
  const auto before = last_acknowledged(scratch.path("w"), "w");
  warehouse = Warehouse::open(scratch.path("w"));
  EXPECT_TRUE(append(warehouse, "second").repeated);
  EXPECT_GT(last_acknowledged(scratch.path("w"), "w"), before);
}

}  // namespace
}  // namespace synopsis::test
