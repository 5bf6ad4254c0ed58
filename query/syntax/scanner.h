#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <tuple>

#include "engine/base/fail.h"
#include "engine/values/predicate.h"

namespace synopsis::core {

/// Reads tokens on demand. There is no token stream, because what a token is depends on where it stands: 2026-12-* is a
/// name inside brackets, and no word is reserved. Every call first skips blanks and comments.
class Scanner {
 public:
  explicit Scanner(std::string_view text);

  std::string_view text() const { return text_; }
  size_t position();
  /// Where the last token ended.
  size_t last_end() const { return last_end_; }
  void rewind(size_t position) { position_ = position; }
  bool at_end() { return position() == text_.size(); }
  /// The next character, or NUL at the end.
  char peek() { return at_end() ? '\0' : text_[position_]; }

  /// What `test` says of the tokens that it takes, which are then put back.
  template <typename Test>
  bool ahead(Test test) {
    const std::pair before = {position(), last_end_};
    const bool found = test();
    std::tie(position_, last_end_) = before;
    return found;
  }
  /// Takes the opening parentheses that are next, but no more than may be nested.
  void skip_parentheses();
  /// In a selector, /* may start a glob.
  void allow_block_comments(bool allowed) { block_comments_ = allowed; }

  bool accept(std::string_view symbol);
  void expect(std::string_view symbol);

  /// A keyword, in any case, unless a dot or a bracket after it shows that it is a table's name.
  bool at_word(std::string_view word);
  bool accept_word(std::string_view word);
  void expect_word(std::string_view word);
  /// Takes all the words, or none.
  bool accept_words(std::initializer_list<std::string_view> words);
  /// Takes `word` and "(" only if both are next.
  bool accept_call(std::string_view word);

  bool at_name();
  /// Bare or double-quoted. `what` is for the error, as in "a table".
  std::string name(std::string_view what);
  std::string string();
  bool at_number();
  Literal number();
  bool at_parameter();
  /// The number of a `$1`.
  size_t parameter();
  /// Takes characters, without skipping anything among them, for as long as `belongs(rest)`.
  template <typename Belongs>
  std::string_view take_while(Belongs belongs) {
    const size_t start = position();
    while (position_ < text_.size() && belongs(text_.substr(position_))) ++position_;
    last_end_ = position_;
    return text_.substr(start, position_ - start);
  }

  Place place_of(size_t position) const;
  /// Throws with the line, the column and a caret.
  [[noreturn]] void fail_at(size_t position, std::string_view message, ErrorCode code = ErrorCode::bad_input,
                            Topic topic = Topic::syntax) const;
  [[noreturn]] void fail_expected(std::string_view what);

  /// Counts one level of nesting while it lives, and refuses too many.
  class Nested {
   public:
    explicit Nested(Scanner& scanner);
    Nested(const Nested&) = delete;
    Nested& operator=(const Nested&) = delete;
    ~Nested() { --scanner_.depth_; }

   private:
    Scanner& scanner_;
  };
  /// Refuses a statement that has grown too long or has too many operands.
  void start_statement();
  void count_operand();

 private:
  std::string quoted(char mark);
  void skip_block_comment();
  void advance(size_t count) { last_end_ = position_ += count; }

  std::string_view text_;
  size_t position_ = 0;
  size_t last_end_ = 0;
  size_t statement_start_ = 0;
  size_t depth_ = 0;
  size_t operands_ = 0;
  bool block_comments_ = true;
};

}  // namespace synopsis::core
