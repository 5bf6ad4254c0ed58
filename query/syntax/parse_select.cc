// SELECT, with its clauses, set operators and WITH.

#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "query/syntax/parser.h"

namespace synopsis::core::syntax {
namespace {

std::vector<std::string> accept_column_names(Scanner& in) {
  std::vector<std::string> names;
  if (!in.accept("(")) return names;
  do {
    in.count_operand();
    names.push_back(in.name("a column"));
  } while (in.accept(","));
  in.expect(")");
  return names;
}

SelectPtr parse_enclosed(Scanner& in) {
  in.expect("(");
  const Scanner::Nested nested(in);
  SelectPtr select = parse_select(in);
  in.expect(")");
  return select;
}

/// A word that starts the next clause is no alias, unless the select list plainly goes on after it.
bool at_item_alias(Scanner& in) {
  static constexpr std::array<std::string_view, 12> clauses = {
      "where", "group", "having", "order", "limit", "offset", "union", "intersect", "except", "using", "with", "for"};
  if (!in.at_name() || in.at_word("from")) return false;
  return std::none_of(clauses.begin(), clauses.end(), [&](std::string_view word) { return in.at_word(word); }) ||
         in.ahead([&] { return in.name("a name"), in.peek() == ',' || in.at_word("from"); });
}

Select::Item parse_item(Scanner& in) {
  const size_t start = in.position();
  if (in.accept("*")) return {finish(in, {Expr::Kind::star, start})};
  Select::Item item = {parse_expression(in)};
  if (in.accept_word("as") || at_item_alias(in)) item.alias = in.name("a name");
  return item;
}

Table parse_source(Scanner& in) {
  Table table = {in.position()};
  in.count_operand();
  if (in.accept_call("lateral")) refuse(in, table.position, "LATERAL");
  if (in.peek() == '(') {
    if (!at_select(in)) refuse(in, table.position, "VALUES, or a join in parentheses,");
    table.select = parse_enclosed(in);
  } else {
    table.name = in.name("a table");
    while (in.accept(".")) {
      table.schema += (table.schema.empty() ? "" : ".") + table.name;
      table.name = in.name("a table");
    }
    if (in.peek() == '(') refuse(in, table.position, "a table function");
    parse_brackets(in, table);
  }
  if (in.ahead(
          [&] { return in.accept_word("tablesample") && in.at_name() && (in.name("a method"), in.peek() == '('); }))
    refuse(in, in.position(), "TABLESAMPLE");
  parse_alias(in, table);
  if (!table.alias.empty()) table.column_aliases = accept_column_names(in);
  return table;
}

void parse_join_condition(Scanner& in, Joined& joined) {
  if (!in.accept_call("using")) {
    in.expect_word("on");
    joined.on = parse_expression(in);
    return;
  }
  do {
    joined.shared.push_back(parse_name(in));
  } while (in.accept(","));
  in.expect(")");
}

void parse_from(Scanner& in, From& from) {
  using Kind = Joined::Kind;
  from.tables.push_back({Kind::comma, parse_source(in)});
  while (true) {
    if (in.at_word("full"))
      refuse(in, in.position(), "FULL JOIN", "add up a LEFT JOIN and the other side's NOT EXISTS");
    if (in.at_word("natural")) refuse(in, in.position(), "NATURAL JOIN", "name the columns with USING");
    if (const bool comma = in.accept(","); comma || in.accept_words({"cross", "join"})) {
      from.tables.push_back({comma ? Kind::comma : Kind::inner, parse_source(in)});
      continue;
    }
    const Kind kind = in.accept_word("left") ? Kind::left : in.accept_word("right") ? Kind::right : Kind::inner;
    if (kind != Kind::inner) in.accept_word("outer");
    if (kind == Kind::inner && !in.accept_word("inner") && !in.at_word("join")) return;
    in.expect_word("join");
    parse_join_condition(in, from.tables.emplace_back(Joined{kind, parse_source(in)}));
  }
}

void parse_groups(Scanner& in, Select::Core& core) {
  do {
    const size_t start = in.position();
    if (in.accept_call("rollup") || in.accept_call("cube") || in.accept_words({"grouping", "sets"}))
      refuse(in, start, "ROLLUP, CUBE or GROUPING SETS", "join the levels with UNION ALL");
    core.groups.push_back(parse_expression(in));
  } while (in.accept(","));
}

SelectPtr parse_core(Scanner& in) {
  if (in.peek() == '(') return parse_enclosed(in);
  const size_t start = in.position();
  in.expect_word("select");
  const auto accept_quantifier = [&](std::string_view word) {
    return in.ahead([&] { return in.accept_word(word) && (at_operand(in) || in.peek() == '*' || in.peek() == '-'); }) &&
           in.accept_word(word);
  };
  Select::Core core = {accept_quantifier("distinct")};
  if (core.distinct && in.accept_call("on")) refuse(in, start, "DISTINCT ON");
  if (!core.distinct) accept_quantifier("all");
  do {
    core.items.push_back(parse_item(in));
  } while (in.accept(","));
  if (in.accept_word("from")) parse_from(in, core.from);
  if (in.accept_word("where")) core.from.conditions.push_back(parse_expression(in));
  if (in.accept_word("group")) {
    in.expect_word("by");
    parse_groups(in, core);
  }
  if (in.accept_word("having")) core.having = parse_expression(in);
  if (in.at_word("window") || in.at_word("qualify")) refuse(in, in.position(), "a window function");
  return std::make_shared<Select>(Select{.position = start, .body = std::move(core)});
}

std::optional<SetOp> accept_operator(Scanner& in, std::string_view word, SetOp plain, SetOp all) {
  if (!in.accept_word(word)) return std::nullopt;
  return !in.accept_word("distinct") && in.accept_word("all") ? all : plain;
}

template <typename Accept, typename Operand>
SelectPtr parse_chain(Scanner& in, Accept accept, Operand operand) {
  const size_t start = in.position();
  Select::Chain chain = {{operand()}, {}};
  while (const std::optional<SetOp> op = accept()) {
    chain.operators.push_back(*op);
    chain.operands.push_back(operand());
  }
  if (chain.operators.empty()) return chain.operands[0];
  return std::make_shared<Select>(Select{.position = start, .body = std::move(chain)});
}

SelectPtr parse_body(Scanner& in) {
  const auto intersection = [&] {
    return accept_operator(in, "intersect", SetOp::set_intersect, SetOp::intersect_all);
  };
  const auto union_or_difference = [&] {
    const auto op = accept_operator(in, "union", SetOp::set_union, SetOp::union_all);
    return op ? op : accept_operator(in, "except", SetOp::set_except, SetOp::except_all);
  };
  return parse_chain(in, union_or_difference,
                     [&] { return parse_chain(in, intersection, [&] { return parse_core(in); }); });
}

std::vector<Table> parse_with(Scanner& in) {
  std::vector<Table> tables;
  if (!in.accept_word("with")) return tables;
  if (in.ahead([&] { return in.accept_word("recursive") && at_operand(in); }))
    refuse(in, in.position(), "WITH RECURSIVE");
  do {
    Table& table = tables.emplace_back(Table{in.position(), in.name("a name")});
    table.column_aliases = accept_column_names(in);
    in.expect_word("as");
    if (!in.accept_word("materialized")) in.accept_words({"not", "materialized"});
    table.select = parse_enclosed(in);
  } while (in.accept(","));
  return tables;
}

Select::SortKey parse_sort_key(Scanner& in) {
  Select::SortKey key = {parse_expression(in)};
  key.descending = !in.accept_word("asc") && in.accept_word("desc");
  key.nulls_first = in.accept_words({"nulls", "first"}) || (!in.accept_words({"nulls", "last"}) && key.descending);
  return key;
}

void parse_limits(Scanner& in, Select& select) {
  const auto accept_rows = [&] { return in.accept_word("rows") || in.accept_word("row"); };
  for (bool limited = false;;) {
    if (!limited && in.accept_word("limit")) {
      limited = true;
      if (!in.accept_word("all")) select.limit = parse_expression(in);
    } else if (!limited && (in.accept_words({"fetch", "first"}) || in.accept_words({"fetch", "next"}))) {
      limited = true;
      const bool one = accept_rows();
      select.limit = one ? finish(in, {.value = Datum::of_integer(1)}) : parse_primary(in);
      if (!one && !accept_rows()) in.fail_expected("ROWS");
      if (in.at_word("with")) refuse(in, in.position(), "WITH TIES");
      in.expect_word("only");
    } else if (!select.offset && in.accept_word("offset")) {
      select.offset = parse_expression(in);
      accept_rows();
    } else {
      return;
    }
  }
}

bool at_with(Scanner& in) {
  if (!in.accept_word("with") || !in.at_name()) return false;
  if (in.accept_word("recursive") && in.at_name()) return true;
  in.name("a name");
  if (in.accept("(")) {
    while (in.at_name() && (in.name("a column"), in.accept(","))) {
    }
    in.accept(")");
  }
  return in.at_word("as");
}

}  // namespace

bool at_select(Scanner& in) {
  return in.ahead([&] {
    in.skip_parentheses();
    if (!in.accept_word("select")) return at_with(in);
    if (in.at_name() || in.peek() == '*' || at_operand(in)) return true;
    if (!in.accept("-")) return false;
    if (in.at_number() || in.peek() == '-') return true;
    // "select - x" is a difference of two saved sets, unless it goes on as only SQL can.
    try {
      parse_expression(in);
    } catch (const Error&) {
      return false;
    }
    return in.peek() == ',' || in.accept_word("from") || in.accept_word("as");
  });
}

SelectPtr parse_select(Scanner& in) {
  Select tail = {.position = in.position(), .with = parse_with(in)};
  SelectPtr body = parse_body(in);
  if (in.accept_word("order")) {
    in.expect_word("by");
    do {
      tail.order.push_back(parse_sort_key(in));
    } while (in.accept(","));
  }
  parse_limits(in, tail);
  if (tail.with.empty() && tail.order.empty() && !tail.limit && !tail.offset) return body;
  // A body in parentheses may have such clauses of its own.
  const bool plain = body->with.empty() && body->order.empty() && !body->limit && !body->offset;
  tail.body = plain ? body->body : Select::Chain{{body}, {}};
  return std::make_shared<Select>(std::move(tail));
}

}  // namespace synopsis::core::syntax
