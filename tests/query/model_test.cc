// Random expressions, updates and joins against plain exact models.

#include <random>

#include "tests/support/exact_join.h"

namespace synopsis::test {
namespace {

using Bag = std::map<int64_t, int64_t>;

struct Expression {
  std::string text;
  Bag bag;
};

Expression random_expression(const std::vector<Bag>& partitions, std::mt19937_64& random, int depth) {
  if (depth == 0) {
    const size_t first = random() % partitions.size();
    const size_t last = std::min(partitions.size() - 1, first + random() % 2);
    Expression leaf = {"t[" + std::to_string(first) + ".." + std::to_string(last) + "].x", {}};
    for (size_t i = first; i <= last; ++i) {
      for (const auto& [value, count] : partitions[i]) leaf.bag[value] += count;
    }
    return leaf;
  }
  static constexpr std::array operators = {" | ", " & ", " - ", " union all ", " intersect all ", " except all "};
  const size_t op = random() % operators.size();
  Expression left = random_expression(partitions, random, static_cast<int>(random() % depth));
  Expression right = random_expression(partitions, random, static_cast<int>(random() % depth));
  for (const auto& entry : right.bag) left.bag[entry.first];
  Expression out = {"(" + left.text + operators[op] + right.text + ")", {}};
  for (const auto& [value, a] : left.bag) {
    const int64_t b = right.bag[value];
    const std::array<int64_t, 6> counts = {std::min<int64_t>(a + b, 1),
                                           std::min({a, b, int64_t{1}}),
                                           a > 0 && b == 0 ? 1 : 0,
                                           a + b,
                                           std::min(a, b),
                                           a - b};
    if (counts[op] > 0) out.bag[value] = counts[op];
  }
  return out;
}

class Model : public WarehouseTest {
 protected:
  /// Applies random batches to the table and to the model. Every fifth tries to delete too much.
  std::vector<Bag> update(std::mt19937_64& random, uint32_t size, int64_t values) {
    std::vector<Bag> partitions(4);
    for (size_t step = 0; step < 24; ++step) {
      Bag after = partitions[step % 4];
      Integers xs;
      Integers weights;
      for (int64_t i = 0; i < values / static_cast<int64_t>(1 + step % 4 * 3); ++i) {
        const int64_t value = xs.emplace_back(random() % values);
        after[value] += weights.emplace_back(after[value] > 0 && random() % 3 == 0 ? -after[value] : 1 + random() % 3);
      }
      const bool too_much = step % 5 == 4 && size > values;
      if (too_much) weights.back() -= after[xs.back()] + 1;
      const std::string error = error_of([&] {
        warehouse.roll_in(
            "t", Columns{{"x", xs}, {"w", weights}},
            {{.size = size}, {.partition = std::to_string(step % 4), .weight = "w"}, {.if_exists = IfExists::append}});
      });
      EXPECT_THAT(error, StartsWith(too_much ? "conflict" : "no error"));
      std::erase_if(after, [](const auto& entry) { return entry.second == 0; });
      if (!too_much) partitions[step % 4] = after;
    }
    return partitions;
  }

