// Runs tests/scripts/*.test, whose format is in tests/scripts/README.md.

#include <cmath>
#include <sstream>

#include "synopsis/server.h"
#include "tests/support/support.h"

namespace synopsis::test {
namespace {

enum class Mode { embedded, reopened, served };

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::istringstream in(text);
  for (std::string part; std::getline(in, part, separator);) parts.push_back(part);
  return parts;
}

/// A line of CSV in which {a..b} stands for as many lines, and {i%n} for the counter's remainder.
std::string expand(const std::string& line) {
  const size_t dots = line.find("..");
  const size_t open = line.rfind('{', dots);
  if (dots == std::string::npos || open == std::string::npos) return line + "\n";
  std::string lines;
  for (int64_t i = std::stoll(line.substr(open + 1)), last = std::stoll(line.substr(dots + 2)); i <= last; ++i) {
    for (size_t at = 0; at < line.size(); ++at) {
      lines +=
          line[at] != '{' ? line.substr(at, 1) : std::to_string(at == open ? i : i % std::stoll(line.substr(at + 3)));
      if (line[at] == '{') at = line.find('}', at);
    }
    lines += '\n';
  }
  return lines;
}

RollInOptions roll_in_options(const std::vector<std::string>& words) {
  RollInOptions options;
  for (const std::string& word : std::span(words).subspan(2)) {
    const std::string name = word.substr(0, word.find('='));
    const std::string value = word.substr(std::min(word.size(), name.size() + 1));
    const std::map<std::string, std::function<void()>> setters = {
        {"partition", [&] { options.build.partition = value; }},
        {"by", [&] { options.build.partition_by = value; }},
        {"order", [&] { options.build.date_order = value; }},
        {"decimal", [&] { options.build.decimal = value; }},
        {"format", [&] { options.build.time_format = value; }},
        {"zone", [&] { options.build.time_zone = value; }},
        {"null", [&] { options.build.nulls = split(value, ','); }},
        {"skip", [&] { options.build.skip_bad_rows = std::stoi(value); }},
        {"weight", [&] { options.build.weight = value; }},
        {"delete", [&] { options.build.deletion = true; }},
        {"only", [&] { options.build.only = split(value, ','); }},
        {"key", [&] { options.table.keys = split(value, ','); }},
        {"filter", [&] { options.table.filters = split(value, ','); }},
        {"size", [&] { options.table.size = std::stoi(value); }},
        {"append", [&] { options.commit.if_exists = IfExists::append; }},
        {"replace", [&] { options.commit.if_exists = IfExists::replace; }},
        {"batch", [&] { options.commit.batch_id = value; }},
        {"dry-run", [&] { options.commit.dry_run = true; }}};
    setters.at(name)();
  }
  return options;
}

class Script {
 public:
  explicit Script(Mode mode) : mode_(mode) {}

  void run(const std::string& path) {
    const std::vector<std::string> lines = split(read_file(path), '\n');
    for (size_t i = 0; i < lines.size(); ++i) {
      if (lines[i].empty() || lines[i][0] == '#') continue;
      SCOPED_TRACE(path + ":" + std::to_string(i + 1) + ": " + lines[i]);
      const std::string& command = lines[i];
      std::string rows;
      std::vector<std::string> expectations;
      for (; i + 1 < lines.size() && lines[i + 1].starts_with('|'); ++i)
        rows += expand(lines[i + 1].substr(std::min<size_t>(2, lines[i + 1].size())));
      for (; i + 1 < lines.size() && lines[i + 1].starts_with("  "); ++i)
        expectations.push_back(lines[i + 1].substr(2));
      if (command.starts_with("seed ")) {
        seed_ = std::stoi(command.substr(5));
        continue;
      }
      connect();
      result_ = {};
      const std::string error = error_of([&] { perform(command, rows); });
      check(error, expectations);
    }
  }

 private:
  void connect() {
    if (warehouse_ && mode_ != Mode::reopened) return;
    const bool first = !warehouse_;
    warehouse_.reset();
    warehouse_ = first ? Warehouse::create(scratch_.path("w"), seed_) : Warehouse::open(scratch_.path("w"));
    if (mode_ != Mode::served) return;
    server_.emplace(*warehouse_, ServerOptions{.listen = "127.0.0.1:0"});
    warehouse_ = Warehouse::open(server_->address());
  }

  void tell(const std::string& label, const std::vector<std::string>& names) {
    result_.message += label + ":";
    for (const std::string& name : names) result_.message += " " + name;
    result_.message += ';';
  }

  void tell(const RollInSummary& summary) {
    tell(summary.repeated ? "repeated" : "partitions", summary.partitions);
    tell("replaced", summary.replaced);
    tell("notes", summary.notes);
  }

