#include <fmt/format.h>
#include <sched.h>

#include <cmath>
#include <random>
#include <thread>

#include "tests/support/support.h"

namespace synopsis::test {
namespace {

void fill(Warehouse warehouse) {
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::uniform_real_distribution<double> unit;
  Integers parts;
  Integers users;
  Integers items;
  Integers amounts;
  for (int64_t row = 0; row < 240'000; ++row) {
    parts.push_back(row % 3);
    users.push_back(static_cast<int64_t>(std::pow(150'000, unit(random))));
    items.push_back(static_cast<int64_t>(random() % 900));
    amounts.push_back(static_cast<int64_t>(random() % 520) - 20);
  }
  const auto remainders = [](Integers values, int64_t by) {
    for (int64_t& value : values) value %= by;
    return values;
  };
  warehouse.execute(
      "create table f (u key, item key, amount filter); create table us (id key, age filter); "
      "create table items (id key, kind filter)");
  warehouse.roll_in("f", Columns{{"p", parts}, {"u", users}, {"item", items}, {"amount", amounts}},
                    {.build = {.partition_by = "p"}});
  const Integers user_ids = range(0, 150'000);
  const Integers ages = remainders(user_ids, 30);
  warehouse.roll_in("us", Columns{{"id", user_ids}, {"age", ages}}, {.build = {.partition = "all"}});
  const Integers item_ids = range(0, 899);
  const Integers kinds = remainders(item_ids, 4);
  warehouse.roll_in("items", Columns{{"id", item_ids}, {"kind", kinds}}, {.build = {.partition = "all"}});
}

/// From a warehouse with nothing in its cache.
std::vector<double> figures_in(const std::string& path) {
  Warehouse warehouse = Warehouse::open(path);
  std::vector<double> figures;
  for (const char* groups : {"age", "age, kind"}) {
    for (const char* figure : {"count(*)", "sum(amount)", "avg(amount)", "count(distinct u)"}) {
      const std::string query = fmt::format(
          "select {} from f join us on u = us.id join items on item = items.id where amount < 400 group by {}", figure,
          groups);
      const std::vector<Result> results = warehouse.execute(query);
      for (const Answer& answer : results[0].answers)
        figures.insert(figures.end(), {answer.estimate, answer.low, answer.high});
    }
  }
  return figures;
}

TEST(Threads, DoNotChangeTheFiguresOfALargeJoin) {
  const Scratch scratch;
  fill(Warehouse::open(scratch.path("w")));
  std::vector<double> on_one_core;
  std::thread([&] {
    cpu_set_t one = {};
    CPU_SET(sched_getcpu(), &one);
    ASSERT_EQ(sched_setaffinity(0, sizeof one, &one), 0);
    on_one_core = figures_in(scratch.path("w"));
  }).join();
  EXPECT_EQ(on_one_core.size(), 3U * 4 * (30 + 120));
  EXPECT_EQ(figures_in(scratch.path("w")), on_one_core);
}

}  // namespace
}  // namespace synopsis::test
