// The laws that every family obeys.

#include <rapidcheck.h>

#include <random>

#include "engine/families/akmv/akmv.h"
#include "engine/families/families.h"
#include "engine/kernels/kernels.h"
#include "storage/records.h"
#include "tests/support/engine_support.h"

namespace synopsis::test {
namespace {

using Row = std::tuple<int64_t, int64_t, int64_t>;  // a, b and a weight.

std::vector<Spec> small_specs() {
  const Predicate positive = {Predicate::Op::greater, "b", {{Tag::integer, 3}}};
  return {
      column_spec("a", 16),
      {Method::akmv, {"a", "b"}, {}, positive, {.size = 16}},
      {Method::count_sketch, {"a"}, {1, 0, 1}, {}, {.width = 100, .depth = 3}},
      {Method::count_sketch, {"a", "b", "b"}, {2, 0, 3, 1, 1, 2}, {}, {.width = 16, .depth = 2}},
      {Method::pairs, {"a", "b"}, {1, 2, 1}, {}, {.size = 16, .sample_rows = 16}},
      {Method::pairs, {"b", "a"}, {1, 2, 2}, {}, {.size = 16, .sample_rows = 40}},
      {Method::pairs, {"a", "b"}, {1, 1, 1}, {}, {.size = 16, .sample_rows = 56}},
      {Method::pairs, {"a"}, {1, 1, 0}, {}, {.size = 16, .sample_rows = 16}},
      {Method::two_level, {"a"}, {}, {}, {.size = 16}},
      {Method::jd, {"a", "b"}, {1, 2, 2}, {}, {.size = 16, .sketches = 8}},
      {Method::linear_jd, {"a", "b"}, {1, 2, 1}, {}, {.sketches = 8}},
  };
}

IntegerTable table_of(const std::vector<Row>& rows) {
  IntegerTable table = {{"a", {}}, {"b", {}}, {"w", {}}};
  for (const auto& [a, b, weight] : rows) {
    table[0].second.push_back(a);
    table[1].second.push_back(b);
    table[2].second.push_back(weight);
  }
  return table;
}

std::vector<Row> any_rows(int64_t least_weight) {
  const auto between = [](int64_t low, int64_t high) { return rc::gen::resize(100, rc::gen::inRange(low, high)); };
  return *rc::gen::container<std::vector<Row>>(
      rc::gen::tuple(between(0, 70), between(0, 12), between(least_weight, 4)));
}

std::vector<std::string> records_of(const Partition& partition) {
  std::vector<std::string> records = {std::to_string(partition.digest)};
  for (const auto& [id, entry] : partition.entries)
    records.push_back(encode_entry(entry, default_seed, partition.rows));
  return records;
}

template <typename Property>
void check(Property property) {
  rc::detail::TestParams params;
  params.seed = 20;
  params.maxSuccess = 150;

  const rc::detail::TestResult result = rc::detail::checkTestable(property, rc::detail::TestMetadata(), params);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << report.str();
}

TEST(Laws, AMergeEqualsTheSynopsisOfBothInAnyOrder) {
  check([] {
    const std::vector<Row> first = any_rows(-2);
    const std::vector<Row> second = any_rows(-2);
    const std::vector<Row> third = any_rows(1);
    std::vector<Row> all = third;
    all.insert(all.end(), second.rbegin(), second.rend());
    all.insert(all.end(), first.begin(), first.end());
    const auto built = [](const std::vector<Row>& rows) {
      return build_partition(table_of(rows), small_specs(), {.size = 16, .filter = "b"});
    };
    const Partition two = add_partitions(std::array{built(first), built(second)}, {});
    RC_ASSERT(records_of(add_partitions(std::array{two, built(third)}, {})) == records_of(built(all)));
    RC_ASSERT(records_of(add_partitions(std::array{built(second), built(third), built(first)}, {})) ==
              records_of(built(all)));
  });
}

TEST(Laws, ARecordDecodesToTheSameBytes) {
  check([] {
    std::vector<Spec> specs = small_specs();
    specs.push_back({Method::sample, {"a", "b"}, {1}, {}, {.sample_rows = 32}});
    const Partition partition = build_partition(table_of(any_rows(-2)), specs, {.size = 16, .filter = "b"});
    for (const auto& [id, entry] : partition.entries) {
      const std::string record = encode_entry(entry, 5, partition.rows);
      RC_ASSERT(encode_entry(decode_entry(record, 5, partition.rows), 5, partition.rows) == record);
      RC_ASSERT(error_of([&] { decode_entry(record, 6, partition.rows); }).starts_with("damaged"));
      RC_ASSERT(error_of([&] { decode_entry(record, 5, partition.rows + 1); }).starts_with("damaged"));
    }
  });
}

TEST(Laws, DeletionsLeaveALinearSketchAsIfTheRowsWereNeverThere) {
  check([] {
    const std::vector<Row> kept = any_rows(1);
    std::vector<Row> inserted = any_rows(1);
    std::vector<Row> deleted = inserted;
    for (Row& row : deleted) std::get<2>(row) *= -1;
    inserted.insert(inserted.end(), kept.begin(), kept.end());
    for (const Spec& spec : small_specs()) {
      if (family(spec.method).identity != Identity::by_content_and_params) continue;
      const auto built = [&](const std::vector<Row>& rows) {
        return build_synopsis(table_of(rows), spec, {.filter = "b"});
      };
      RC_ASSERT(bytes_of(family(spec.method).merge(std::array{built(inserted), built(deleted)}, {})) ==
                bytes_of(built(kept)));
    }
  });
}

TEST(Laws, NeitherThreadsNorTheCpuChangeAByte) {
  std::mt19937_64 random(4);
  std::vector<Row> rows(60000);
  for (Row& row : rows) row = {random() % 20000, random() % 50, 1 + random() % 3};
  const IntegerTable table = table_of(rows);
  const std::vector<std::string> expected = records_of(build_partition(table, small_specs()));
  EXPECT_EQ(records_of(build_partition(table, small_specs(), {.threads = 8})), expected);
  for_each_vector_target(
      [&] { EXPECT_EQ(records_of(build_partition(table, small_specs())), expected) << vector_target(); });
}

TEST(Laws, SizeFollowsContent) {
  const IntegerTable ten = {{"x", range(1, 10)}};
  EXPECT_LT(bytes_of(build_synopsis(ten, column_spec("x"))).size(), 100U);
  EXPECT_LT(bytes_of(build_synopsis(ten, {Method::count_sketch, {"x"}, {1, 0, 1}, {}, {.width = 1000000, .depth = 5}}))
                .size(),
            250U);
}

TEST(Laws, CountersDoNotOverflow) {
  const Spec spec = {Method::count_sketch, {"x"}, {1, 0, 1}, {}, {.width = 16, .depth = 1}};
  const int64_t big = int64_t{1} << 61;
  const SynopsisPtr one = build_synopsis({{"x", {7, 7}}, {"w", {big / 2, big / 2}}}, spec);
  EXPECT_EQ(
      bytes_of(family(spec.method).merge(std::vector(2, build_synopsis({{"x", {7}}, {"w", {big / 2}}}, spec)), {})),
      bytes_of(one));
  EXPECT_THAT(error_of([&] { family(spec.method).merge(std::vector(5, one), {}); }), StartsWith("over_limit"));
  EXPECT_THAT(error_of([&] { build_synopsis({{"x", {1, 2}}, {"w", {big, big}}}, spec); }), StartsWith("over_limit"));
}

}  // namespace
}  // namespace synopsis::test
