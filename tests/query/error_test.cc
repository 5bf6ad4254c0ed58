#include "synopsis/server.h"
#include "tests/support/support.h"

namespace synopsis::test {
namespace {

Error thrown_by(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error;
  }
  return {ErrorCode::internal, "nothing was thrown"};
}

std::string shouted(std::string_view option, std::string_view value) {
  return "<" + std::string(option) + ":" + std::string(value) + ">";
}

class Errors : public WarehouseTest {};

TEST_F(Errors, ABadCellHasItsFileLineCauseAndHint) {
  warehouse.execute("create table t (d date)");
  const Error error = thrown_by([&] { roll_text("t", "n,d\n1,2026-01-01\n2,01/02/2026\n"); });
  EXPECT_EQ(error.code(), ErrorCode::bad_input);
  EXPECT_THAT(error.place().name, ::testing::EndsWith("in.csv"));
  EXPECT_EQ(error.place().line, 3);
  EXPECT_THAT(error.cause(), AllOf(HasSubstr("01/02/2026"), Not(HasSubstr("date_order"))));
  EXPECT_EQ(error.hint(), R"(say which with date_order = "dmy" or date_order = "mdy")");
  EXPECT_EQ(error.hint(shouted), "say which with <date_order:dmy> or <date_order:mdy>");
  EXPECT_EQ(error.what(), error.place().name + ":3: " + error.cause() + "; " + error.hint());
}

TEST_F(Errors, UsersTextIsNeverTakenForAnOptionOrAHint) {
  warehouse.execute("create table t (n int)");
  const Error error = thrown_by([&] { roll_text("t", "m,n\n1,\"`replace`; \x01wait\x02\"\n"); });
  EXPECT_THAT(error.cause(shouted), HasSubstr("`replace`; \\x01wait\\x02"));
  EXPECT_THAT(error.hint(), StartsWith("fix the cell"));
}

TEST_F(Errors, TheFieldsAndTheWordingOfNotesCrossTheNetwork) {
  roll("t", "p", {1});
  const Server server(warehouse, {.listen = "127.0.0.1:0"});
  Warehouse remote = Warehouse::open(server.address(), {.wording = shouted});
  const Error syntax = thrown_by([&] { remote.query("t.x &\n  & t.x"); });
  EXPECT_EQ(std::pair(syntax.place().line, syntax.place().column), (std::pair<uint64_t, uint64_t>(2, 3)));
  const Integers again = {2};
  const Error conflict = thrown_by([&] { remote.roll_in("t", Columns{{"x", again}}, {.build = {.partition = "p"}}); });
  EXPECT_EQ(conflict.hint(shouted), "give <replace:> or <append:>");
  EXPECT_THAT(remote.execute("track t[where x > 0].x")[0].message, HasSubstr("again with <replace:>"));
  EXPECT_THAT(warehouse.execute("track t[where x > 1].x")[0].message, HasSubstr("IfExists::replace"));
}

TEST_F(Errors, AWriteThatIsCutOffHasAnUnknownOutcome) {
  const Server server(warehouse, {.listen = "127.0.0.1:0"});
  Warehouse remote = Warehouse::open(server.address());
  // Another write holds the warehouse, so the server cannot answer before the client gives up.
  roll("t", "p", {1});
  std::optional<Error> cut;
  warehouse.execute(
      "save s = t.x", {.cancelled = [&, calls = 0]() mutable {
        if (++calls == 2)
          cut = thrown_by(
              [&] { remote.execute("create table u", {.cancelled = [polls = 0]() mutable { return ++polls > 1; }}); });
        return false;
      }});
  ASSERT_TRUE(cut);
  EXPECT_EQ(cut->code(), ErrorCode::cancelled);
  EXPECT_EQ(cut->precise_code(), ErrorCode::outcome_unknown);
  EXPECT_EQ(thrown_by([&] { remote.query("t.y"); }).precise_code(), ErrorCode::not_found);
}

}  // namespace
}  // namespace synopsis::test