  void perform(const std::string& command, const std::string& rows) {
    Warehouse& warehouse = warehouse_.value();
    const std::vector<std::string> words = split(command, ' ');
    if (words[0] == ">") {
      result_ = warehouse.execute(command.substr(2)).back();
    } else if (words[0] == "roll-in") {
      const std::string file = scratch_.write(rows.starts_with('{') ? "p.jsonl" : "p.csv", rows);
      tell(warehouse.roll_in(words[1], Files{{file}}, roll_in_options(words)));
    } else if (words[0] == "merge") {
      tell(warehouse.merge(words[1], words[2], words[3]));
    } else {
      ASSERT_EQ(words[0], "roll-out");
      const bool keeping = words[2] == "keep-last";
      std::string selector = words[2];
      std::ranges::replace(selector, '~', ' ');
      tell("partitions", warehouse.roll_out(words[1], {keeping ? "" : selector, keeping ? std::stoi(words[3]) : -1,
                                                       words.back() == "dry-run"}));
    }
  }

  static void check_answer(const Answer& answer, char kind, const std::string& text) {
    const size_t colon = text.rfind(": ");
    EXPECT_EQ(answer.each, colon == std::string::npos ? std::nullopt : std::optional(text.substr(0, colon)));
    const std::vector<std::string> words = split(text.substr(colon == std::string::npos ? 0 : colon + 2), ' ');
    const double truth = words[0] == "null" ? NAN : std::stod(words[0]);
    if (kind == '=') {
      EXPECT_TRUE(answer.exact);
      EXPECT_THAT((std::array{answer.estimate, answer.low, answer.high}),
                  ::testing::Each(::testing::NanSensitiveDoubleEq(truth)));
      return;
    }
    EXPECT_TRUE(holds(answer, truth));
    const bool close = words.size() == 2;
    if (close) {
      EXPECT_NEAR(answer.estimate, truth, truth * std::stod(words[1]) / 100);
    }
    const double widest = close              ? 4 * truth * std::stod(words[1]) / 100
                          : words.size() > 2 ? std::stod(words[2])
                                             : 2 * truth + 2;
    EXPECT_LE(answer.high - answer.low, widest);
    EXPECT_EQ(std::isinf(answer.high), std::isinf(widest));
  }

  std::string row_text(size_t row) const {
    std::string text;
    for (const RowSet::Cell& cell : result_.rows.rows.at(row).cells)
      text += (text.empty() ? "" : ", ") + to_string(cell.value) + (cell.exact ? "" : " (not exact)");
    return text;
  }

  std::string columns_text() const {
    std::string text;
    for (const RowSet::Column& column : result_.rows.columns)
      text.append(text.empty() ? "" : ", ").append(column.name).append(" ").append(to_string(column.type));
    return text;
  }

  std::string shown_text() const {
    std::string text = result_.message;
    for (const auto& row : result_.listing.rows) {
      for (const Listing::Cell& cell : row)
        text += std::holds_alternative<std::string>(cell) ? std::get<std::string>(cell) + " | " : "";
    }
    for (const Answer& answer : result_.answers) {
      for (const std::string& note : answer.notes) text += note + " | ";
    }
    return text;
  }

  void check(const std::string& error, const std::vector<std::string>& expectations) const {
    if (expectations.empty() || !expectations[0].starts_with("error ")) {
      ASSERT_EQ(error, "no error");
    }
    size_t answers = 0;
    for (const std::string& expectation : expectations) {
      const std::string word = expectation.substr(0, expectation.find(' '));
      const std::string rest = expectation.substr(word.size() + 1);
      if (word == "=" || word == "~") {
        check_answer(result_.answers.at(answers++), word[0], rest);
      } else if (word == "row") {
        EXPECT_EQ(row_text(answers++), rest);
      } else if (word == "columns") {
        EXPECT_EQ(columns_text(), rest);
      } else if (word == "error") {
        EXPECT_THAT(error, HasSubstr(rest));
      } else if (word == "shows" || word == "hides") {
        EXPECT_EQ(shown_text().find(rest) != std::string::npos, word == "shows") << shown_text();
      } else {
        const Answer& last = result_.answers.at(result_.answers.size() - 1);
        const std::map<std::string, std::string> fields = {{"method", last.method},
                                                           {"partitions", std::to_string(last.partitions)},
                                                           {"high", std::to_string(std::llround(last.high))},
                                                           {"estimate", std::to_string(std::llround(last.estimate))}};
        EXPECT_EQ(fields.at(word), rest);
      }
    }
    if (result_.listing.rows.empty()) {
      EXPECT_EQ(answers, result_.rows.rows.size());
    }
  }

  Mode mode_;
  uint32_t seed_ = default_seed;
  Scratch scratch_;
  std::optional<Server> server_;
  std::optional<Warehouse> warehouse_;
  Result result_;
};

std::vector<std::string> script_names() {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(test_path("scripts"))) {
    if (entry.path().extension() == ".test") names.insert(entry.path().stem());
  }
  return {names.begin(), names.end()};
}

class Scripts : public ::testing::TestWithParam<std::string> {
 protected:
  static void run(Mode mode) { Script(mode).run(test_path("scripts/" + GetParam() + ".test")); }
};

TEST_P(Scripts, Embedded) { run(Mode::embedded); }
TEST_P(Scripts, Reopened) { run(Mode::reopened); }
TEST_P(Scripts, OverTcp) { run(Mode::served); }

INSTANTIATE_TEST_SUITE_P(Language, Scripts, ::testing::ValuesIn(script_names()),
                         [](const auto& about) { return about.param; });

}  // namespace
}  // namespace synopsis::test