  /// Each query with its true answer.
  static std::vector<std::pair<std::string, double>> questions(const std::vector<Bag>& partitions,
                                                               std::mt19937_64& random) {
    const Expression a = random_expression(partitions, random, 4);
    const Expression b = random_expression(partitions, random, 2);
    double rows = 0;
    double shared = 0;
    double joined = 0;
    for (const auto& [value, count] : a.bag) {
      rows += static_cast<double>(count);
      shared += b.bag.contains(value) ? 1 : 0;
      joined += partitions[0].contains(value) ? static_cast<double>(partitions[0].at(value)) : 0;
    }
    std::vector<std::pair<std::string, double>> out = {
        {a.text, a.bag.size()}, {"rows(" + a.text + ")", rows}, {"join(t[0] on t.x in (" + a.text + "))", joined}};
    if (a.bag.empty()) return out;
    out.emplace_back("jaccard(" + a.text + ", " + b.text + ")",
                     shared / (static_cast<double>(a.bag.size() + b.bag.size()) - shared));
    out.emplace_back("containment(" + a.text + ", " + b.text + ")", shared / static_cast<double>(a.bag.size()));
    return out;
  }
};

TEST_F(Model, WhileEverythingFitsEveryAnswerIsExact) {
  std::mt19937_64 random(11);
  const std::vector<Bag> partitions = update(random, 4096, 60);
  for (int i = 0; i < 400; ++i) {
    for (const auto& [query, truth] : questions(partitions, random)) ASSERT_DOUBLE_EQ(exact(query), truth) << query;
  }
}

TEST_F(Model, OtherwiseIntervalsHoldAndExactMeansExact) {
  std::mt19937_64 random(12);
  double asked = 0;
  double held = 0;
  double narrow = 0;
  for (uint32_t seed = 0; seed < 12; ++seed) {
    warehouse = Warehouse::create(scratch.path(std::to_string(seed)), seed);
    const std::vector<Bag> partitions = update(random, seed % 2 == 0 ? 64 : 256, 1500);
    for (int i = 0; i < 40; ++i) {
      for (const auto& [query, truth] : questions(partitions, random)) {
        const Answer answer = warehouse.query(query);
        ASSERT_TRUE(answer.low >= 0 && answer.low <= answer.estimate && answer.estimate <= answer.high &&
                    std::isfinite(answer.high))
            << query;
        if (answer.exact) {
          ASSERT_DOUBLE_EQ(answer.estimate, truth) << query;
          continue;
        }
        ++asked;
        held += holds(answer, truth) ? 1 : 0;
        narrow += answer.high - answer.low < truth ? 1 : 0;
      }
    }
  }
  EXPECT_GT(asked, 1500);
  EXPECT_GE(held / asked, 0.93);
  EXPECT_GE(narrow / asked, 0.5);
}

TEST_F(Model, AnIntersectionIsNeverAboveAnOperandNorAUnionBelow) {
  std::mt19937_64 random(13);
  const std::vector<Bag> partitions = update(random, 32, 800);
  for (int i = 0; i < 300; ++i) {
    const std::string a = random_expression(partitions, random, 2).text;
    const std::string b = random_expression(partitions, random, 2).text;
    const double alone = warehouse.query(a).estimate;
    EXPECT_LE(warehouse.query(std::string(a).append(" & ").append(b)).estimate, alone) << a << b;
    EXPECT_GE(warehouse.query(std::string(b).append(" | ").append(a)).estimate, alone) << a << b;
  }
}

TEST_F(Model, WholeSamplesAnswerAnyJoinExactly) {
  Tables tables;
  for (const char* name : {"a", "b", "c"}) {
    IntegerTable& table = tables[name] = {
        {"x", skewed(90, 8, name[0], 2)}, {"y", skewed(90, 6, name[0] + 7, 1)}, {"f", skewed(90, 5, name[0] + 14, 1)}};
    warehouse.roll_in(name, Columns{{"x", table[0].second}, {"y", table[1].second}, {"f", table[2].second}},
                      {.table = {.keys = {"x", "y"}, .filters = {"f"}}, .build = {.partition_by = "y"}});
  }
  std::mt19937_64 random(14);
  const auto column = [&](uint64_t table) { return "t" + std::to_string(table) + (random() % 2 == 0 ? ".x" : ".y"); };
  for (int i = 0; i < 300; ++i) {
    std::string from = "a t0";
    std::string on = "t0.f >= " + std::to_string(random() % 3);
    for (uint64_t table = 1, count = 2 + random() % 5; table < count; ++table) {
      const std::string alias = "t" + std::to_string(table);
      from.append(", ").append(1, "abc"[random() % 3]).append(" ").append(alias);
      on.append(" and ").append(column(table)).append(" = ").append(column(random() % table));
      if (random() % 3 == 0) on.append(" and ").append(alias).append(".f < ").append(std::to_string(random() % 5));
    }
    const std::string query = std::string("join(").append(from).append(" on ").append(on).append(")");
    ASSERT_EQ(exact(query), exact_size(graph_of(query), tables)) << query;
  }
  const std::string nested = "join(a, b, c on a.x = b.x and a.y = b.y and c.x = a.x)";  // One key inside another.
  double size = 0;
  for (size_t i = 0; i < size_t{90} * 90; ++i) {
    const bool match = tables["a"][0].second[i / 90] == tables["b"][0].second[i % 90] &&
                       tables["a"][1].second[i / 90] == tables["b"][1].second[i % 90];
    if (match)
      size += static_cast<double>(
          std::count(tables["c"][0].second.begin(), tables["c"][0].second.end(), tables["a"][0].second[i / 90]));
  }
  EXPECT_EQ(exact(nested), size);
}

TEST_F(Model, CachedRangesStayRightThroughWrites) {
  std::mt19937_64 random(15);
  std::map<int64_t, std::set<int64_t>> model;
  Integers parts;
  Integers values;
  for (int64_t i = 0; i < 6000; ++i) model[parts.emplace_back(i / 2)].insert(values.emplace_back(random() % 5000));
  warehouse.roll_in("t", Columns{{"p", parts}, {"x", values}}, {.build = {.partition_by = "p"}});
  for (int64_t step = 0; step < 40; ++step) {
    const auto touched = static_cast<int64_t>(random() % 3000);
    if (step % 3 == 0 && model.erase(touched) > 0) {
      warehouse.roll_out("t", {.selector = std::to_string(touched)});
    } else {
      roll("t", std::to_string(touched), {10000 + step},
           {.commit = {.if_exists = step % 3 == 1 ? IfExists::append : IfExists::replace}});
      if (step % 3 != 1) model[touched].clear();
      model[touched].insert(10000 + step);
    }
    for (const auto& [first, last] :
         {std::pair<int64_t, int64_t>(0, 2999), {random() % 1500, 1500 + random() % 1500}}) {
      std::set<int64_t> all;
      for (auto part = model.lower_bound(first); part != model.upper_bound(last); ++part)
        all.insert(part->second.begin(), part->second.end());
      ASSERT_EQ(exact("t[" + std::to_string(first) + ".." + std::to_string(last) + "].x"),
                static_cast<double>(all.size()));
    }
  }
}

}  // namespace
}  // namespace synopsis::test
