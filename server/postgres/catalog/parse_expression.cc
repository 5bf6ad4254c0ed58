#include <array>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"
#include "server/postgres/catalog/parser.h"

namespace synopsis::core::postgres::catalog {
namespace {

using Kind = Expr::Kind;

/// Through WITH, they could all be on the stack at once.
constexpr size_t most_nested_nodes = 2000;

/// From the loosest to the tightest.
const std::array<std::vector<std::string_view>, 4> operators = {
    {{"=", "<>", "!=", "<", "<=", ">", ">="},
     {"||", "~", "!~", "~*", "!~*", "~~", "!~~", "~~*", "!~~*", "&", "|", "->", "->>", "@>", "<@", "&&"},
     {"+", "-"},
     {"*", "/", "%"}}};

constexpr std::array<std::string_view, 8> session_words = {"current_user",      "session_user",    "user",
                                                           "current_role",      "current_catalog", "current_schema",
                                                           "current_timestamp", "current_date"};

}  // namespace

ExprPtr Parser::finish(Expr expression) {
  for (const ExprPtr& argument : expression.arguments)
    expression.depth = std::max(expression.depth, argument->depth + 1);
  nested_nodes_ += expression.depth > 2 ? 1 : 0;
  if (expression.depth + depth_ > limits::expression_depth || ++nodes_ > limits::expression_operands ||
      nested_nodes_ > most_nested_nodes)
    fail(ErrorCode::over_limit, "this query is too large or too deep for the catalog");
  deepest_ = std::max(deepest_, expression.depth);
  return std::make_shared<Expr>(std::move(expression));
}

ExprPtr Parser::call(std::string word, std::vector<ExprPtr> arguments) {
  return finish({Kind::call, std::move(word), std::move(arguments)});
}

std::vector<ExprPtr> Parser::expressions() {
  std::vector<ExprPtr> all = {expression()};
  while (in_.accept(",")) all.push_back(expression());
  return all;
}

ExprPtr Parser::expression() {
  const Nested nested(*this);
  std::vector<ExprPtr> parts = {conjunction()};
  while (in_.accept("or")) parts.push_back(conjunction());
  return parts.size() == 1 ? parts[0] : call("or", std::move(parts));
}

ExprPtr Parser::conjunction() {
  std::vector<ExprPtr> parts = {test()};
  while (in_.accept("and")) parts.push_back(test());
  return parts.size() == 1 ? parts[0] : call("and", std::move(parts));
}

ExprPtr Parser::test() {
  if (in_.accept("not")) {
    const Nested nested(*this);
    return call("not", {test()});
  }
  ExprPtr subject = binary(0);
  while (in_.accept("is")) {
    bool negated = in_.accept("not");
    if (in_.accept("distinct from")) {
      negated = !negated;
      subject = call("is not distinct from", {subject, binary(0)});
    } else if (in_.accept("null")) {
      subject = call("is null", {subject});
    } else {
      subject = call("is not distinct from", {subject, primary()});
    }
    if (negated) subject = call("not", {subject});
  }
  return subject;
}

/// IN, LIKE and BETWEEN, if one follows.
ExprPtr Parser::membership(ExprPtr subject) {
  const Tokens before = in_;
  const bool negated = in_.accept("not");
  if (in_.accept("in")) {
    in_.expect("(");
    const ExprPtr members = at_select() ? subquery("array") : call("array", expressions());
    in_.expect(")");
    subject = finish({Kind::any, "=", {subject, members}});
  } else if (const bool folding = in_.accept("ilike"); folding || in_.accept("like")) {
    std::vector<ExprPtr> arguments = {subject, binary(1)};
    if (in_.accept("escape")) arguments.push_back(binary(1));
    subject = call(folding ? "~~*" : "~~", std::move(arguments));
  } else if (in_.accept("between")) {
    // Written out, the subject would stand twice, and nesting would double the work at each level.
    std::vector<ExprPtr> arguments = {subject, binary(1)};
    in_.expect("and");
    arguments.push_back(binary(1));
    subject = call("between", std::move(arguments));
  } else {
    in_ = before;
    return subject;
  }
  return negated ? call("not", {subject}) : subject;
}

/// Empty if none of this level is next.
std::string Parser::accept_operator(size_t level) {
  if (level == 1 && (in_.accept("operator ( pg_catalog .") || in_.accept("operator ("))) {
    std::string symbol(in_.take().text);
    in_.expect(")");
    return symbol;
  }
  const auto& symbols = operators.at(level);
  const auto found = std::ranges::find_if(symbols, [&](std::string_view symbol) { return in_.accept(symbol); });
  return found == symbols.end() ? "" : *found == "!=" ? "<>" : std::string(*found);
}

ExprPtr Parser::binary(size_t level) {
  if (level == operators.size()) return postfix();
  const auto operand = [&] { return level == 0 ? membership(binary(1)) : binary(level + 1); };
  ExprPtr left = operand();
  for (std::string symbol; !(symbol = accept_operator(level)).empty();) {
    if (const bool all = in_.accept("all ("); all || in_.accept("any (") || in_.accept("some (")) {
      left = finish({all ? Kind::all : Kind::any, symbol, {left, at_select() ? subquery("array") : expression()}});
      in_.expect(")");
    } else {
      const bool negated = symbol.starts_with("!~");
      left = call(symbol.substr(negated ? 1 : 0), {left, operand()});
      if (negated) left = call("not", {left});
    }
  }
  return left;
}

ExprPtr Parser::cast(ExprPtr value) {
  std::string type = in_.name();
  if (in_.accept(".")) type = in_.name();
  for (const std::string_view more : {"precision", "varying", "with time zone", "without time zone"}) {
    if (in_.accept(more)) type.append(" ").append(more);
  }
  if (in_.accept("(")) expressions(), in_.expect(")");
  if (in_.accept("[ ]")) type += "[]";
  return finish({Kind::cast, std::move(type), {std::move(value)}});
}

ExprPtr Parser::postfix() {
  if (in_.accept("-")) {
    const Nested nested(*this);
    return call("-", {postfix()});
  }
  ExprPtr value = primary();
  while (true) {
    if (in_.accept("::")) {
      value = cast(value);
    } else if (in_.accept("[")) {
      value = call("element", {value, expression()});
      in_.expect("]");
    } else if (in_.accept(".")) {
      value = call("the field " + in_.name(), {value});
    } else if (in_.accept("collate")) {
      while (in_.name(), in_.accept(".")) {
      }
    } else {
      return value;
    }
  }
}

ExprPtr Parser::subquery(std::string use) {
  const size_t around = std::exchange(deepest_, 0);
  Expr inner = {Kind::select, std::move(use)};
  inner.select = select();
  inner.depth += std::exchange(deepest_, around);
  return finish(std::move(inner));
}

/// After "case". A subject comes first, before the pairs and the last result.
ExprPtr Parser::choice() {
  std::vector<ExprPtr> arguments = {in_.peek().is("when") ? finish({.value = Datum::of_boolean(true)}) : expression()};
  while (in_.accept("when")) {
    arguments.push_back(expression());
    in_.expect("then");
    arguments.push_back(expression());
  }
  arguments.push_back(in_.accept("else") ? expression() : finish({}));
  in_.expect("end");
  return call("case", std::move(arguments));
}

/// After the name and "(".
ExprPtr Parser::function(std::string name) {
  Expr out = {Kind::call, std::move(name)};
  out.distinct = in_.accept("distinct");
  if (out.word == "trim")
    out.word = in_.accept("leading") ? "ltrim" : in_.accept("trailing") ? "rtrim" : (in_.accept("both"), "trim");
  if (!in_.peek().is(")")) {
    do {
      out.arguments.push_back(expression());
    } while (in_.accept(",") || (out.word == "substring" && (in_.accept("from") || in_.accept("for"))));
  }
  if (out.word.ends_with("trim") && in_.accept("from")) out.arguments.insert(out.arguments.begin(), expression());
  const size_t around = std::exchange(deepest_, 0);
  out.order = sort_keys();
  in_.expect(")");
  if ((out.window = in_.accept("over ("))) {
    if (in_.accept("partition by")) out.partition = expressions();
    out.order = sort_keys();
    in_.expect(")");
  }
  out.depth += std::exchange(deepest_, around);
  return finish(std::move(out));
}

ExprPtr Parser::named() {
  const bool bare = in_.peek().kind == Token::Kind::word;
  Expr out = {Kind::column, in_.name()};
  while (in_.accept(".")) {
    if (in_.accept("*")) return finish({.kind = Kind::star, .owner = out.word});
    out.owner = std::exchange(out.word, in_.name());
  }
  if (in_.accept("(")) return function(out.word);
  if (!bare || !out.owner.empty()) return finish(std::move(out));
  if (out.word == "null") return finish({});
  if (out.word == "true" || out.word == "false") return finish({.value = Datum::of_boolean(out.word == "true")});
  return std::ranges::count(session_words, out.word) > 0 ? call(out.word, {}) : finish(std::move(out));
}

ExprPtr Parser::primary() {
  const Token token = in_.peek();
  if (token.kind == Token::Kind::string) return finish({.value = Datum::of_text(in_.take().value())});
  if (token.kind == Token::Kind::number || token.kind == Token::Kind::parameter) {
    const bool parameter = token.kind == Token::Kind::parameter;
    const std::optional<int64_t> integer = auto_integer(token.text.substr(parameter ? 1 : 0));
    const std::optional<double> real = plain_real(token.text);
    if (parameter ? integer.value_or(0) < 1 : !real) in_.fail_expected("a number");
    in_.take();
    const bool whole = integer && token.text.find('.') == std::string_view::npos;
    if (parameter && !whole) in_.fail_expected("a parameter");
    return finish({.kind = parameter ? Kind::parameter : Kind::literal,
                   .value = whole ? Datum::of_integer(*integer) : Datum::of_real(*real)});
  }
  if (in_.accept("*")) return finish({Kind::star});
  if (in_.accept("case")) return choice();
  if (in_.accept("array [")) {
    std::vector<ExprPtr> elements = in_.peek().is("]") ? std::vector<ExprPtr>() : expressions();
    in_.expect("]");
    return call("array", std::move(elements));
  }
  ExprPtr inner;
  if (in_.accept("exists (") || in_.accept("array (")) {
    inner = subquery(token.value());
  } else if (in_.accept("cast (")) {
    inner = expression();
    in_.expect("as");
    inner = cast(inner);
  } else if (in_.accept("(")) {
    std::vector<ExprPtr> parts = at_select() ? std::vector{subquery("value")} : expressions();
    inner = parts.size() == 1 ? parts[0] : call("row", std::move(parts));
  } else {
    return named();
  }
  in_.expect(")");
  return inner;
}

}  // namespace synopsis::core::postgres::catalog
