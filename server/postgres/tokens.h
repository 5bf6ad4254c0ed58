#pragma once

// The tokens of PostgreSQL's SQL: enough to cut a query into statements and to see who answers each.

#include <string>
#include <string_view>

namespace synopsis::core::postgres {

struct Token {
  enum class Kind { end, word, quoted_name, string, number, parameter, symbol, unclosed };

  Kind kind = Kind::end;
  std::string_view text{};  ///< As written.
  size_t position = 0;

  /// A symbol, or a word in any case. `wanted` is in lower case.
  bool is(std::string_view wanted) const;
  bool is_name() const { return kind == Kind::word || kind == Kind::quoted_name; }
  /// A word in lower case, and anything else without its quotes and escapes.
  std::string value() const;
};

/// A copy can look ahead. The text must outlive it.
class Tokens {
 public:
  explicit Tokens(std::string_view text);

  const Token& peek() const { return next_; }
  bool at_end() const { return next_.kind == Token::Kind::end; }
  Token take();
  /// Takes all of these words or symbols, which blanks separate, or none.
  bool accept(std::string_view wanted);
  void expect(std::string_view wanted);
  /// Its value.
  std::string name();
  [[noreturn]] void fail_expected(std::string_view what) const;

 private:
  void skip_comments();
  size_t quoted_end(size_t start, bool escapes) const;
  size_t symbol_end() const;

  std::string_view text_;
  size_t at_ = 0;
  size_t brackets_ = 0;
  Token next_;
};

}  // namespace synopsis::core::postgres
