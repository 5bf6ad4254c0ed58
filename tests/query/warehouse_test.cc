#include <atomic>
#include <thread>

#include "tests/support/support.h"

namespace synopsis::test {
namespace {

using Library = WarehouseTest;

TEST_F(Library, AValueIsTheSameAtEveryWidthAndInEverySpelling) {
  const std::vector<int32_t> narrow = {1, 2, 3};
  const std::vector<double> reals = {1, 2, 3};
  warehouse.roll_in("t", Columns{{"x", narrow}}, {.build = {.partition = "int32"}});
  warehouse.roll_in("t", Columns{{"x", reals}}, {.build = {.partition = "double"}});
  roll("t", "int64", {1, 2, 3});
  roll_text("t", "x\n1\n2\n3\n", {.build = {.partition = "text"}});
  roll_text("t", "x\n1.0\n2.0\n3.0\n", {.build = {.partition = "decimal"}});
  EXPECT_EQ(exact("t.x"), 3);
  EXPECT_EQ(exact("t[int32].x & t[int64].x & t[double].x & t[text].x & t[decimal].x"), 3);
}

TEST_F(Library, UnsignedValuesKeepTheirMeaning) {
  const std::vector<uint32_t> narrow = {4294967295};
  const std::vector<uint64_t> wide = {UINT64_MAX, 4294967295};
  warehouse.roll_in("t", Columns{{"x", narrow}}, {.build = {.partition = "uint32"}});
  roll("t", "signed", {-1});
  EXPECT_EQ(exact("t.x"), 2);
  warehouse.roll_in("t", Columns{{"x", wide}}, {.build = {.partition = "uint64"}});
  roll_text("t", "x\n18446744073709551615\n");
  EXPECT_EQ(exact("t.x"), 3);
}

TEST_F(Library, AValueWhoseHashIsZeroIsCounted) {
  warehouse = Warehouse::create(scratch.path("eight"), 8);  // MurmurHash3 of the integer 0 is 0 under this seed.
  roll("t", "words", range(0, 99));
  std::string text = "x\n";
  for (const int64_t value : range(0, 99)) text += std::to_string(value) + "\n";
  roll_text("t", text, {.build = {.partition = "cells"}});
  EXPECT_EQ(exact("t[words].x & t[cells].x"), 100);
}

TEST_F(Library, ValidityMarksNulls) {
  const Integers values = {1, 2, 3};
  const std::vector<uint8_t> valid = {0, 1, 0};
  warehouse.roll_in("t", Columns{{"x", values, valid}}, {.build = {.partition = "p"}});
  EXPECT_EQ(exact("rows(t.x)"), 1);
  EXPECT_EQ(warehouse.profile().columns.at(0).nulls, 2);
  EXPECT_THAT(error_of([&] {
                warehouse.roll_in("t", Columns{{"x", values}, {"y", std::span(values).first(2)}},
                                  {.build = {.partition = "q"}});
              }),
              HasSubstr("\"y\" has 2 values"));
}

TEST_F(Library, ThreadsChangeNothing) {
  for (const unsigned threads : {1, 8}) {
    roll("t", std::to_string(threads), range(1, 100000), {.build = {.threads = threads}});
    EXPECT_NEAR(warehouse.query("t[" + std::to_string(threads) + "].x").estimate, 98045.91, 0.005);
  }
  EXPECT_EQ(warehouse.export_theta("t[1].x"), warehouse.export_theta("t[8].x"));
}

TEST_F(Library, AHigherConfidenceWidensTheInterval) {
  roll("t", "p", range(1, 50000));
  roll("u", "p", range(20001, 90000));
  const Answer loose = warehouse.query("t.x & u.x", {.confidence = 0.5});
  const Answer strict = warehouse.query("t.x & u.x", {.confidence = 0.9999});
  EXPECT_EQ(loose.estimate, strict.estimate);
  EXPECT_GT(strict.high - strict.low, 5 * (loose.high - loose.low));
  EXPECT_THAT(error_of([&] { warehouse.query("t.x", {.confidence = 95}); }), StartsWith("bad_input"));
}

TEST_F(Library, TwoLevelSurvivesDeletingAllButAThousandth) {
  warehouse.execute("track t.x using two_level");
  roll("t", "p", range(1, 1000000));
  roll("t", "p", range(1001, 1000000), {.build = {.deletion = true}});
  const Answer answer = warehouse.query("t.x");
  EXPECT_EQ(answer.method, "two_level");
  EXPECT_NEAR(answer.estimate, 1000, 50);
}

TEST_F(Library, PartsAreBuiltElsewhereAndCommittedOnce) {
  const Definition definition = Definition::parse(warehouse.definition("t", {.keys = {"x"}}).serialize());
  std::vector<Parts> pieces;
  for (const int64_t start : {1, 30001}) {
    const Integers values = range(start, start + 29999);
    Integers parity = values;
    for (int64_t& value : parity) value %= 2;
    for (const Parts& piece :
         Parts::build(definition, Columns{{"x", values}, {"p", parity}}, {.partition_by = "p"}).split())
      pieces.push_back(Parts::parse(piece.serialize()));
  }
  const Parts all = Parts::merge(definition, pieces);
  EXPECT_THAT(all.partitions(), ElementsAre("0", "1"));
  EXPECT_EQ(warehouse.commit(all, {IfExists::append, "job"}).rows, 60000U);
  EXPECT_TRUE(warehouse.commit(all, {IfExists::append, "job"}).repeated);
  roll("direct", "p", range(1, 60000));
  EXPECT_EQ(warehouse.export_theta("t.x with (hashes = 4096)"), warehouse.export_theta("direct.x"));
  warehouse.execute("track t.(x, p)");
  EXPECT_THAT(error_of([&] { warehouse.commit(all, {IfExists::replace}); }),
              AllOf(StartsWith("conflict"), HasSubstr("definition")));
  EXPECT_THAT(error_of([&] { Parts::parse(all.serialize().substr(0, 999)); }), StartsWith("damaged"));
}

TEST_F(Library, QueriesSeeOneSnapshotWhileOthersWrite) {
  const Integers parts = {0, 1};
  const auto append = [&](int64_t value) {
    const Integers values = {value, value};
    warehouse.roll_in("t", Columns{{"p", parts}, {"x", values}},
                      {{.keys = {"x"}}, {.partition_by = "p"}, {.if_exists = IfExists::append}});
  };
  append(0);
  std::atomic<int> writing = 3;
  std::vector<std::jthread> threads;
  for (const int64_t first : {1, 1001}) {
    threads.emplace_back([&, first] {
      for (const int64_t value : range(first, first + 39)) append(value);
      --writing;
    });
  }
  threads.emplace_back([&] {
    for (int i = 0; i < 10; ++i) {
      roll("t", "passing", {7});
      EXPECT_THAT(warehouse.roll_out("t", {.selector = "passing"}), ElementsAre("passing"));
    }
    --writing;
  });
  for (int i = 0; i < 2; ++i) {
    threads.emplace_back([&] {
      while (writing > 0) {
        EXPECT_EQ(exact("jaccard(t[0].x, t[1].x)"), 1);
        EXPECT_GT(warehouse.query("join(t[0] a, t[1] b on a.x = b.x) using sample").estimate, 0);
        std::this_thread::yield();
      }
    });
  }
  threads.clear();
  EXPECT_EQ(exact("t.x"), 81);
}

TEST_F(Library, LimitsRefuseQuicklyAndLongChainsWork) {
  roll("t", "p", {1, 2});
  const auto repeated = [](std::string_view text, int times) {
    std::string out;
    while (times-- > 0) out += text;
    return out;
  };
  EXPECT_EQ(exact(repeated("(", 200) + "t.x" + repeated(")", 200)), 2);
  EXPECT_EQ(exact("t.x" + repeated(" | t.x & t.x", 4000)), 2);
  EXPECT_EQ(exact("rows(t.x" + repeated(" union all t.x", 4000) + ")"), 8002);
  for (const std::string& text :
       {repeated("(", 100000), "t.x" + repeated("|t.x", 30000), "rows(t[where " + repeated("not ", 100000) + "x = 1])",
        "t.x" + repeated(" union all t.x except all t.x", 3000),
        "t[where x = '" + std::string(2 << 20, 'a') + "'].x"}) {
    EXPECT_THAT(error_of([&] { warehouse.query(text); }), StartsWith("over_limit"));
  }
  EXPECT_THAT(error_of([&] { roll(std::string(300, 'n'), "p", {1}); }), StartsWith("over_limit"));
  const Integers many = range(0, 100000);
  EXPECT_THAT(error_of([&] {
                warehouse.roll_in("u", Columns{{"x", many}}, {.build = {.partition_by = "x"}});
              }),
              HasSubstr("at most 100000 partitions"));
}

TEST_F(Library, QueryOnlyReadsAndAClosedHandleThrows) {
  roll("t", "p", {1});
  EXPECT_THAT(error_of([&] { warehouse.query("drop table t"); }), StartsWith("denied"));
  EXPECT_THAT(error_of([&] { warehouse.query("t.x; t.x"); }), HasSubstr("use execute"));
  EXPECT_THAT(error_of([&] { warehouse.query("t.x", {.cancelled = [] { return true; }}); }), StartsWith("cancelled"));
  warehouse.close();
  EXPECT_THAT(error_of([&] { warehouse.tables(); }), HasSubstr("closed"));
}

TEST_F(Library, AnyNameCanBeQuoted) {
  for (const std::string name :
       {"plain", "two words", "it's \"odd\"", "1st", "a.b]", "last 2", "*", "\x1B[2J", "Ünï\u00A0"}) {
    const Integers values = {1, 2};
    warehouse.roll_in(name, Columns{{name, values}}, {.build = {.partition = name}});
    EXPECT_EQ(exact(quote_name(name) + "[" + quote_partition(name) + "]." + quote_name(name)), 2);
  }
}

}  // namespace
}  // namespace synopsis::test
