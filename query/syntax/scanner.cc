#include "query/syntax/scanner.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

bool continues_character(char c) { return (c & 0xC0) == 0x80; }
size_t characters(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), continues_character);
}

/// 2026-12-01 would otherwise be a subtraction.
bool starts_with_date(std::string_view text) {
  constexpr std::string_view pattern = "dddd-dd-dd";
  return text.size() >= pattern.size() &&
         std::equal(pattern.begin(), pattern.end(), text.begin(),
                    [](char wanted, char c) { return wanted == 'd' ? is_digit(c) : c == wanted; });
}

std::string on_one_line(std::string_view text) {
  std::string out(text);
  std::replace_if(out.begin(), out.end(), is_space, ' ');
  return printable(out);
}

}  // namespace

Scanner::Scanner(std::string_view text) : text_(text.starts_with("\xEF\xBB\xBF") ? text.substr(3) : text) {}

size_t Scanner::position() {
  while (position_ < text_.size()) {
    const std::string_view rest = text_.substr(position_);
    if (is_space(rest[0])) {
      ++position_;
    } else if (rest.starts_with("--")) {
      position_ += std::min(rest.find_first_of("\r\n"), rest.size());
    } else if (block_comments_ && rest.starts_with("/*")) {
      skip_block_comment();
    } else if (rest.starts_with("\u00A0")) {
      position_ += 2;
    } else {
      break;
    }
  }
  return position_;
}

// They nest, as in PostgreSQL.
void Scanner::skip_block_comment() {
  size_t at = position_ + 2;
  for (size_t depth = 1; depth > 0;) {
    if (at >= text_.size()) fail_at(position_, "this comment is never closed");
    const std::string_view pair = text_.substr(at, 2);
    depth += pair == "/*" ? 1 : 0;
    depth -= pair == "*/" ? 1 : 0;
    at += pair == "/*" || pair == "*/" ? 2 : 1;
  }
  position_ = at;
}

void Scanner::skip_parentheses() {
  for (size_t depth = 0; depth <= limits::expression_depth && accept("(");) ++depth;
}

bool Scanner::accept(std::string_view symbol) {
  if (!text_.substr(position()).starts_with(symbol)) return false;
  advance(symbol.size());
  return true;
}

void Scanner::expect(std::string_view symbol) {
  if (!accept(symbol)) fail_expected(shown(symbol));
}

bool Scanner::at_word(std::string_view word) {
  const std::string_view rest = text_.substr(position());
  const auto same_letter = [](char wanted, char found) { return wanted == (is_letter(found) ? found | 0x20 : found); };
  if (rest.size() < word.size() || !std::equal(word.begin(), word.end(), rest.begin(), same_letter)) return false;
  return rest.size() == word.size() ||
         (!is_name_char(rest[word.size()]) && rest[word.size()] != '.' && rest[word.size()] != '[');
}

bool Scanner::accept_word(std::string_view word) {
  if (!at_word(word)) return false;
  advance(word.size());
  return true;
}

void Scanner::expect_word(std::string_view word) {
  if (!accept_word(word)) fail_expected(shown(word));
}

bool Scanner::accept_words(std::initializer_list<std::string_view> words) {
  const auto take_all = [&] {
    return std::all_of(words.begin(), words.end(), [&](std::string_view word) { return accept_word(word); });
  };
  return ahead(take_all) && take_all();
}

bool Scanner::accept_call(std::string_view word) {
  const auto take = [&] { return accept_word(word) && accept("("); };
  return ahead(take) && take();
}

bool Scanner::at_name() { return peek() == '"' || (is_name_char(peek()) && !is_digit(peek())); }

std::string Scanner::quoted(char mark) {
  const size_t start = position();
  std::string out;
  for (size_t i = start + 1; i < text_.size(); out += text_[i++]) {
    if (text_[i] != mark || (++i < text_.size() && text_[i] == mark)) continue;
    advance(i - start);
    return out;
  }
  fail_at(start, "this quote is never closed");
}

std::string Scanner::name(std::string_view what) {
  if (!at_name()) fail_expected(what);
  const size_t start = position();
  const auto bare = [](std::string_view rest) { return is_name_char(rest[0]) && !rest.starts_with("\u00A0"); };
  std::string found = peek() == '"' ? quoted('"') : std::string(take_while(bare));
  try {
    check_name("table or column", found);
  } catch (const Error& error) {
    throw placed(error, place_of(start));
  }
  return found;
}

