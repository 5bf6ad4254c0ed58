// Literals, names, calls and the forms that start with a word.

#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "query/syntax/parser.h"

namespace synopsis::core::syntax {
namespace {

using Kind = Expr::Kind;

ExprPtr literal(Scanner& in, size_t position, Datum value) {
  return finish(in, {.position = position, .value = std::move(value)});
}

/// A type of several words is given by its first.
std::string parse_type_name(Scanner& in) {
  std::string type = fold(in.name("a type"));
  if (type == "double") in.accept_word("precision");
  if (type == "character") in.accept_word("varying");
  if (in.accept("(")) {
    const Literal first = in.number();
    const int64_t scale = in.accept(",") ? in.number().word : 0;
    in.expect(")");
    const bool decimal = type == "numeric" || type == "decimal";
    type += fmt::format("({})", decimal ? scale : first.word);
  }
  if (!in.accept_words({"with", "time", "zone"})) in.accept_words({"without", "time", "zone"});
  return type;
}

/// `date '2026-12-01'`, `interval '7 days'`, `interval '7' day` and `interval 7 day`. Null if none is next.
ExprPtr accept_typed_literal(Scanner& in) {
  const size_t start = in.position();
  const bool interval = in.at_word("interval");
  if (!interval && !in.at_word("date") && !in.at_word("timestamp") && !in.at_word("timestamptz")) return nullptr;
  std::string type = fold(in.name("a type"));
  if (!in.accept_words({"with", "time", "zone"})) in.accept_words({"without", "time", "zone"});
  const bool numbered = interval && is_digit(in.peek());
  if (in.peek() != '\'' && !numbered) {
    in.rewind(start);
    return nullptr;
  }
  std::string text = numbered ? to_text(Datum::of_literal(in.number())) : in.string();
  for (const std::string_view unit : {"year", "quarter", "month", "week", "day", "hour", "minute", "second"}) {
    if (interval && !is_letter(text.empty() ? ' ' : text.back()) &&
        (in.accept_word(unit) || in.accept_word(std::string(unit) + "s")))
      text.append(" ").append(unit);
  }
  return finish(in, {Kind::cast, start, {literal(in, start, Datum::of_text(std::move(text)))}, std::move(type)});
}

/// After "case".
ExprPtr parse_case(Scanner& in, size_t start) {
  const Scanner::Nested nested(in);
  const ExprPtr subject = in.at_word("when") ? nullptr : parse_expression(in);
  Expr choice = {Kind::choice, start};
  in.expect_word("when");
  do {
    const ExprPtr test = parse_expression(in);
    choice.arguments.push_back(subject ? finish(in, {Kind::compare, test->position, {subject, test}, "="}) : test);
    in.expect_word("then");
    choice.arguments.push_back(parse_expression(in));
  } while (in.accept_word("when"));
  choice.arguments.push_back(in.accept_word("else") ? parse_expression(in) : literal(in, start, {}));
  in.expect_word("end");
  return finish(in, std::move(choice));
}

bool accept_case(Scanner& in) {
  const bool found = in.ahead([&] {
    if (!in.accept_word("case") || (!in.at_word("when") && !at_operand(in))) return false;
    // A column of that name may have an alias.
    return !in.at_name() || (in.name("a column"), in.peek() != ',' && !in.at_word("from"));
  });
  return found && in.accept_word("case");
}

/// `trim([both | leading | trailing] [CHARACTERS] from TEXT)`, as a plain call.
void parse_trim(Scanner& in, Expr& call) {
  for (const auto& [side, function] : {std::pair("both", "trim"), {"leading", "ltrim"}, {"trailing", "rtrim"}}) {
    if (!in.ahead([&, word = side] { return in.accept_word(word) && (in.at_word("from") || at_operand(in)); }))
      continue;
    in.expect_word(side);
    call.word = function;
    break;
  }
  in.accept_word("from");
  call.arguments = {parse_expression(in)};
  if (in.accept_word("from")) call.arguments.insert(call.arguments.begin(), parse_expression(in));
  while (in.accept(",")) call.arguments.push_back(parse_expression(in));
}

/// `position(PART in TEXT)`, as a plain call.
void parse_position(Scanner& in, Expr& call) {
  const ExprPtr part = parse_value(in);
  in.expect_word("in");
  call.word = "strpos";
  call.arguments = {parse_value(in), part};
}

void parse_arguments(Scanner& in, Expr& call) {
  const size_t start = in.position();
  if (call.word == "trim") return parse_trim(in, call);
  if (call.word == "position") return parse_position(in, call);
  if (call.word == "extract") {
    call.arguments = {literal(in, start, Datum::of_text(in.peek() == '\'' ? in.string() : in.name("a field")))};
    in.expect_word("from");
  } else if (in.accept("*")) {
    return call.arguments.push_back(finish(in, {Kind::star, start}));
  } else if (in.peek() == ')') {
    return;
  }
  if (in.ahead([&] { return in.accept_word("all") && at_operand(in); })) in.expect_word("all");
  call.distinct = in.ahead([&] { return in.accept_word("distinct") && (in.at_name() || at_operand(in)); }) &&
                  in.accept_word("distinct");
  do {
    call.arguments.push_back(parse_expression(in));
  } while (in.accept(",") || (call.word == "substring" && (in.accept_word("from") || in.accept_word("for"))));
  if (in.at_word("order")) refuse(in, in.position(), "ORDER BY within an aggregate");
}

/// After the name and "(".
ExprPtr parse_call(Scanner& in, size_t start, std::string name) {
  const Scanner::Nested nested(in);
  Expr call = {Kind::call, start, {}, std::move(name)};
  if (call.word == "cast") {
    ExprPtr value = parse_expression(in);
    in.expect_word("as");
    value = parse_cast(in, std::move(value));
    in.expect(")");
    return value;
  }
  if (call.word == "exists") {
    call = {.kind = Kind::exists, .position = start, .select = parse_select(in)};
  } else {
    parse_arguments(in, call);
  }
  in.expect(")");
  if (in.accept_call("filter")) {
    in.expect_word("where");
    call.filter = parse_expression(in);
    in.expect(")");
  }
  const size_t after = in.position();
  if (in.ahead([&] { return in.accept_word("over") && (in.peek() == '(' || at_operand(in)); }))
    refuse(in, after, "a window function (OVER)");
  if (in.accept_words({"within", "group"})) refuse(in, after, "an ordered-set aggregate (WITHIN GROUP)");
  return finish(in, std::move(call));
}

ExprPtr parse_parenthesised(Scanner& in) {
  const size_t start = in.position();
  in.expect("(");
  const Scanner::Nested nested(in);
  Expr inner = {Kind::tuple, start};
  if (in.peek() != '(' && at_select(in)) {
    inner = {.kind = Kind::scalar, .position = start, .select = parse_select(in)};
  } else {
    do {
      inner.arguments.push_back(parse_expression(in));
    } while (in.accept(","));
  }
  in.expect(")");
  return inner.arguments.size() == 1 ? inner.arguments[0] : finish(in, std::move(inner));
}

}  // namespace

bool at_operand(Scanner& in) {
  static constexpr std::array<std::string_view, 16> followers = {"is",   "in",  "between", "like",  "ilike", "and",
                                                                 "or",   "as",  "from",    "group", "order", "having",
                                                                 "desc", "asc", "then",    "end"};
  if (!in.at_name()) return in.at_number() || in.peek() == '(' || in.peek() == '\'' || in.peek() == '$';
  const auto is_next = [&](std::string_view word) { return in.at_word(word); };
  return std::none_of(followers.begin(), followers.end(), is_next) && !in.ahead([&] {
    return in.accept_word("not") && (in.at_word("in") || in.at_word("between") || in.at_word("like"));
  });
}

ExprPtr parse_cast(Scanner& in, ExprPtr value) {
  const size_t position = value->position;
  return finish(in, {Kind::cast, position, {std::move(value)}, parse_type_name(in)});
}

ExprPtr parse_name(Scanner& in) {
  in.count_operand();
  Expr name = {.kind = Kind::name, .position = in.position(), .bare = in.peek() != '"'};
  name.parts = {in.name("a column")};
  while (name.kind == Kind::name && in.accept(".")) {
    name.bare = false;
    if (in.accept("*")) {
      name.kind = Kind::star;
    } else {
      name.parts.push_back(in.name("a column"));
    }
  }
  return finish(in, std::move(name));
}

ExprPtr parse_primary(Scanner& in) {
  const size_t start = in.position();
  if (in.peek() == '(') return parse_parenthesised(in);
  if (ExprPtr typed = accept_typed_literal(in)) {
    in.count_operand();
    return typed;
  }
  if (accept_case(in)) return parse_case(in, start);
  if (in.at_name()) {
    ExprPtr name = parse_name(in);
    const bool called = name->kind == Kind::name && in.accept("(");
    return called ? parse_call(in, start, fold(name->parts.back())) : name;
  }
  in.count_operand();
  if (in.at_parameter())
    return finish(
        in,
        {.kind = Kind::parameter, .position = start, .value = Datum::of_integer(static_cast<int64_t>(in.parameter()))});
  if (in.accept("$"))
    return finish(in, {.kind = Kind::variable, .position = start, .word = fold(in.name("a variable"))});
  if (in.at_number()) return literal(in, start, Datum::of_literal(in.number()));
  if (in.peek() == '?') refuse(in, start, "the parameter mark ?", "write $1, $2 and so on");
  if (in.peek() != '\'') in.fail_expected("a column, a number or a 'string'");
  return literal(in, start, Datum::of_text(in.string()));
}

}  // namespace synopsis::core::syntax
