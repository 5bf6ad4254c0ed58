// Operators, from the loosest to the tightest, with PostgreSQL's precedence.

#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "query/syntax/parser.h"

namespace synopsis::core::syntax {
namespace {

using Kind = Expr::Kind;
using Parse = ExprPtr (*)(Scanner&);

ExprPtr node(Scanner& in, Kind kind, std::vector<ExprPtr> arguments, std::string_view word = "") {
  const size_t position = arguments[0]->position;
  return finish(in, {kind, position, std::move(arguments), std::string(word)});
}

ExprPtr negated_if(Scanner& in, bool negated, ExprPtr condition) {
  return negated ? node(in, Kind::negation, {std::move(condition)}) : condition;
}

ExprPtr parse_signed(Scanner& in) {
  const size_t start = in.position();
  if (!in.at_number() && (in.peek() == '-' || in.peek() == '+')) {
    const Scanner::Nested nested(in);
    if (in.accept("+")) return parse_signed(in);
    in.expect("-");
    return finish(in, {Kind::call, start, {parse_signed(in)}, "-"});
  }
  ExprPtr value = parse_primary(in);
  while (in.accept("::")) value = parse_cast(in, std::move(value));
  if (in.ahead([&] { return in.accept_words({"at", "time", "zone"}); }))
    refuse(in, in.position(), "AT TIME ZONE", "times are in their table's zone");
  if (in.ahead([&] { return in.accept_word("collate") && in.peek() == '"'; })) refuse(in, in.position(), "COLLATE");
  if (in.peek() == '^') refuse(in, in.position(), "the operator ^");
  return value;
}

ExprPtr parse_operators(Scanner& in, std::initializer_list<std::string_view> symbols, Parse operand) {
  ExprPtr left = operand(in);
  while (true) {
    const auto* const symbol = std::find_if(symbols.begin(), symbols.end(), [&](auto each) { return in.accept(each); });
    if (symbol == symbols.end()) return left;
    if (*symbol == "-" && in.peek() == '>')
      refuse(in, in.position() - 1, "a JSON operator", "name a nested field as a.b");
    left = node(in, Kind::call, {left, operand(in)}, *symbol);
  }
}

ExprPtr parse_product(Scanner& in) { return parse_operators(in, {"*", "/", "%"}, parse_signed); }
ExprPtr parse_sum(Scanner& in) { return parse_operators(in, {"+", "-"}, parse_product); }

/// On the right of a comparison, these words are never columns.
ExprPtr parse_right_side(Scanner& in, Parse parse) {
  ExprPtr value = parse(in);
  const std::string word = value->kind == Kind::name && value->bare ? fold(value->parts[0]) : "";
  if (word != "true" && word != "false" && word != "null") return value;
  return finish(in,
                {.position = value->position, .value = word == "null" ? Datum() : Datum::of_boolean(word == "true")});
}

ExprPtr parse_in(Scanner& in, ExprPtr subject) {
  in.expect("(");
  const Scanner::Nested nested(in);
  Expr test = {Kind::in_list, subject->position, {std::move(subject)}};
  if (at_select(in)) {
    test.kind = Kind::in_select;
    test.select = parse_select(in);
  } else if (at_set(in)) {
    test.kind = Kind::in_set;
    test.set = parse_set(in);
  } else {
    do {
      test.arguments.push_back(parse_right_side(in, parse_expression));
    } while (in.accept(","));
  }
  in.expect(")");
  return finish(in, std::move(test));
}

ExprPtr parse_test(Scanner& in) {
  ExprPtr subject = parse_value(in);
  const size_t start = in.position();
  const bool negated = in.accept_word("not");
  if (in.accept_word("between")) {
    ExprPtr from = node(in, Kind::compare, {subject, parse_right_side(in, parse_value)}, ">=");
    in.expect_word("and");
    ExprPtr to = node(in, Kind::compare, {subject, parse_right_side(in, parse_value)}, "<=");
    return negated_if(in, negated, node(in, Kind::all, {std::move(from), std::move(to)}));
  }
  if (in.accept_word("in")) return negated_if(in, negated, parse_in(in, std::move(subject)));
  if (const bool folding = in.accept_word("ilike"); folding || in.accept_word("like")) {
    std::vector arguments = {std::move(subject), parse_value(in)};
    if (in.accept_word("escape")) arguments.push_back(parse_value(in));
    return negated_if(in, negated, node(in, Kind::call, std::move(arguments), folding ? "ilike" : "like"));
  }
  if (in.peek() == '~' || in.accept("!~") || in.accept_words({"similar", "to"}))
    refuse(in, start, "a regular expression", "use LIKE or ILIKE");
  in.rewind(start);
  return subject;
}

ExprPtr parse_comparison(Scanner& in) {
  static constexpr std::array<std::string_view, 8> symbols = {"<=", ">=", "<>", "!=", "==", "=", "<", ">"};
  ExprPtr left = parse_test(in);
  for (const std::string_view symbol : symbols) {
    if (!in.accept(symbol)) continue;
    const size_t right = in.position();
    if (in.accept_call("any") || in.accept_call("all") || in.accept_call("some"))
      refuse(in, right, "a comparison with ANY or ALL", "use IN or EXISTS");
    return node(in, Kind::compare, {std::move(left), parse_right_side(in, parse_test)},
                symbol == "!="   ? "<>"
                : symbol == "==" ? "="
                                 : symbol);
  }
  return left;
}

ExprPtr parse_is(Scanner& in) {
  ExprPtr subject = parse_comparison(in);
  while (in.accept_word("is")) {
    bool negated = in.accept_word("not");
    if (in.accept_words({"distinct", "from"})) {
      negated = !negated;
      subject = node(in, Kind::call, {subject, parse_right_side(in, parse_comparison)}, "is not distinct from");
    } else if (const bool truth = in.accept_word("true"); truth || in.accept_word("false")) {
      subject = node(in, Kind::call, {negated_if(in, !truth, subject)}, "is true");
    } else {
      in.expect_word("null");
      subject = node(in, Kind::is_null, {subject});
    }
    subject = negated_if(in, negated, subject);
  }
  return subject;
}

ExprPtr parse_negation(Scanner& in) {
  const size_t start = in.position();
  if (!in.ahead([&] { return in.accept_word("not") && !in.at_word("is") && (in.at_name() || at_operand(in)); }))
    return parse_is(in);
  const Scanner::Nested nested(in);
  in.expect_word("not");
  return finish(in, {Kind::negation, start, {parse_negation(in)}});
}

ExprPtr parse_list(Scanner& in, Kind kind, std::string_view word, Parse operand) {
  std::vector<ExprPtr> operands;
  do {
    operands.push_back(operand(in));
  } while (in.accept_word(word));
  return operands.size() == 1 ? operands[0] : node(in, kind, std::move(operands));
}

}  // namespace

ExprPtr finish(Scanner& in, Expr expression) {
  for (const ExprPtr& argument : expression.arguments)
    expression.depth = std::max(expression.depth, argument->depth + 1);
  if (expression.depth > limits::operator_depth) {
    in.fail_at(in.position(), fmt::format("an expression may be at most {} operators deep", limits::operator_depth),
               ErrorCode::over_limit);
  }
  return std::make_shared<Expr>(std::move(expression));
}

void refuse(Scanner& in, size_t position, std::string_view construct, std::string_view hint) {
  in.fail_at(
      position,
      hint.empty() ? fmt::format("{} is not supported", construct) : phrase("{} is not supported; {}", construct, hint),
      ErrorCode::bad_input, Topic::unsupported);
}

ExprPtr parse_value(Scanner& in) { return parse_operators(in, {"||"}, parse_sum); }

ExprPtr parse_expression(Scanner& in) {
  return parse_list(in, Kind::any, "or",
                    [](Scanner& inner) { return parse_list(inner, Kind::all, "and", parse_negation); });
}

}  // namespace synopsis::core::syntax
