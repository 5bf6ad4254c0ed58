#include "synopsis/server.h"
#include "tests/support/support.h"

namespace synopsis::test {
namespace {

std::string repeated(std::string_view text, int times) {
  std::string out;
  while (times-- > 0) out += text;
  return out;
}

class Sql : public WarehouseTest {
 protected:
  Sql() {
    warehouse.execute("create table t (id int key, name text filter, day date filter, price float filter)");
    roll_text("t", "id,name,day,price\n1,o'x,2026-03-01,1.5\n2,b,2026-03-02,2\n3,b,2026-03-02,\n",
              {.build = {.partition = "a*"}});
  }
};

TEST_F(Sql, PreparedStatementsTakeTypedParametersHereAndOverTcp) {
  const Server server(warehouse, {.listen = "127.0.0.1:0"});
  Warehouse remote = Warehouse::open(server.address());
  for (Warehouse* handle : {&warehouse, &remote}) {
    const Prepared prepared = handle->prepare(
        "SELECT day, SUM(price) AS total FROM t[$4] WHERE name <> $1 AND day >= $2 GROUP BY day LIMIT $3");
    EXPECT_THAT(prepared.description().parameters,
                ElementsAre(ColumnType::text, ColumnType::date, ColumnType::integer, ColumnType::text));
    const std::vector<RowSet::Column>& columns = prepared.description().columns;
    ASSERT_EQ(columns.size(), 2);
    EXPECT_TRUE(columns[0].type == ColumnType::date && !columns[0].estimated && columns[1].name == "total" &&
                columns[1].estimated);
    const Date first = std::chrono::year(2026) / 3 / 1;
    const RowSet rows = prepared.execute({"' OR 1 = 1 --", first, int64_t{1}, "a*"}).rows;
    ASSERT_EQ(rows.rows.size(), 1);
    EXPECT_EQ(rows.rows[0].cells[0].value, Value(first));
    EXPECT_EQ(rows.rows[0].cells[1].high, Value(1.5));
    EXPECT_EQ(prepared.execute({"o'x", "2026-03-01", {}, "a*"}).answers.at(0).each, "2026-03-02");
    EXPECT_TRUE(prepared.execute({{}, first, {}, "a*"}).rows.rows.empty());
    EXPECT_THAT(error_of([&] { prepared.execute({"b", first, {}, "*"}); }), HasSubstr("has no partition \"*\""));
    EXPECT_THAT(error_of([&] { prepared.execute({"b"}); }), HasSubstr("takes 4 parameters"));
    EXPECT_EQ(handle->query("t[where name = $1].id", {.parameters = {"b"}}).estimate, 2);
    EXPECT_THAT(error_of([&] { handle->prepare("SELECT SUM(prize) FROM t"); }), StartsWith("not_found"));
  }
}

TEST_F(Sql, APreparedStatementFollowsItsTablesAndEndsWithItsWarehouse) {
  const Prepared count = warehouse.prepare("SELECT COUNT(*) FROM t WHERE id = $1");
  roll_text("t", "id,name,day,price\n1,c,,\n");
  EXPECT_EQ(count.execute({int64_t{1}}).answers.at(0).estimate, 2);
  warehouse.close();
  EXPECT_THAT(error_of([&] { count.execute({int64_t{1}}); }), HasSubstr("closed"));
}

TEST_F(Sql, NewFormsObeyTheLimits) {
  std::string doubling = "WITH w0 AS (SELECT price AS x FROM t)";
  std::string squaring = doubling;
  for (int i = 1; i < 60; ++i) {
    const std::string name = ", w" + std::to_string(i);
    const std::string last = " w" + std::to_string(i - 1);
    doubling.append(name)
        .append(" AS (SELECT x FROM")
        .append(last)
        .append(" UNION ALL SELECT x FROM")
        .append(last)
        .append(")");
    squaring.append(name).append(" AS (SELECT x * x AS x FROM").append(last).append(")");
  }
  for (const std::string& text : {
           "SELECT " + repeated("(", 100000),
           "SELECT 1" + repeated(" + 1", 5000),
           "SELECT " + repeated("- ", 5000) + "1",
           "SELECT 1" + repeated("::int", 5000),
           "SELECT " + repeated("lower(", 5000),
           "SELECT " + repeated("CASE WHEN ", 5000),
           repeated("SELECT 1 FROM (", 5000),
           "SELECT 1 WHERE " + repeated("EXISTS (SELECT 1 WHERE ", 5000),
           "SELECT COUNT(*) FROM t WHERE " + repeated("(", 60) + "true" + repeated(" BETWEEN true AND true)", 60),
           "SELECT 1" + repeated(" UNION SELECT 1 EXCEPT SELECT 2", 2000),
           "SELECT " + repeated("replace(", 40) + "'aa'" + repeated(", 'a', 'aaaa')", 40),
           doubling + " SELECT COUNT(*) FROM w59",
           squaring + " SELECT SUM(x) FROM w59",
       }) {
    EXPECT_THAT(error_of([&] { warehouse.select(text); }), StartsWith("over_limit")) << text.substr(0, 60);
  }
  EXPECT_EQ(exact("SELECT COUNT(*) FROM t WHERE id IN (0" + repeated(", 1", 15000) + ")"), 1);
  EXPECT_EQ(exact("SELECT COUNT(*) FROM (SELECT id FROM t" + repeated(" UNION ALL SELECT id FROM t", 999) + ") u"),
            3000);
}

TEST_F(Sql, NoLikePatternTakesExponentialTimeAndALongOneCanBeCancelled) {
  roll_text("t", "id,name,day,price\n4," + repeated("a", 2000) + ",,\n");
  EXPECT_EQ(exact("SELECT COUNT(*) FROM t WHERE name LIKE '" + repeated("%a", 500) + "%b'"), 0);
  int polls = 0;
  const QueryOptions options = {.cancelled = [&] { return ++polls > 200; },
                                .parameters = {repeated("a", 4'000'000), "%" + repeated("a", 1'000'000) + "b"}};
  EXPECT_THAT(error_of([&] { warehouse.select("SELECT $1 LIKE $2", options); }), StartsWith("cancelled"));
}

TEST_F(Sql, WhatIsOutsideTheSubsetIsRefusedByName) {
  const std::vector<std::pair<std::string, std::string>> refusals = {
      {"SELECT COUNT(*) OVER () FROM t", "window function"},
      {"SELECT COUNT(*) FROM t a FULL JOIN t b USING (id)", "FULL JOIN"},
      {"SELECT COUNT(*) FROM t a NATURAL JOIN t b", "NATURAL JOIN"},
      {"SELECT COUNT(*) FROM t GROUP BY ROLLUP (name)", "ROLLUP"},
      {"WITH RECURSIVE r AS (SELECT 1) SELECT 1", "WITH RECURSIVE"},
      {"SELECT DISTINCT ON (name) name FROM t", "DISTINCT ON"},
      {"SELECT median(price) FROM t", "median(...)"},
      {"SELECT COUNT(*) FROM t WHERE name ~ 'a'", "regular expression"},
      {"SELECT COUNT(*) FROM t WHERE id = ANY (SELECT id FROM t)", "ANY"},
      {"SELECT COUNT(*) FROM t a WHERE price > (SELECT AVG(price) FROM t WHERE name = a.name)", "correlated"},
      {"SELECT name FROM t LIMIT 3", "selecting rows"},
      {"INSERT INTO t VALUES (1)", "INSERT"}};
  for (const auto& [text, name] : refusals) {
    const std::string& statement = text;
    EXPECT_THAT(error_of([&] { warehouse.execute(statement); }),
                AllOf(StartsWith("bad_input"), HasSubstr(name), HasSubstr("not supported")));
  }
}

}  // namespace
}  // namespace synopsis::test
