#include <random>

#include "engine/families/akmv/akmv.h"
#include "engine/kernels/kernels.h"
#include "engine/values/numbers.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

/// Long enough that the vector loops run, and not only the plain ones that finish them.
constexpr size_t copies = 131;

TEST(Hash, MatchesDataSketchesOnEveryVectorTarget) {
  const std::vector<std::pair<int64_t, uint64_t>> words = {{0, 0x204480c8ee616be5},
                                                           {real_word(-0.0), 0x204480c8ee616be5},
                                                           {1, 0x05a186bdcb7df915},
                                                           {-1, 0x0e7bcfc60df3b26c},
                                                           {real_word(1.0), 0x7ca3d7cae5ced285}};
  const std::vector<std::pair<std::string_view, uint64_t>> texts = {{"1", 0x09c3214c3b07d355},
                                                                    {"a", 0x7b010785521dc117},
                                                                    {"\u00E9", 0x3f01335b66f07ec6},
                                                                    {"The quick brown fox", 0x2b889583d5e6a997}};
  std::set<std::string_view> targets;
  for_each_vector_target([&] {
    SCOPED_TRACE(*targets.insert(vector_target()).first);
    std::vector<uint64_t> out(copies);
    for (const auto& [word, hash] : words) {
      hash_words(Integers(copies, word), default_seed, out.data());
      EXPECT_EQ(out, std::vector(copies, hash));
    }
    for (const auto& [text, hash] : texts) {
      hash_cells(std::vector(copies, text), false, default_seed, out.data());
      EXPECT_EQ(out, std::vector(copies, hash));
    }
    const Spec spec = column_spec("x");
    EXPECT_EQ(as<Akmv>(build_synopsis({{"x", range(1, 10000)}}, spec)).sample().threshold, 0x34f877268e7b53e1U);
    EXPECT_EQ(as<Akmv>(build_synopsis({{"x", range(1, 100000)}}, spec)).sample().threshold, 0x0558ed666c4fb24cU);
  });
  EXPECT_TRUE(targets.contains(vector_target()));
  EXPECT_TRUE(targets.contains("Scalar") || targets.contains("SCALAR") || targets.contains("EMU128") ||
              targets.contains("Emu128"))
      << ::testing::PrintToString(targets);
}

TEST(Hash, AutoCellsAreIntegersOnlyInTheirPlainSpelling) {
  for (const auto& [text, value] : std::map<std::string, int64_t>{{"42", 42},
                                                                  {"42.0", 42},
                                                                  {"-7", -7},
                                                                  {"0", 0},
                                                                  {"-0.0", 0},
                                                                  {"9223372036854775807", INT64_MAX},
                                                                  {"-9223372036854775808", INT64_MIN}}) {
    EXPECT_EQ(auto_integer(text), value) << text;
  }
  for (const char* text :
       {"007", "+7", "42.00", "42.", ".0", "-", "", "1e3", "9223372036854775808", "4 2", "--1", "00.0"}) {
    EXPECT_EQ(auto_integer(text), std::nullopt) << text;
  }
}

TEST(Kernels, HashAnyCellAsThePlainRulesDo) {
  std::mt19937_64 random(1);
  const std::array<std::string_view, 4> alphabets = {"0123456789", "0123456789.-0", "019-:/ \\N", "abc\xC3\xA9\x80"};
  std::vector<std::string> texts = {"\\N", "", "0", "00", "1234-", "9999999999999999", "10000000000000000"};
  while (texts.size() < 40000) {
    const std::string_view alphabet = alphabets[random() % alphabets.size()];
    std::string& text = texts.emplace_back(random() % (random() % 2 == 0 ? 10 : 40), ' ');
    for (char& c : text) c = alphabet[random() % alphabet.size()];
    if (random() % 10 == 0) text += ".0";
  }
  const std::vector<std::string_view> cells(texts.begin(), texts.end());
  for_each_vector_target([&] {
    for (const bool automatic : {true, false}) {
      std::vector<uint64_t> out(cells.size());
      hash_cells(cells, automatic, 7, out.data());
      for (size_t i = 0; i < cells.size(); ++i) {
        const auto integer = automatic ? auto_integer(cells[i]) : std::nullopt;
        const uint64_t expected = cells[i].empty() || cells[i] == "\\N" ? null_hash
                                  : integer                             ? hash_word(*integer, 7)
                                                                        : hash_text(cells[i], 7);
        ASSERT_EQ(out[i], expected) << vector_target() << ' ' << cells[i];
      }
    }
    std::vector<uint64_t> out(copies);
    EXPECT_EQ(hash_cells(std::vector<std::string_view>(copies, "12"), true, 7, out.data()), kind::integer);
    EXPECT_EQ(hash_cells(std::vector<std::string_view>(copies, "012"), true, 7, out.data()), kind::text);
    EXPECT_EQ(hash_cells(std::vector<std::string_view>(copies, ""), false, 7, out.data()), 0);
    EXPECT_EQ(hash_cells(std::vector<std::string_view>(copies, "12"), false, 7, out.data()),
              kind::text | kind::declared_text | kind::numeral_text);
  });
}

TEST(Kernels, FindSeparatorsAndLineEnds) {
  std::mt19937_64 random(2);
  std::string text(5000, ' ');
  for (char& c : text) c = "ab;;\"\r\n\n,"[random() % 9];
  std::vector<uint32_t> expected;
  size_t lines = 0;
  for (uint32_t i = 0; i < text.size(); ++i) {
    if (text[i] != 'a' && text[i] != 'b' && text[i] != ',') expected.push_back(i);
    if (text[i] == '\r' || (text[i] == '\n' && (i == 0 || text[i - 1] != '\r'))) ++lines;
  }
  for_each_vector_target([&] {
    std::vector<uint32_t> offsets(text.size() + kernel_slack);
    offsets.resize(find_separators(text, ';', offsets.data()));
    EXPECT_EQ(offsets, expected);
    EXPECT_EQ(count_lines(text), lines);
  });
}

}  // namespace
}  // namespace synopsis::test
