#include <spawn.h>
#include <sys/wait.h>

#include <csignal>
#include <random>
#include <sstream>
#include <thread>

#include "tests/support/support.h"

namespace synopsis::test {
namespace {

struct Outcome {
  int status = -1;
  std::string out;
  std::string err;
};

class Cli : public ::testing::Test {
 protected:
  ~Cli() override {
    if (server_ != 0) stop_server(SIGKILL);
  }

  /// Runs a line of shell in the scratch directory, with the command on the path.
  pid_t spawn(const std::string& line) const {
    std::string script = "cd '" + scratch.path() + "'; PATH='" +
                         std::filesystem::path(binary_path()).parent_path().string() + "':$PATH; " + line;
    std::array<std::string, 2> words = {"bash", "-c"};
    const std::array<char*, 4> arguments = {words[0].data(), words[1].data(), script.data(), nullptr};
    pid_t process = 0;
    EXPECT_EQ(posix_spawnp(&process, "bash", nullptr, nullptr, arguments.data(), environ), 0);
    return process;
  }

  static int wait_for(pid_t process) {
    int status = 0;
    waitpid(process, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : -1;
  }

  Outcome run(const std::string& line) const {
    const int status = wait_for(spawn("{ " + line + "\n} >.out 2>.err </dev/null"));
    return {status, read_file(scratch.path(".out")), read_file(scratch.path(".err"))};
  }

  std::string output(const std::string& line) const {
    const Outcome outcome = run(line);
    EXPECT_EQ(outcome.status, 0) << line << '\n' << outcome.err;
    return outcome.out;
  }

  /// Returns the address.
  std::string start_server() {
    scratch.write("address", "");
    server_ = spawn("exec synopsis serve w --listen 127.0.0.1:0 >address 2>>log");
    std::string line;
    for (int i = 0; i < 6000 && !(line = read_file(scratch.path("address"))).ends_with('\n'); ++i)
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    EXPECT_THAT(line, StartsWith("listening on tcp://127.0.0.1:")) << read_file(scratch.path("log"));
    return line.substr(13, line.size() - 14);
  }

  int stop_server(int signal) {
    kill(server_, signal);
    return wait_for(std::exchange(server_, 0));
  }

  Scratch scratch;

 private:
  pid_t server_ = 0;
};

TEST_F(Cli, PrintsEachFormat) {
  scratch.write("mon.csv", "user\n1\n2\n3\n");
  EXPECT_THAT(output("printf 'user\\n3\\n4\\n' | synopsis roll-in w v - --partition tue; synopsis roll-in w v mon.csv"),
              HasSubstr("rolled 3 rows into v: 1 partition (mon)"));
  EXPECT_EQ(
      output("synopsis query w --format json 'save s = v.user' 'jaccard(v[mon].user, v[tue].user); jaccard(s - s, s - "
             "s); v[$d].user for each d in v[mon]'"),
      R"({"estimate": 0.25, "low": 0.25, "high": 0.25, "confidence": 0.95, "exact": true, "method": "akmv", "partitions": 2, "notes": []}
{"estimate": null, "low": null, "high": null, "confidence": 0.95, "exact": true, "method": "akmv", "partitions": 2, "notes": []}
{"each": "mon", "estimate": 3, "low": 3, "high": 3, "confidence": 0.95, "exact": true, "method": "akmv", "partitions": 1, "notes": []}
)");
  EXPECT_EQ(
      output("echo 'v.user; s;' | synopsis query w --format csv --confidence 0.9"),
      "estimate,low,high,confidence,exact,method,partitions,notes\n4,4,4,0.9,true,akmv,2,\n4,4,4,0.9,true,akmv,2,\n");
  EXPECT_THAT(output("synopsis list w v --format json"),
              ::testing::ContainsRegex(
                  R"(\{"table": "v", "partition": "mon", "rows": 3, "bytes": [0-9]+, "sampled_rows": 0\})"));
  EXPECT_THAT(output("synopsis roll-in w v mon.csv --replace"), HasSubstr("replaced mon"));
  EXPECT_THAT(output("printf 'v.user\\n  & s;\\nquit\\n' | synopsis shell w"),
              AllOf(HasSubstr("akmv"), HasSubstr(" ms)")));
  EXPECT_THAT(output("synopsis export-theta w s s.sk && base64 s.sk | synopsis import-theta w i x - --partition p && "
                     "synopsis list w i --format json"),
              HasSubstr("\"rows\": null"));
  EXPECT_THAT(
      output("synopsis backup w b && synopsis restore b r && synopsis merge r v '*' --into all && synopsis verify r && "
             "synopsis roll-out r v --keep-last 0"),
      AllOf(HasSubstr("merged 2 partitions"), HasSubstr("no damage"), HasSubstr("rolled 1 partition out of v: all")));
}

TEST_F(Cli, ExitStatusTellsRefusalFromWrongUsage) {
  scratch.write("a.csv", "x,y\n1,2\n3\n");
  for (const char* usage :
       {"", "frobnicate", "query", "roll-in w t", "roll-in w t a.csv --replace --append",
        "roll-in w t a.csv --threads 0", "roll-out w t", "query w t.x --confidence 95", "query w t.x --confidence nan",
        "list w --format xml", "init w --seed -1", "roll-in w t a.csv --batch-id b"}) {
    EXPECT_EQ(run(std::string("synopsis ") + usage).status, 2) << usage;
  }
  for (const char* refusal : {"roll-in w t a.csv", "roll-in w t none.csv", "query w t.x", "list w", "verify w",
                              "roll-out w t p", "list .", "query w -f none.sql"}) {
    const Outcome outcome = run(std::string("synopsis ") + refusal);
    EXPECT_EQ(outcome.status, 1) << refusal;
    EXPECT_THAT(outcome.err, StartsWith("synopsis: "));
    EXPECT_FALSE(std::filesystem::exists(scratch.path("w"))) << refusal;
  }
  output("synopsis roll-in w t a.csv --skip-bad-rows 1 --dry-run; test ! -e w && synopsis init w");
  EXPECT_THAT(
      run("synopsis query w $'describe;\\n  t.x &| t.y'").err,
      HasSubstr(
          "line 2, column 8: expected a set, such as table.column, but found \"|\"\n    t.x &| t.y\n         ^\n"));
  EXPECT_EQ(run("synopsis query w describe >/dev/full").status, 1);
}

TEST_F(Cli, AReportDrawsTheKeysAndBreaksThemDown) {
  scratch.write("a.csv", "day,who,what,land,size\n1,a,x,<b>,1\n1,b,y,<b>,2\n2,a,z,DE,1\n2,a,x,DE,1\n");
  output("synopsis roll-in w t a.csv --partition-by day --key who --filter land,size");
  EXPECT_THAT(output("synopsis report w -"), AllOf(HasSubstr("Retention of t.who"), HasSubstr("Distinct who by t.land"),
                                                   HasSubstr("<td>&lt;b&gt;</td>"), HasSubstr("Distinct who by t.size"),
                                                   Not(HasSubstr("<figcaption>t.what"))));
  EXPECT_THAT(output("synopsis report w - --column t.what --by land"),
              AllOf(HasSubstr("Retention of t.what"), HasSubstr("Rows by t.land"), Not(HasSubstr("by t.size"))));
  EXPECT_EQ(run("synopsis report w - --column nothing").status, 1);
  EXPECT_EQ(run("synopsis report w - --by what").status, 1);
}

TEST_F(Cli, NamesStayText) {
  scratch.write("a.csv", "<script>,=cmd(),\x1B[2Jx,p\n1,1,1,@a\n2,2,2,<b>\n2,3,3,<b>\n");
  output("synopsis roll-in w '<img src=x>' a.csv --partition-by p && synopsis report w page.html");
  const std::string page = read_file(scratch.path("page.html"));
  EXPECT_THAT(page, AllOf(HasSubstr("&lt;script&gt;"), HasSubstr("<svg"), HasSubstr("Retention")));
  for (const char* markup : {"<script", "<img", "<b>", "\x1B"}) EXPECT_THAT(page, Not(HasSubstr(markup)));
  for (const char* format : {"table", "csv", "json"}) {
    EXPECT_THAT(output(std::string("synopsis profile w --format ") + format),
                AllOf(HasSubstr("[2Jx"), Not(HasSubstr("\x1B"))));
  }
  EXPECT_THAT(output("synopsis profile w --format csv; synopsis list w '<img src=x>' --format csv"),
              AllOf(HasSubstr(",'=cmd(),"), HasSubstr(",'@a,")));
}

TEST_F(Cli, CommandsOnOneDirectoryTakeTurns) {
  output(
      "synopsis init w; for i in 1 2 3 4 5 6; do (printf 'x\\n%s\\n' $i | synopsis roll-in w t - --partition p "
      "--append && synopsis query w t.x) & done; wait");
  EXPECT_THAT(output("synopsis query w t.x --format json"), HasSubstr("\"estimate\": 6,"));
}

TEST_F(Cli, AValueIsTheSameByCommandByTcpAndEmbedded) {
  scratch.write("a.csv", "x\na\né\n😀\n");
  output("synopsis roll-in w t a.csv --partition command");
  const std::vector<std::string> texts = {"a", "é", "😀"};
  Warehouse::open(scratch.path("w")).roll_in("t", Columns{{"x", texts}}, {.build = {.partition = "embedded"}});
  const std::string address = start_server();
  output("synopsis roll-in " + address + " t a.csv --partition tcp");
  EXPECT_THAT(output("synopsis query " + address + " t.x --format json"),
              AllOf(HasSubstr("\"estimate\": 3,"), HasSubstr("\"partitions\": 3")));
  EXPECT_THAT(output("synopsis stats " + address + " --format prometheus"),
              AllOf(HasSubstr("# TYPE synopsis_requests_total counter\n"),
                    HasSubstr("synopsis_requests_total{operation=\"commit\"} 1\n")));
  EXPECT_THAT(run("synopsis list w").err, HasSubstr(address));
  EXPECT_EQ(stop_server(SIGTERM), 0);
  EXPECT_THAT(read_file(scratch.path("log")), HasSubstr("rolled into \"t\": 3 rows"));
}

TEST_F(Cli, SmallAppendsSurviveAKill) {
  const std::string address = start_server();
  output("for x in 1 2 2; do printf 'x\\n%s\\n' $x | synopsis roll-in " + address +
         " t - --partition p --append || exit; done");
  stop_server(SIGKILL);
  const Warehouse restarted = Warehouse::open(start_server());
  EXPECT_EQ(restarted.query("t.x").estimate, 2);
  EXPECT_EQ(restarted.query("rows(t)").estimate, 3);
}

/// Appends each value to two partitions at once, with other writes between, until the server is gone.
void append_until_killed(const std::string& address, int64_t lane, int64_t& acknowledged) {
  const std::string table = "t" + std::to_string(lane);
  const Integers parts = {0, 1};
  EXPECT_THAT(error_of([&] {
                Warehouse remote = Warehouse::open(address);
                for (;; ++acknowledged) {
                  const Integers values = {acknowledged, acknowledged};
                  const Columns rows = {{"p", parts}, {"x", values}};
                  remote.roll_in(
                      table, rows,
                      {{.keys = {"x"}}, {.partition_by = "p"}, {IfExists::append, std::to_string(acknowledged)}});
                  remote.roll_in("churn", rows, {{}, {.partition_by = "p"}, {IfExists::replace}});
                  if (acknowledged % 5 == 0) remote.roll_out("churn", {.keep_last = 0});
                }
              }),
              StartsWith("io"));
}

// `tools/dev kills` sets SYNOPSIS_KILLS for a long run.
TEST_F(Cli, KillsUnderLoadLoseNothingAcknowledged) {
  const char* const wanted = std::getenv("SYNOPSIS_KILLS");  // NOLINT(concurrency-mt-unsafe)
  std::mt19937 random(16);
  std::array<int64_t, 2> acknowledged{};
  output("synopsis query w 'create table t0 (x key); create table t1 (x key); create table churn'");
  for (int round = 0; round < (wanted == nullptr ? 5 : std::stoi(wanted)) && !HasFailure(); ++round) {
    {
      const std::string address = start_server();
      const std::jthread first([&] { append_until_killed(address, 0, acknowledged[0]); });
      const std::jthread second([&] { append_until_killed(address, 1, acknowledged[1]); });
      std::this_thread::sleep_for(std::chrono::milliseconds(20 + random() % 200));
      stop_server(SIGKILL);
    }
    const Warehouse found = Warehouse::open(scratch.path("w"), {.read_only = true});
    EXPECT_TRUE(found.verify().damage.empty());
    EXPECT_NE(found.partitions("churn").size(), 1U);
    for (size_t lane = 0; lane < 2; ++lane) {
      const std::string table = "t" + std::to_string(lane);
      const double rows = found.query("rows(" + table + "[0*])").estimate;
      EXPECT_THAT(rows - static_cast<double>(acknowledged[lane]),
                  ::testing::AnyOf(0, 1));  // The last may have landed unacknowledged.
      EXPECT_EQ(found.query("rows(" + table + "[1*])").estimate, rows);
    }
  }
  EXPECT_GT(acknowledged[0] + acknowledged[1], 0);
}

// A block marked `console` is a session: lines after "$ " are run, and the lines that follow must be printed, with
// "..." standing for anything. The pages share nothing but the demo's files.
TEST_F(Cli, TheManualsExamplesRun) {
  size_t commands = 0;
  std::vector<std::filesystem::path> pages = {test_path("../README.md")};
  for (const auto& entry : std::filesystem::directory_iterator(test_path("../docs"))) pages.push_back(entry.path());
  output(test_path("../tools/demo") + " --files-only demo");
  for (const std::filesystem::path& page : pages) {
    if (page.extension() != ".md") continue;
    const std::string folder = page.stem().string() + "-page";
    output("cp -r demo " + folder);
    std::istringstream lines(read_file(page));
    std::string printed;
    bool inside = false;
    for (std::string line; std::getline(lines, line);) {
      if (line.starts_with("```")) {
        inside = line == "```console";
      } else if (inside && line.starts_with("$ ")) {
        for (std::string more; std::count(line.begin(), line.end(), '"') % 2 == 1 && std::getline(lines, more);)
          line += "\n" + more;
        const Outcome outcome = run("cd " + folder + "; " + line.substr(2));
        printed = outcome.out + outcome.err;
        EXPECT_TRUE(outcome.status == 0 || lines.str().compare(lines.tellg(), 10, "synopsis: ") == 0)
            << page << line << printed;
        ++commands;
      } else if (inside) {
        for (size_t start = 0, end = 0; start < line.size(); start = end + 3) {
          end = std::min(line.find("...", start), line.size());
          EXPECT_THAT(printed, HasSubstr(line.substr(start, end - start))) << page;
        }
      }
    }
  }
  EXPECT_GT(commands, 15U);
}

}  // namespace
}  // namespace synopsis::test