std::string Scanner::string() {
  if (peek() != '\'') fail_expected("a 'string'");
  return quoted('\'');
}

bool Scanner::at_number() {
  std::string_view rest = text_.substr(position());
  if (rest.starts_with('-') || rest.starts_with('+')) rest.remove_prefix(1);
  if (rest.starts_with('.')) rest.remove_prefix(1);
  return !rest.empty() && is_digit(rest[0]);
}

Literal Scanner::number() {
  if (!at_number()) fail_expected("a number");
  const size_t start = position();
  char previous = 'e';
  const std::string_view digits = take_while([&](std::string_view rest) {
    const bool sign = (rest[0] == '-' || rest[0] == '+') && (previous | 0x20) == 'e';
    previous = rest[0];
    return sign || is_digit(previous) || previous == '.' || (previous | 0x20) == 'e';
  });
  if (starts_with_date(text_.substr(start))) fail_at(start, "a date goes in single quotes, as in '2026-12-01'::date");
  int64_t integer = 0;
  const auto [end, error] =
      std::from_chars(digits.data() + (digits[0] == '+' ? 1 : 0), digits.data() + digits.size(), integer);
  if (error == std::errc() && end == digits.data() + digits.size()) return {Tag::integer, integer};
  const auto real = plain_real(digits);
  if (!real || !std::isfinite(*real)) fail_at(start, shown(digits) + " is not a number");
  return {Tag::real, real_word(*real), std::string(exact_digits(digits))};
}

bool Scanner::at_parameter() { return peek() == '$' && position_ + 1 < text_.size() && is_digit(text_[position_ + 1]); }

size_t Scanner::parameter() {
  const size_t start = position();
  expect("$");
  const std::string_view digits = take_while([](std::string_view rest) { return is_digit(rest[0]); });
  size_t number = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (number == 0 || number > limits::parameters)
    fail_at(start, fmt::format("parameters are numbered from $1 to ${}", limits::parameters), ErrorCode::over_limit);
  return number;
}

Place Scanner::place_of(size_t position) const {
  constexpr size_t context = 60;
  const std::string_view before = text_.substr(0, position);
  const size_t line_start = before.find_last_of('\n') + 1;
  size_t from = position - std::min(position - line_start, context);
  size_t to = std::min({text_.find('\n', position), text_.size(), position + context});
  while (from < position && continues_character(text_[from])) ++from;
  while (to > position && to < text_.size() && continues_character(text_[to])) --to;
  const std::string left = (from > line_start ? "..." : "") + on_one_line(text_.substr(from, position - from));
  return {.line = 1 + static_cast<uint64_t>(std::count(before.begin(), before.end(), '\n')),
          .column = 1 + characters(before.substr(line_start)),
          .excerpt = fmt::format("  {}{}\n  {}^", left, on_one_line(text_.substr(position, to - position)),
                                 std::string(characters(left), ' '))};
}

void Scanner::fail_at(size_t position, std::string_view message, ErrorCode code, Topic topic) const {
  throw about(topic, make_error(code, place_of(position), message));
}

void Scanner::fail_expected(std::string_view what) {
  if (at_end()) fail_at(last_end_, fmt::format("expected {}, but the statement ends", what));
  const std::string_view rest = text_.substr(position_, 40);
  const size_t length = std::max<size_t>(std::find_if_not(rest.begin(), rest.end(), is_name_char) - rest.begin(), 1);
  fail_at(position_, fmt::format("expected {}, but found {}", what, shown(rest.substr(0, length))));
}

Scanner::Nested::Nested(Scanner& scanner) : scanner_(scanner) {
  if (scanner.depth_ == limits::expression_depth) {
    scanner.fail_at(scanner.position(),
                    fmt::format("the expression is nested more than {} deep", limits::expression_depth),
                    ErrorCode::over_limit);
  }
  ++scanner.depth_;
}

void Scanner::start_statement() {
  statement_start_ = position();
  operands_ = 0;
}

void Scanner::count_operand() {
  if (++operands_ > limits::expression_operands) {
    fail_at(position(), fmt::format("a statement may have at most {} operands", limits::expression_operands),
            ErrorCode::over_limit);
  }
  if (position_ - statement_start_ > limits::statement_bytes) {
    fail_at(position(), fmt::format("a statement may be at most {} MiB long", limits::statement_bytes >> 20),
            ErrorCode::over_limit);
  }
}

}  // namespace synopsis::core
