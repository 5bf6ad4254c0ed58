#include "engine/families/sample/cube/cube.h"

#include <random>
#include <set>

#include "engine/families/families.h"
#include "engine/families/sample/estimators/cube_parts.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

const Spec spec = {Method::sample, {"k", "land", "kind", "x"}, {1}, {}, {.sample_rows = 750, .sample_bytes = 6000}};

/// Each land has half the rows of the one before.
IntegerTable events(size_t rows, uint64_t seed) {
  std::mt19937_64 random(seed);
  IntegerTable table = {{"k", {}}, {"land", {}}, {"kind", {}}, {"x", {}}};
  for (size_t row = 0; row < rows; ++row) {
    table[0].second.push_back(static_cast<int64_t>(random() % 3000));
    table[1].second.push_back(std::countr_zero(random() | 512));
    table[2].second.push_back(random() % 10 == 0 ? 1 : 0);
    table[3].second.push_back(static_cast<int64_t>(random() % 100000));
  }
  return table;
}

const Cube& crossed(const SynopsisPtr& sample) { return as<Sample>(sample).data().cubes->at(1); }

TEST(Cubes, EveryCellsKeysAreUnbiasedAfterAMerge) {
  const std::array tables = {events(6000, 1), events(2000, 2)};
  std::map<std::pair<int64_t, int64_t>, std::set<int64_t>> truths;
  for (const IntegerTable& table : tables) {
    for (size_t row = 0; row < table[0].second.size(); ++row)
      truths[{table[1].second[row], table[2].second[row]}].insert(table[0].second[row]);
  }
  std::map<std::pair<int64_t, int64_t>, std::vector<double>> estimates;
  for (uint64_t seed = 1; seed <= 200; ++seed) {
    const std::array parts = {build_synopsis(tables[0], spec, {seed}), build_synopsis(tables[1], spec, {seed})};
    const SynopsisPtr sample = family(Method::sample).merge(parts, {seed});
    ASSERT_LE(bytes_of(sample).size(), spec.params.sample_bytes);
    const Cube& cube = crossed(sample);
    const Cube::KeySets& keys = cube.keys.at(0);
    for (uint32_t cell = 0; cell < cube.size(); ++cell) {
      estimates[{cube.dimension("land")->values.word(cell), cube.dimension("kind")->values.word(cell)}].push_back(
          static_cast<double>(keys.of_cell(cell).size()) / kept_share(keys.thresholds[cell]));
    }
  }
  ASSERT_EQ(estimates.size(), truths.size());
  for (const auto& [cell, keys] : truths)
    EXPECT_TRUE(unbiased(estimates[cell], static_cast<double>(keys.size()))) << cell.first << ", " << cell.second;
}

TEST(Cubes, DamagedBytesAreRefusedOrSafeToUse) {
  const SynopsisPtr sample = build_synopsis(events(3000, 1), spec);
  const std::string sound = bytes_of(sample);
  size_t refused = 0;
  for (size_t at = sound.size() - encoded_size(*as<Sample>(sample).data().cubes) - 1; at < sound.size(); ++at) {
    std::string bytes = sound;
    bytes[at] = static_cast<char>(bytes[at] ^ 1 << at % 8);
    const std::string error = error_of([&] {
      ByteReader in(bytes);
      const SynopsisPtr decoded = family(Method::sample).decode(spec.params, in);
      const SampledPart part = {std::static_pointer_cast<const Sample>(decoded), 3000};
      for (size_t i = 0; part.data().cubes && i < part.data().cubes->size(); ++i) {
        const Cube& cube = part.data().cubes->at(i);
        for (const Cube::Sums& sums : cube.sums) sums_as_part(part, cube, {}, sums);
      }
      bytes_of(family(Method::sample).merge(std::array{decoded, sample}, {}));
    });
    refused += error == "no error" ? 0 : 1;
    EXPECT_THAT(error, ::testing::AnyOf("no error", StartsWith("damaged"), StartsWith("over_limit"))) << at;
  }
  EXPECT_GT(refused, 100U);
}

}  // namespace
}  // namespace synopsis::test
