#include <bitset>
#include <random>
#include <sstream>

#include "engine/sets/theta_format.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

constexpr std::string_view one_and_two = "02030300001acc93020000000000000015f97dcbbd86a105c397fc1281709d1e";

class Theta : public WarehouseTest {
 protected:
  void import(const std::string& table, const std::string& sketch, const std::string& type = "int") {
    warehouse.import_theta(table, "x", sketch, {.partition = "p", .type = type});
  }
};

/// Serial version 4, written a bit at a time from the format's description.
std::string packed_sketch(const std::vector<uint64_t>& hashes, unsigned width) {
  std::string bytes =
      from_hex("010403") + static_cast<char>(width) + from_hex("011acc93") + static_cast<char>(hashes.size());
  std::string bits;
  for (size_t i = 0; i < hashes.size(); ++i)
    bits += std::bitset<64>(hashes[i] - (i == 0 ? 0 : hashes[i - 1])).to_string().substr(64 - width);
  bits.resize((bits.size() + 7) / 8 * 8, '0');
  for (size_t i = 0; i < bits.size(); i += 8) bytes += static_cast<char>(std::stoi(bits.substr(i, 8), nullptr, 2));
  return bytes;
}

TEST_F(Theta, ExportsTheBytesThatDataSketchesWrites) {
  roll("t", "p", {2, 1, 2});
  EXPECT_EQ(warehouse.export_theta("t.x"), from_hex(one_and_two));
  EXPECT_EQ(warehouse.export_theta("t.x - t.x"), from_hex("01030300001ecc93"));
  roll("zero", "p", {0});
  EXPECT_EQ(warehouse.export_theta("zero.x"), from_hex("01030300001acc93e56b61eec8804420"));
  EXPECT_THAT(error_of([&] { warehouse.export_theta("rows(t)"); }), HasSubstr("only one set"));
}

TEST_F(Theta, ImportsBothVersionsRawOrInBase64) {
  roll("ours", "p", {1, 2});
  import("plain", from_hex(one_and_two));
  import("packed", from_hex("0104033d011acc93022d0c35ee5befc8ae3efa70d1dfa7ab80"));
  import("text", "AgMDAAAazJMCAAAAAAAAABX5fcu9hqEF\nw5f8EoFwnR4=\n");
  EXPECT_EQ(exact("ours.x & plain.x & packed.x & text.x"), 2);
  EXPECT_EQ(warehouse.partitions("plain")[0].rows, std::nullopt);
}

TEST_F(Theta, ForeignEmptyAndSingleSketches) {
  auto other = Warehouse::create(scratch.path("other"), 12345);
  for (const char* hex : {"01030300001e0000", "01030300001ecc93"}) {
    other.import_theta("t", "x", from_hex(hex), {.partition = hex});
    EXPECT_EQ(other.query("t.x").high, 0);
  }
  EXPECT_THAT(error_of([&] { other.import_theta("t", "x", from_hex(one_and_two), {.partition = "p"}); }),
              AllOf(HasSubstr("9001"), HasSubstr("12345")));
  import("a", from_hex("01030300001acc93e56b61eec8804420"));
  import("b", from_hex("01030300003acc93e56b61eec8804420"));
  roll("zero", "p", {0});
  EXPECT_EQ(exact("a.x | b.x | zero.x"), 1);
  EXPECT_EQ(exact("a.x & b.x & zero.x"), 1);
}

TEST(ThetaFormat, ReadsEveryGapWidthAndRefusesEveryCut) {
  std::mt19937_64 random(6);
  for (unsigned width = 1; width <= 63; ++width) {
    for (const size_t count : {8, 9}) {
      std::vector<uint64_t> hashes = {uint64_t{1} << (width - 1)};  // The first gap needs the whole width.
      while (hashes.size() < count)
        hashes.push_back(hashes.back() + std::max<uint64_t>(random() >> (64 - std::min(width, 58U)), 1));
      const std::string packed = packed_sketch(hashes, width);
      const HashSample sample = read_theta(packed, default_seed);
      ASSERT_EQ(sample.hashes, hashes) << width;
      ASSERT_EQ(read_theta(write_theta(sample, default_seed), default_seed).hashes, hashes);
      for (size_t cut = 0; cut < packed.size(); ++cut)
        ASSERT_THAT(error_of([&] { read_theta(packed.substr(0, cut), default_seed); }), HasSubstr("cut short"));
    }
  }
}

TEST_F(Theta, AnImportHasNoCounters) {
  import("theirs", from_hex(one_and_two));
  roll("ours", "p", {1, 2});
  for (const char* query : {"theirs.x union all ours.x", "ours.x except all theirs.x", "rows(theirs.x)", "rows(theirs)",
                            "join(theirs a, ours b on a.x = b.x)"}) {
    EXPECT_THAT(error_of([&] { warehouse.query(query); }), AllOf(StartsWith("unanswerable"), HasSubstr("no counters")))
        << query;
  }
  EXPECT_THAT(error_of([&] { roll("theirs", "p", {1}, {.build = {.deletion = true}}); }), HasSubstr("no counters"));
  EXPECT_EQ(exact("join(ours o on o.x in (theirs.x))"), 2);
  EXPECT_THAT(error_of([&] { import("theirs", from_hex(one_and_two)); }), HasSubstr("IfExists::replace"));
}

TEST_F(Theta, NoOverlapNamesTheTypeAsALikelyCause) {
  import("unknown", from_hex(one_and_two), "");
  import("typed", from_hex(one_and_two), "text");
  roll("near", "p", {2, 3});
  roll("far", "p", {8, 9});
  EXPECT_THAT(warehouse.query("unknown.x & far.x").notes, Contains(HasSubstr("the option type")));
  EXPECT_THAT(warehouse.query("join(far f on f.x in (unknown.x))").notes, Contains(HasSubstr("the option type")));
  EXPECT_TRUE(warehouse.query("unknown.x & near.x").notes.empty());
  EXPECT_THAT(error_of([&] { warehouse.query("typed.x & near.x"); }), HasSubstr("would not match"));
}

TEST_F(Theta, ReadsJavaAndCppFiles) {
  const std::string folder = data_path("theta");
  SKIP_WITHOUT(folder);
  std::istringstream lines(read_file(folder + "/expected.tsv"));
  lines.ignore(100, '\n');
  std::string file;
  double estimate = 0;
  size_t retained = 0;
  size_t imported = 0;
  while (lines >> file >> estimate >> retained) {
    const std::string sketch = read_file((std::filesystem::path(folder) / file).string());
    if (sketch[1] < 3) {
      EXPECT_THAT(error_of([&] { import(file, sketch); }), HasSubstr("serial version " + std::to_string(sketch[1])));
      continue;
    }
    import(file, sketch);
    ++imported;
    EXPECT_NEAR(warehouse.query(quote_name(file) + ".x").estimate, estimate, 0.006) << file;
    EXPECT_EQ(read_theta(warehouse.export_theta(quote_name(file) + ".x"), default_seed).size(), retained) << file;
  }
  EXPECT_GE(imported, 30U);
  roll("ours", "p", range(0, 999999));
  EXPECT_EQ(warehouse.query("jaccard(ours.x, \"theta_n1000000_java.sk\".x)").estimate, 1);
}

}  // namespace
}  // namespace synopsis::test
