#include "server/postgres/tokens.h"

#include <algorithm>

#include "engine/base/text.h"
#include "query/bind/script.h"

namespace synopsis::core::postgres {
namespace {

using Kind = Token::Kind;
constexpr size_t never = std::string_view::npos;

char lower(char c) { return is_letter(c) ? static_cast<char>(c | 0x20) : c; }

}  // namespace

bool Token::is(std::string_view wanted) const {
  return (kind == Kind::word || kind == Kind::symbol) && std::ranges::equal(text, wanted, {}, lower);
}

std::string Token::value() const {
  std::string out;
  if (kind != Kind::string && kind != Kind::quoted_name)
    return std::ranges::transform(text, std::back_inserter(out), lower), out;
  const bool escapes = text[0] != text.back();
  for (size_t i = escapes ? 2 : 1; i + 1 < text.size(); ++i) {
    const bool escaped = escapes && text[i] == '\\';
    if (escaped || text[i] == text.back()) ++i;
    if (escaped && std::string_view("01234567xuU").find(text[i]) != never)
      fail(Topic::unsupported, ErrorCode::bad_input, "a numeric escape is not supported; write the character itself");
    const size_t control = escaped ? std::string_view("bfnrt").find(text[i]) : never;
    out += control == never ? text[i] : "\b\f\n\r\t"[control];
  }
  return out;
}

Tokens::Tokens(std::string_view text) : text_(text) { take(); }

// In a selector, /* may be part of a glob.
void Tokens::skip_comments() {
  while (at_ < text_.size()) {
    const std::string_view rest = text_.substr(at_);
    if (is_space(rest[0])) {
      ++at_;
    } else if (rest.starts_with("--")) {
      at_ += std::min(rest.find_first_of("\r\n"), rest.size());
    } else if (rest.starts_with("/*") && (brackets_ == 0 || is_space(text_[at_ - 1]))) {
      size_t end = 2;
      for (size_t depth = 1; depth > 0; ++end) {
        if (end >= rest.size()) return;
        const std::string_view pair = rest.substr(end, 2);
        if (pair != "/*" && pair != "*/") continue;
        pair == "/*" ? ++depth : --depth;
        ++end;
      }
      at_ += end;
    } else {
      return;
    }
  }
}

size_t Tokens::quoted_end(size_t start, bool escapes) const {
  for (size_t i = start + 1; i < text_.size(); ++i) {
    const bool mark = text_[i] == text_[start];
    if (mark && (i + 1 == text_.size() || text_[i + 1] != text_[start])) return i + 1;
    if (mark || (escapes && text_[i] == '\\')) ++i;
  }
  return never;
}

size_t Tokens::symbol_end() const {
  const std::string_view rest = text_.substr(at_);
  if (rest.starts_with("/*") && (brackets_ == 0 || is_space(text_[at_ - 1]))) return never;
  for (const std::string_view symbol : {"!~~*", "!~~", "!~*", "~~*", "->>", "::", "<=", ">=", "<>", "!=", "||", "!~",
                                        "~*", "~~", "->", "@>", "<@", "&&"}) {
    if (rest.starts_with(symbol)) return at_ + symbol.size();
  }
  return at_ + 1;
}

Token Tokens::take() {
  skip_comments();
  const auto at = [&](size_t offset) { return at_ + offset < text_.size() ? text_[at_ + offset] : '\0'; };
  const auto run_end = [&](size_t from, auto belongs) -> size_t {
    return std::find_if_not(text_.begin() + from, text_.end(), belongs) - text_.begin();
  };
  std::pair<Kind, size_t> found = {Kind::end, at_};
  if (const bool escapes = lower(at(0)) == 'e' && at(1) == '\''; escapes || at(0) == '\'' || at(0) == '"') {
    found = {at(0) == '"' ? Kind::quoted_name : Kind::string, quoted_end(escapes ? at_ + 1 : at_, escapes)};
  } else if (is_digit(at(0))) {
    found = {Kind::number, run_end(at_, [](char c) { return is_digit(c) || c == '.'; })};
  } else if (is_name_char(at(0))) {
    found = {Kind::word, run_end(at_, is_name_char)};
  } else if (at(0) == '$' && is_digit(at(1))) {
    found = {Kind::parameter, run_end(at_ + 1, is_digit)};
  } else if (at_ < text_.size()) {
    found = {Kind::symbol, symbol_end()};
    brackets_ += at(0) == '[' ? 1 : 0;
    brackets_ -= at(0) == ';' ? brackets_ : at(0) == ']' && brackets_ > 0 ? 1 : 0;
  }
  if (found.second == never) found = {Kind::unclosed, text_.size()};
  const size_t start = std::exchange(at_, found.second);
  return std::exchange(next_, {found.first, text_.substr(start, at_ - start), start});
}

bool Tokens::accept(std::string_view wanted) {
  const size_t blank = wanted.find(' ');
  if (!next_.is(wanted.substr(0, blank))) return false;
  Tokens ahead = *this;
  ahead.take();
  if (blank != never && !ahead.accept(wanted.substr(blank + 1))) return false;
  *this = ahead;
  return true;
}

void Tokens::expect(std::string_view wanted) {
  if (!accept(wanted)) fail_expected(shown(wanted));
}

std::string Tokens::name() {
  if (!next_.is_name()) fail_expected("a name");
  return take().value();
}

void Tokens::fail_expected(std::string_view what) const {
  fail_in_text(
      text_, next_.position,
      fmt::format("expected {}, but {}", what, at_end() ? "the statement ends" : "found " + shown(next_.text)));
}

}  // namespace synopsis::core::postgres
