#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "query/syntax/parser.h"

namespace synopsis::core::syntax {
namespace {

constexpr int64_t most_offset = 1'000'000'000;

bool in_bare_name(std::string_view rest) {
  return !is_space(rest[0]) && std::string_view(",[]';").find(rest[0]) == std::string_view::npos &&
         !rest.starts_with("..");
}

uint64_t parse_count(Scanner& in) {
  const size_t start = in.position();
  const std::string_view digits = in.take_while([](std::string_view rest) { return is_digit(rest[0]); });
  if (digits.empty()) in.fail_expected("a whole number");
  if (digits.size() > 10 || std::stoll(std::string(digits)) > most_offset)
    in.fail_at(start, "this number is too large");
  return std::stoll(std::string(digits));
}

/// Whether `word` is next and starts a clause, and is not simply a partition of that name.
bool at_clause(Scanner& in, std::string_view word) {
  const size_t start = in.position();
  const bool found = in.accept_word(word) &&
                     (in.position() > start + word.size() || in.peek() == '(' || in.peek() == '"') &&
                     std::string_view("],.").find(in.peek()) == std::string_view::npos && !in.at_end();
  in.rewind(start);
  return found;
}

Bound parse_bound(Scanner& in, bool& glob) {
  if (in.peek() == '\'') {
    const size_t start = in.position();
    Bound bound = {in.string()};
    if (bound.name.empty()) in.fail_at(start, "a partition name cannot be empty");
    return bound;
  }
  if (in.at_parameter()) return {.name = "$", .parameter = in.parameter()};
  if (in.accept("$")) {
    Bound bound = {fold(in.name("a variable")), true};
    const int64_t sign = in.accept("+") ? 1 : in.accept("-") ? -1 : 0;
    if (sign != 0) bound.offset = sign * static_cast<int64_t>(parse_count(in));
    return bound;
  }
  if (in.peek() == '"') in.fail_at(in.position(), "a partition's name goes in single quotes");
  Bound bound = {std::string(at_clause(in, "where") ? "" : in.take_while(in_bare_name))};
  glob |= bound.name.find_first_of("*?") != std::string::npos;
  return bound;
}

SelectorItem parse_item(Scanner& in) {
  in.count_operand();
  const size_t start = in.position();
  const bool before = at_clause(in, "before") && in.accept_word("before");
  if (at_clause(in, "last") && in.accept_word("last") && (is_digit(in.peek()) || in.at_parameter())) {
    SelectorItem item = {before ? SelectorItem::Kind::before_last : SelectorItem::Kind::last};
    in.at_parameter() ? item.from.parameter = in.parameter() : item.count = parse_count(in);
    if (in.at_name() && !in.at_word("where")) item.unit = parse_unit(in);
    return item;
  }
  in.rewind(start);
  bool glob = false;
  SelectorItem item = {.from = parse_bound(in, glob)};
  if (in.accept("..")) {
    item.kind = SelectorItem::Kind::range;
    item.to = parse_bound(in, glob);
    if (glob)
      in.fail_at(start,
                 "a range's ends cannot be globs; an end already covers the names that continue it, as 2026-12 covers "
                 "2026-12-31");
  } else if (item.from.name.empty()) {
    in.fail_expected("a partition, a range, a glob or \"last N\"");
  } else if (glob) {
    item.kind = SelectorItem::Kind::glob;
  }
  return item;
}

Selector parse_selector(Scanner& in) {
  Selector selector = {parse_item(in)};
  while (in.accept(",")) selector.push_back(parse_item(in));
  return selector;
}

}  // namespace

CalendarUnit parse_unit(Scanner& in) {
  const size_t start = in.position();
  const std::optional<CalendarUnit> unit = parse_calendar_unit(in.name("a unit"));
  if (!unit) in.fail_at(start, "the units of the calendar are hour, day, week, month and year");
  return *unit;
}

Selector parse_whole_selector(std::string_view text) {
  Scanner in(text);
  in.allow_block_comments(false);
  Selector selector = parse_selector(in);
  if (!in.at_end()) in.fail_expected("a comma; a name with blanks goes in single quotes");
  for (const SelectorItem& item : selector) {
    if (item.from.parameter + item.to.parameter > 0) in.fail_at(0, "a parameter can stand only in a statement");
  }
  return selector;
}

void parse_brackets(Scanner& in, Table& table) {
  if (!in.accept("[")) return;
  in.allow_block_comments(false);
  if (!at_clause(in, "where")) table.selector = parse_selector(in);
  in.allow_block_comments(true);
  if (in.accept_word("where")) table.filter = parse_expression(in);
  in.expect("]");
}

Table parse_table(Scanner& in) {
  in.count_operand();
  Table table = {in.position(), in.name("a table")};
  parse_brackets(in, table);
  return table;
}

void parse_alias(Scanner& in, Table& table) {
  static constexpr std::array<std::string_view, 20> followers = {
      "on",    "where",  "join",  "inner", "left", "right", "full",      "cross",  "natural", "group",
      "order", "having", "limit", "using", "with", "union", "intersect", "except", "for",     "outer"};
  const auto starts_clause = [&] {
    return std::any_of(followers.begin(), followers.end(), [&](std::string_view word) { return in.at_word(word); }) ||
           in.ahead([&] { return in.accept_word("offset") && (in.at_number() || in.at_parameter()); }) || in.ahead([&] {
             return in.accept_words({"fetch", "first"}) || in.accept_words({"fetch", "next"});
           });
  };
  if (in.accept_word("as") || (in.at_name() && !starts_clause())) table.alias = in.name("an alias");
}

}  // namespace synopsis::core::syntax
