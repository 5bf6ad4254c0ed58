#include "engine/input/json_text.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

/// Follows strings and brackets, a byte at a time.
struct Nesting {
  int depth = 0;
  int arrays = 0;
  bool in_string = false;
  bool escaped = false;

  void pass(char c) {
    if (in_string) {
      in_string = escaped || c != '"';
      escaped = !escaped && c == '\\';
      return;
    }
    in_string = c == '"';
    depth += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    arrays += c == '[' ? 1 : c == ']' ? -1 : 0;
  }
};

bool in_number(char c) { return is_digit(c) || c == '-' || c == '+' || c == '.' || c == 'e' || c == 'E'; }

/// Any 16 bytes in a row hold one of every sixteenth, so most lines are passed over quickly.
bool has_long_run(std::string_view line) {
  constexpr size_t shortest = 16;
  for (size_t at = shortest - 1; at < line.size(); at += shortest) {
    size_t first = at;
    size_t end = at;
    while (end < line.size() && in_number(line[end])) ++end;
    while (end > at && first > 0 && in_number(line[first - 1])) --first;
    if (end - first >= shortest) return true;
  }
  return false;
}

class ArrayLines final : public ByteStream {
 public:
  ArrayLines(std::unique_ptr<ByteStream> inner, std::string name) : inner_(std::move(inner)), name_(std::move(name)) {}

  size_t read(char* buffer, size_t size) override {
    std::string block(size, '\0');
    while (ready_.size() < size && !ended_) {
      const size_t count = inner_->read(block.data(), size);
      for (size_t i = 0; i < count; ++i) take(block[i]);
      ended_ = count < size;
      if (ended_ && nesting_.depth != 0)
        fail_at({name_}, ErrorCode::bad_input, "the JSON array is never closed; the file may be cut short");
    }
    const size_t given = ready_.copy(buffer, size);
    ready_.erase(0, given);
    return given;
  }

 private:
  void take(char c) {
    const bool between = nesting_.depth <= 1 && !nesting_.in_string;
    const bool quoted = nesting_.in_string;
    nesting_.pass(c);
    if (!quoted && (c == '\n' || c == '\r')) {
      owed_lines_ += c == '\n' ? 1 : 0;
    } else if (between && (c == ',' || c == ']' || (c == '[' && nesting_.depth == 1))) {
      after_element_ |= c != '[';
    } else if (quoted || !is_blank(c)) {
      if (between)
        ready_.append(std::max<size_t>(std::exchange(owed_lines_, 0), std::exchange(after_element_, false) ? 1 : 0),
                      '\n');
      ready_ += c;
    } else if (!between) {
      ready_ += c;
    }
  }

  std::unique_ptr<ByteStream> inner_;
  std::string name_;
  Nesting nesting_;
  std::string ready_;
  size_t owed_lines_ = 0;
  bool after_element_ = false;
  bool ended_ = false;
};

}  // namespace

std::string with_long_numbers_quoted(std::string_view line) {
  if (!has_long_run(line)) return "";
  std::string out;
  size_t copied = 0;
  Nesting nesting;
  for (size_t at = 0; at < line.size(); ++at) {
    if (nesting.in_string || !(is_digit(line[at]) || line[at] == '-')) {
      nesting.pass(line[at]);
      continue;
    }
    const std::string_view token =
        line.substr(at, std::find_if_not(line.begin() + at, line.end(), in_number) - line.begin() - at);
    const bool whole = token.find_first_of(".eE") == std::string_view::npos;
    const bool parsed_exactly =
        whole && (auto_integer(token) ||
                  (nesting.arrays > 0 && compare_decimals(token, "18446744073709551616") < 0 && token[0] != '-'));
    // In an array it is a plain string, which a list reads as the same value. A fraction there stays as in format 1.
    if (!parsed_exactly && !exact_digits(token).empty() && plain_real(token) && (whole || nesting.arrays == 0)) {
      out += fmt::format("{}\"{}{}\"", line.substr(copied, at - copied), nesting.arrays == 0 ? "\\u001f\\u001e" : "",
                         token);
      copied = at + token.size();
    }
    at += token.size() - 1;
  }
  return copied == 0 ? "" : out.append(line.substr(copied));
}

bool starts_json_array(std::string_view head) {
  const size_t open = head.find_first_not_of(" \t\r\n");
  const size_t next = open == std::string_view::npos ? open : head.find_first_not_of(" \t\r\n", open + 1);
  return next != std::string_view::npos && head[open] == '[' && (head[next] == '{' || head[next] == ']');
}

std::unique_ptr<ByteStream> array_to_lines(std::unique_ptr<ByteStream> array, const std::string& name) {
  return std::make_unique<ArrayLines>(std::move(array), name);
}

}  // namespace synopsis::core
