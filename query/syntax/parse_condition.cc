#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/moments.h"
#include "query/syntax/parser.h"

namespace synopsis::core {
namespace {

using Op = Predicate::Op;
using Kind = Condition::Kind;

/// Whether `word` is next and is followed by what `then` accepts; takes nothing.
template <typename Then>
bool at_word_before(Scanner& in, std::string_view word, Then then) {
  const size_t start = in.position();
  const bool found = in.accept_word(word) && then();
  in.rewind(start);
  return found;
}

bool at_typed_string(Scanner& in) {
  const auto quote = [&] { return in.peek() == '\''; };
  return at_word_before(in, "date", quote) || at_word_before(in, "timestamp", quote);
}

bool at_literal(Scanner& in) { return in.peek() == '\'' || in.at_number() || at_typed_string(in); }

Literal parse_literal(Scanner& in) {
  in.count_operand();
  const size_t start = in.position();
  if (in.at_number()) return in.number();
  if (in.accept_word("true")) return {Tag::text, 0, "true"};
  if (in.accept_word("false")) return {Tag::text, 0, "false"};
  if (in.at_word("null"))
    in.fail_at(start, "a comparison with NULL is never true; write \"is null\" or \"is not null\"");
  if (!at_literal(in)) in.fail_expected("a number or a 'string'");
  bool moment = in.accept_word("date") || in.accept_word("timestamp");
  std::string text = in.string();
  if (in.accept("::")) {
    moment = in.accept_word("timestamp") || in.accept_word("date") || in.accept_word("timestamptz");
    if (!moment && !in.accept_word("text")) in.fail_expected("timestamp, date or text");
  }
  if (!moment) return {Tag::text, 0, std::move(text)};
  const auto micros = MomentReader().timestamp(text);
  if (!micros) in.fail_at(start, shown(text) + " is not a date or a time; write it as '2026-12-01 08:30:00'");
  return {Tag::timestamp, *micros};
}

std::optional<Op> accept_operator(Scanner& in) {
  static constexpr std::array<std::pair<std::string_view, Op>, 8> operators = {{{"<=", Op::at_most},
                                                                                {">=", Op::at_least},
                                                                                {"<>", Op::not_in},
                                                                                {"!=", Op::not_in},
                                                                                {"==", Op::in},
                                                                                {"=", Op::in},
                                                                                {"<", Op::less},
                                                                                {">", Op::greater}}};
  for (const auto& [symbol, op] : operators) {
    if (in.accept(symbol)) return op;
  }
  return std::nullopt;
}

Op mirrored(Op op) {
  if (op == Op::less || op == Op::greater) return op == Op::less ? Op::greater : Op::less;
  return op == Op::at_least ? Op::at_most : op == Op::at_most ? Op::at_least : op;
}

Condition comparison(ColumnRef column, Op op, std::vector<Literal> literals) {
  return {
      .kind = Kind::comparison, .column = std::move(column), .comparison = {.op = op, .literals = std::move(literals)}};
}

Condition negation(Condition condition) {
  Condition out{.kind = Kind::negation};
  out.children.push_back(std::move(condition));
  return out;
}

Condition parse_in(Scanner& in, ColumnRef column) {
  in.expect("(");
  if (at_word_before(in, "select", [&] { return in.peek() != ')'; })) {
    in.fail_at(in.position(), "a subquery is not supported; write a set expression, as in x in (t.y)");
  }
  Condition condition = comparison(std::move(column), Op::in, {});
  if (at_literal(in) || in.at_word("true") || in.at_word("false") || in.at_word("null")) {
    do {
      condition.comparison.literals.push_back(parse_literal(in));
    } while (in.accept(","));
  } else {
    condition.kind = Kind::membership;
    condition.set = parse_set(in);
  }
  in.expect(")");
  return condition;
}

Condition parse_against(Scanner& in, ColumnRef column, Op op) {
  if (at_literal(in) || !in.at_name() || in.at_word("true") || in.at_word("false") || in.at_word("null")) {
    return comparison(std::move(column), op, {parse_literal(in)});
  }
  if (op != Op::in)
    in.fail_at(in.position(), "a non-equi join is not supported: two columns can only be compared with =");
  return {.kind = Kind::equality, .column = std::move(column), .other = parse_column(in)};
}

Condition parse_comparison(Scanner& in) {
  if (at_literal(in)) {
    Literal literal = parse_literal(in);
    const auto op = accept_operator(in);
    if (!op) in.fail_expected("a comparison such as = or <");
    return comparison(parse_column(in), mirrored(*op), {std::move(literal)});
  }
  const size_t start = in.position();
  ColumnRef column = parse_column(in);
  if (in.peek() == '(')
    in.fail_at(start, fmt::format("{}(...) is not supported in a condition", printable(column.name)));
  if (const auto op = accept_operator(in)) return parse_against(in, std::move(column), *op);
  if (in.accept_word("is")) {
    const Op op = in.accept_word("not") ? Op::not_null : Op::is_null;
    in.expect_word("null");
    return comparison(std::move(column), op, {});
  }
  const bool negated = in.accept_word("not");
  Condition condition;
  if (in.accept_word("between")) {
    condition.children.push_back(comparison(column, Op::at_least, {parse_literal(in)}));
    in.expect_word("and");
    condition.children.push_back(comparison(column, Op::at_most, {parse_literal(in)}));
  } else if (in.accept_word("in")) {
    condition = parse_in(in, std::move(column));
  } else if (in.at_word("like") || in.at_word("ilike")) {
    in.fail_at(in.position(), "LIKE is not supported; use in, or a range with between");
  } else {
    in.fail_expected("a comparison such as =, <, between, in or is null");
  }
  return negated ? negation(std::move(condition)) : condition;
}

Condition parse_factor(Scanner& in) {
  if (at_word_before(in, "not",
                     [&] { return (in.at_name() && !in.at_word("is")) || in.peek() == '(' || at_literal(in); })) {
    const Scanner::Nested nested(in);
    in.accept_word("not");
    return negation(parse_factor(in));
  }
  if (!in.accept("(")) return parse_comparison(in);
  const Scanner::Nested nested(in);
  Condition inner = parse_condition(in);
  in.expect(")");
  return inner;
}

template <typename Operand>
Condition parse_list(Scanner& in, Kind kind, std::string_view word, Operand operand) {
  Condition list{.kind = kind};
  do {
    list.children.push_back(operand(in));
  } while (in.accept_word(word));
  return list.children.size() == 1 ? std::move(list.children[0]) : std::move(list);
}

}  // namespace

ColumnRef parse_column(Scanner& in) {
  in.count_operand();
  ColumnRef column = {"", in.name("a column")};
  if (in.accept(".")) column = {std::move(column.name), in.name("a column")};
  while (in.accept(".")) column.name += "." + in.name("a field");
  return column;
}

Condition parse_condition(Scanner& in) {
  return parse_list(in, Kind::any, "or",
                    [](Scanner& inner) { return parse_list(inner, Kind::all, "and", parse_factor); });
}

Predicate to_predicate(const Condition& condition, const std::function<std::string(const ColumnRef&)>& column_of) {
  if (condition.kind == Kind::equality || condition.kind == Kind::membership) {
    fail(ErrorCode::bad_input,
         "a filter compares columns with literals (a string goes in single quotes); a join condition or a set cannot "
         "stand in one, or under OR or NOT");
  }
  if (condition.kind == Kind::negation) return negate(to_predicate(condition.children[0], column_of));
  Predicate predicate = condition.comparison;
  if (condition.kind == Kind::comparison) predicate.column = column_of(condition.column);
  if (condition.kind == Kind::any) predicate.op = Op::any;
  for (const Condition& child : condition.children) predicate.children.push_back(to_predicate(child, column_of));
  return predicate;
}

}  // namespace synopsis::core
