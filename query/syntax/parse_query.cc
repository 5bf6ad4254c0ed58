#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "query/syntax/parser.h"

namespace synopsis::core {
namespace {

template <typename Node>
SetExprPtr make_set(Node node) {
  return std::make_shared<SetExpr>(SetExpr{std::move(node)});
}

/// After "join(".
Join parse_join(Scanner& in) {
  const Scanner::Nested nested(in);
  Join join;
  do {
    join.tables.push_back(parse_aliased_table(in));
  } while (in.accept(","));
  in.expect_word("on");
  join.conditions.push_back(parse_condition(in));
  if (in.accept_word("where")) join.conditions.push_back(parse_condition(in));
  in.expect(")");
  return join;
}

/// One item, or several in parentheses.
template <typename Item>
auto parse_tuple(Scanner& in, Item item) {
  const size_t start = in.position();
  const bool listed = in.accept("(");
  std::vector items = {item(in)};
  while (listed && in.accept(",")) items.push_back(item(in));
  if (listed) in.expect(")");
  if (items.size() > limits::tuple_columns)
    in.fail_at(start, fmt::format("a tuple may have at most {} columns", limits::tuple_columns), ErrorCode::over_limit);
  return items;
}

/// A column of a known table, where dots can only be those of a nested field.
std::string parse_field(Scanner& in) {
  const ColumnRef column = parse_column(in);
  return column.qualifier.empty() ? column.name : column.qualifier + "." + column.name;
}

SetExprPtr parse_operand(Scanner& in) {
  if (in.accept("(")) {
    const Scanner::Nested nested(in);
    SetExprPtr inner = parse_set(in);
    in.expect(")");
    return inner;
  }
  if (in.accept_call("join")) {
    Join join = parse_join(in);
    if (!in.accept(".")) in.fail_expected("the columns to take from the join, as in .(a.x, b.y)");
    return make_set(SetExpr::Projection{std::move(join), parse_tuple(in, parse_column)});
  }
  if (!in.at_name()) in.fail_expected("a set, such as table.column");
  const size_t start = in.position();
  TableRef table = parse_table(in);
  if (in.accept(".")) return make_set(SetExpr::Columns{std::move(table), parse_tuple(in, parse_field)});
  if (in.peek() == '(')
    in.fail_at(
        start,
        "this is not a set; the functions are rows, jaccard, containment and join, and none can be nested in another");
  if (!table.selector.empty() || !table.filter.empty()) in.fail_expected("a dot and a column");
  return make_set(SetExpr::Saved{std::move(table.table)});
}

bool accept_all(Scanner& in) {
  const size_t start = in.position();
  if (in.accept_word("all") && (in.at_name() || in.peek() == '(')) return true;
  in.rewind(start);
  return false;
}

std::optional<SetOp> accept_intersection(Scanner& in) {
  if (in.accept("&")) return SetOp::set_intersect;
  if (in.accept_word("intersect")) return accept_all(in) ? SetOp::intersect_all : SetOp::set_intersect;
  return std::nullopt;
}

std::optional<SetOp> accept_union_or_difference(Scanner& in) {
  if (in.accept("|")) return SetOp::set_union;
  if (in.accept("-")) return SetOp::set_except;
  if (in.accept_word("union")) return accept_all(in) ? SetOp::union_all : SetOp::set_union;
  if (in.accept_word("except")) return accept_all(in) ? SetOp::except_all : SetOp::set_except;
  return std::nullopt;
}

SetExprPtr parse_chain(Scanner& in, std::optional<SetOp> (*accept_operator)(Scanner&),
                       SetExprPtr (*operand)(Scanner&)) {
  SetExpr::Chain chain = {{operand(in)}, {}};
  while (const auto op = accept_operator(in)) {
    chain.operators.push_back(*op);
    chain.operands.push_back(operand(in));
  }
  return chain.operators.empty() ? chain.operands[0] : make_set(std::move(chain));
}

/// Takes a join that is not followed by a projection.
bool accept_join_size(Scanner& in, Query& query) {
  const size_t start = in.position();
  if (!in.accept_call("join")) return false;
  Join join = parse_join(in);
  if (in.peek() == '.') {
    in.rewind(start);
    return false;
  }
  query.kind = Query::Kind::join_size;
  query.join = std::move(join);
  return true;
}

/// After "rows(". A lone name could be a table or a saved set, and is left for the binder as a table.
void parse_rows(Scanner& in, Query& query) {
  const size_t start = in.position();
  if (accept_join_size(in, query)) return;
  if (in.at_name()) {
    TableRef table = parse_table(in);
    if (in.peek() == ')') {
      query.kind = Query::Kind::join_size;
      query.join.tables.push_back(std::move(table));
      return;
    }
  }
  in.rewind(start);
  query.kind = Query::Kind::rows;
  query.sets = {parse_set(in)};
}

}  // namespace

SetExprPtr parse_set(Scanner& in) {
  return parse_chain(in, accept_union_or_difference,
                     [](Scanner& inner) { return parse_chain(inner, accept_intersection, parse_operand); });
}

Query parse_query_body(Scanner& in) {
  Query query;
  const size_t start = in.position();
  if (in.accept_word("select") && (in.at_name() || in.peek() == '*' || in.at_number())) return parse_select(in);
  in.rewind(start);
  if (in.accept_call("rows")) {
    parse_rows(in, query);
    in.expect(")");
  } else if (const bool jaccard = in.accept_call("jaccard"); jaccard || in.accept_call("containment")) {
    query.kind = jaccard ? Query::Kind::jaccard : Query::Kind::containment;
    query.sets.push_back(parse_set(in));
    in.expect(",");
    query.sets.push_back(parse_set(in));
    in.expect(")");
  } else if (!accept_join_size(in, query)) {
    query.sets = {parse_set(in)};
  }
  return query;
}

}  // namespace synopsis::core
