#include <editline/readline.h>
#include <fmt/core.h>
#include <unistd.h>

#include <clocale>
#include <csignal>
#include <cstring>
#include <utility>

#include "tools/cli/completion.h"
#include "tools/cli/output.h"

namespace synopsis::cli {
namespace {

constexpr const char* help =
    "End a statement with a semicolon. Tab completes names, Ctrl-C cancels, and quit or Ctrl-D leaves.\n"
    "  describe;\n"
    "  visits[last 7].user & orders.customer;\n"
    "  join(orders o, customers c on o.customer = c.id);\n"
    "  explain SELECT COUNT(DISTINCT user) FROM visits WHERE country = 'DE';\n";

// The line editor's callbacks carry no state of ours.
std::function<std::vector<std::string>(std::string_view line, size_t start)> completer;
std::vector<std::string> offered;
volatile std::sig_atomic_t interrupted = 0;

char* next_completion(const char* /*prefix*/, int state) {
  return static_cast<size_t>(state) < offered.size() ? strdup(offered[state].c_str()) : nullptr;
}

char** complete(const char* prefix, int /*start*/, int /*end*/) {
  rl_attempted_completion_over = 1;  // No file names.
  rl_completion_append_character = '\0';
  // The editor's positions count characters, so the word is found by its bytes.
  const std::string_view line = rl_line_buffer;
  const size_t start = line.rfind(prefix);
  offered = start == std::string_view::npos ? std::vector<std::string>()
                                            : completer(line.substr(0, start + std::strlen(prefix)), start);
  return rl_completion_matches(prefix, next_completion);
}

/// Whether the text ends with a semicolon that is outside quotes and comments.
bool is_complete(std::string_view text) {
  char quote = 0;
  char last = 0;
  int brackets = 0;  // Within them, /* may start a glob.
  for (size_t i = 0; i < text.size(); ++i) {
    if (quote == 0 && text.substr(i).starts_with("--")) {
      i = std::min(text.find('\n', i), text.size());
    } else if (quote == 0 && brackets == 0 && text.substr(i).starts_with("/*")) {
      i = text.find("*/", i + 2);
      if (i++ == std::string_view::npos) return false;
    } else if (text[i] == '\'' || text[i] == '"') {
      quote = quote == 0 ? text[i] : quote == text[i] ? '\0' : quote;
      last = text[i];
    } else if (text[i] > ' ') {
      if (quote == 0) brackets += static_cast<int>(text[i] == '[') - static_cast<int>(text[i] == ']');
      last = text[i];
    }
  }
  return quote == 0 && (last == ';' || last == 0);
}

class Shell final : public Command {
 public:
  void declare(Arguments& arguments) override {
    location_.declare(arguments);
    arguments.real("--confidence", options_.confidence, 1e-6, 1 - 1e-12, "How often an interval should hold the truth");
    output_.declare(arguments);
  }

  int run() override {
    completion_.learn(location_.open_for_reading());
    if (interactive_) start_editor();
    std::string text;
    while (const std::optional<std::string> line = read_line(text.empty() ? "synopsis> " : "      ... ")) {
      if (std::exchange(interrupted, 0) != 0) text.clear();
      const std::string word = line->substr(0, line->find_last_not_of("; \t") + 1);
      if (text.empty() && (word == "quit" || word == "exit" || word == "\\q")) break;
      if (text.empty() && word == "help") {
        std::fputs(help, stdout);
      } else if (is_complete(text += *line + "\n")) {
        execute(std::exchange(text, {}));
      }
    }
    execute(text);
    return failed_ && !interactive_ ? 1 : 0;
  }

 private:
  void start_editor() {
    std::setlocale(LC_CTYPE, "");                  // NOLINT(concurrency-mt-unsafe)
    const char* const home = std::getenv("HOME");  // NOLINT(concurrency-mt-unsafe)
    if (home != nullptr) history_ = fmt::format("{}/.synopsis_history", home);
    static std::string breaks = " \t\n()[],&|=<>;-";
    rl_completer_word_break_characters = breaks.data();
    rl_basic_word_break_characters = breaks.data();
    completer = [this](std::string_view line, size_t start) { return complete_word(line, start); };
    rl_attempted_completion_function = complete;
    using_history();
    stifle_history(1000);
    read_history(history_.c_str());
    struct sigaction action {};
    action.sa_handler = [](int) { interrupted = 1; };
    sigaction(SIGINT, &action, nullptr);
    options_.cancelled = [] { return interrupted != 0; };
    fmt::print("synopsis {}; type help for examples\n", version());
  }

  std::optional<std::string> read_line(const char* prompt) const {
    const std::unique_ptr<char, void (*)(void*)> line(readline(interactive_ ? prompt : ""), std::free);
    if (!line && interactive_) std::fputs("\n", stdout);
    if (!line) return interrupted != 0 ? std::optional<std::string>("") : std::nullopt;
    return line.get();
  }

  std::vector<std::string> complete_word(std::string_view line, size_t start) const {
    try {
      return completion_.words(line, start, [&](const std::string& table) {
        return Warehouse::open(location_.text(), location_.options(true)).partitions(table);
      });
    } catch (const Error&) {  // The statement will say what is wrong.
      return {};
    }
  }

  // The warehouse is opened for each statement, so that a shell left open does not keep writers out.
  void execute(std::string text) {
    text.erase(text.find_last_not_of(" \t\n") + 1);
    if (text.empty()) return;
    if (interactive_) {
      add_history(text.c_str());
      write_history(history_.c_str());
    }
    const auto start = std::chrono::steady_clock::now();
    try {
      Warehouse warehouse = Warehouse::open(location_.text(), location_.options(!writes(text)));
      warehouse.execute(text, options_, [&](const Result& result) { output_.print(result); });
      const std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - start;
      fmt::print(output_.for_people() ? stdout : stderr, "({:.1f} ms)\n", time.count());
      if (interactive_) completion_.learn(warehouse);
    } catch (const Error& error) {
      print_error(error.message(as_flag));
      failed_ = true;
    }
    interrupted = 0;
  }

  Location location_;
  Output output_;
  Completion completion_;
  QueryOptions options_;
  std::string history_;
  bool interactive_ = isatty(STDIN_FILENO) != 0;
  bool failed_ = false;
};

}  // namespace

std::unique_ptr<Command> shell_command() { return std::make_unique<Shell>(); }

}  // namespace synopsis::cli
