// Questions with published answers, on data sets that are not part of the project.

#include <nlohmann/json.hpp>
#include <sstream>

#include "tests/support/support.h"

namespace synopsis::test {
namespace {

class PublicData : public WarehouseTest {
 protected:
  void expect_near(const std::string& query, double truth, double share) {
    EXPECT_NEAR(warehouse.query(query).estimate, truth, truth * share) << query;
  }
};

TEST_F(PublicData, PostsBadgesAndVotes) {
  const std::string stats = data_path("stats");
  SKIP_WITHOUT(stats);
  warehouse.roll_in("posts", Files{{stats + "/posts.csv"}},
                    {{.keys = {"OwnerUserId"}}, {.partition_by = "month(CreationDate)"}});
  warehouse.roll_in("badges", Files{{stats + "/badges.csv"}}, {{.keys = {"UserId"}}, {.partition_by = "month(Date)"}});
  for (const char* table : {"votes", "users", "tags", "postLinks"})
    warehouse.roll_in(table, Files{{stats + "/" + table + ".csv"}});
  expect_near("posts.OwnerUserId", 21983, 0.06);
  expect_near("badges.UserId", 25078, 0.06);
  expect_near("posts.OwnerUserId | badges.UserId", 27609, 0.06);
  expect_near("posts.OwnerUserId & badges.UserId", 19452, 0.06);
  expect_near("badges.UserId - posts.OwnerUserId", 5626, 0.06);
  expect_near("posts.OwnerUserId & badges.UserId - votes.UserId", 16032, 0.06);
  expect_near("join(posts p, badges b on p.OwnerUserId = b.UserId) using count_sketch", 3728360, 0.06);
  EXPECT_EQ(exact("join(posts p, badges b on p.OwnerUserId = b.UserId)"), 3728360);
  std::set<std::string> users;
  std::istringstream lines(read_file(stats + "/badges.csv"));
  for (std::string line; std::getline(lines, line);) {
    if (line.find(",2013-05-") != std::string::npos)
      users.insert(line.substr(line.find(','), line.rfind(',') - line.find(',')));
  }
  EXPECT_EQ(exact("badges[2013-05].UserId"), static_cast<double>(users.size()));

  const Profile profile = warehouse.profile();
  for (const Profile::Column& column : profile.columns)
    EXPECT_TRUE(column.column != "Id" || column.likely_key) << column.table;
  std::vector<std::string> foreign;
  for (const Profile::Overlap& overlap : profile.overlaps) {
    const Profile::Column& from = profile.columns[overlap.from];
    const Profile::Column& to = profile.columns[overlap.to];
    EXPECT_FALSE(overlap.likely_foreign_key && !from.column.ends_with("Id")) << from.column;
    if (overlap.likely_foreign_key && to.table == "users" && to.column == "Id")
      foreign.push_back(from.table + "." + from.column);
  }
  EXPECT_THAT(foreign, AllOf(Contains("badges.UserId"), Contains("posts.OwnerUserId")));
}

TEST_F(PublicData, WholeSamplesAnswerEverySubplanExactly) {
  const std::string stats = data_path("stats");
  SKIP_WITHOUT(stats);
  for (const std::string table :
       {"users (Id key, Reputation filter, CreationDate timestamp filter, Views filter, UpVotes filter, DownVotes "
        "filter)",
        "posts (Id key, OwnerUserId key, LastEditorUserId key, PostTypeId filter, CreationDate timestamp filter, Score "
        "filter, "
        "ViewCount filter, AnswerCount filter, CommentCount filter, FavoriteCount filter)",
        "badges (UserId key, Date timestamp filter)", "tags (ExcerptPostId key, Count filter)",
        "votes (PostId key, UserId key, VoteTypeId filter, CreationDate timestamp filter, BountyAmount filter)",
        "postLinks (PostId key, RelatedPostId key, CreationDate filter, LinkTypeId filter)"}) {
    const std::string name = table.substr(0, table.find(' '));
    warehouse.execute("create table " + table + " with (sample_rows = 400000)");
    warehouse.roll_in(name, Files{{(std::filesystem::path(stats) / name).string() + ".csv"}});
  }
  std::istringstream lines(read_file(stats + "/subplans.tsv"));
  lines.ignore(100, '\n');
  size_t queries = 0;
  std::string sql;
  for (double truth = 0; lines >> truth && std::getline(lines, sql); ++queries) ASSERT_EQ(exact(sql), truth) << sql;
  EXPECT_EQ(queries, 672U);
}

TEST_F(PublicData, MessagesByMonth) {
  const std::string file = data_path("graphs/CollegeMsg.txt");
  SKIP_WITHOUT(file);
  warehouse.roll_in("m", Files{.paths = {file}, .columns = {"src", "dst", "t"}},
                    {.build = {.partition_by = "month(t)"}});
  EXPECT_EQ(exact("m[2004-05].src"), 1038);
  EXPECT_EQ(exact("m[2004-06].src"), 740);
  EXPECT_EQ(exact("m[2004-05].src & m[2004-06].src"), 575);
}

TEST_F(PublicData, TwoHopsInWikiVote) {
  const std::string file = data_path("graphs/wiki-Vote.txt");
  SKIP_WITHOUT(file);
  std::vector<std::ostringstream> tenths(10);
  std::istringstream lines(read_file(file));
  size_t count = 0;
  for (std::string line; std::getline(lines, line);) tenths[count++ % 10] << line << '\n';
  std::vector<std::string> pieces;
  for (const std::ostringstream& tenth : tenths)
    pieces.push_back(scratch.write(std::to_string(pieces.size()) + ".txt", tenth.str()));
  const auto hops = [](const std::string& table) {
    return "join(" + table + " a, " + table + " b on a.dst = b.src).(a.src, b.dst)";
  };
  for (const std::string table : {"whole", "split"}) {
    warehouse.execute("track " + hops(table) + " with (sample_rows = 200000)");
    warehouse.execute("track " + table + ".(src, dst)");
    warehouse.roll_in(table, Files{.paths = table == "whole" ? std::vector{file} : pieces, .columns = {"src", "dst"}},
                      {{.keys = {"src", "dst"}}});
  }
  expect_near("join(whole a, whole b on a.dst = b.src)", 4542805, 0.05);
  expect_near(hops("whole"), 1831112, 0.05);
  expect_near(hops("whole") + " - whole.(src, dst)", 1742206, 0.05);
  EXPECT_EQ(warehouse.query(hops("split")).estimate, warehouse.query(hops("whole")).estimate);
}

TEST_F(PublicData, MatrixSquaresAndBasketPairs) {
  SKIP_WITHOUT(data_path("matrices"));
  for (const auto& [name, truth] :
       std::map<std::string, double>{{"west0067", 1061}, {"bcsstk13", 396773}, {"ca-CondMat", 2348875}}) {
    const std::string square =
        "join(" + quote_name(name) + " a, " + quote_name(name) + " b on a.col = b.row).(a.row, b.col)";
    warehouse.execute("track " + square + " with (sample_rows = 200000)");
    warehouse.roll_in(name, Files{{data_path("matrices/" + name + ".mtx")}});
    expect_near(square, truth, 0.05);
  }
  const std::string pairs = "join(chess a, chess b on a.basket = b.basket).(a.item, b.item)";
  warehouse.execute("track " + pairs + " with (sample_rows = 200000, size = 8192)");
  warehouse.roll_in("chess", Files{{data_path("baskets/chess.dat")}});
  EXPECT_EQ(exact(pairs), 5239);
}

TEST_F(PublicData, AwkwardCsvGivesTheValuesOfItsJsonTwin) {
  const std::string folder = data_path("csv");
  SKIP_WITHOUT(folder);
  size_t files = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    std::filesystem::path path = entry.path();
    if (path.extension() != ".csv") continue;
    const std::string name = path.stem();
    warehouse.roll_in(name, Files{{path}}, {.build = {.partition = "csv"}});
    std::string lines;
    for (const auto& object : nlohmann::json::parse(read_file(path.replace_extension(".json"))))
      lines += object.dump() + "\n";
    // Some copies of the CRLF files have had their line ends changed, the ones inside quotes too.
    if (read_file(entry.path()).find('\r') == std::string::npos) {
      for (size_t at = 0; (at = lines.find("\\r\\n")) != std::string::npos;) lines.erase(at, 2);
    }
    roll_text(name, lines, {.build = {.partition = "json"}});
    ++files;
  }
  for (const TableInfo& table : warehouse.tables()) {
    for (const std::string& column : table.columns) {
      const auto set = [&](const char* partition) {
        return quote_name(table.table) + "[" + partition + "]." + quote_name(column);
      };
      EXPECT_EQ(exact("rows((" + set("csv") + " except all " + set("json") + ") union all (" + set("json") +
                      " except all " + set("csv") + "))"),
                0)
          << table.table;
    }
  }
  EXPECT_EQ(files, 11U);
}

}  // namespace
}  // namespace synopsis::test
