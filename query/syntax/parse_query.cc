#include "engine/base/fail.h"
#include "query/syntax/parser.h"

namespace synopsis::core::syntax {
namespace {

template <typename Node>
SetPtr make_set(Node node, size_t position) {
  return std::make_shared<Set>(Set{std::move(node), position});
}

/// After "join(".
From parse_join(Scanner& in) {
  const Scanner::Nested nested(in);
  From join;
  do {
    parse_alias(in, join.tables.emplace_back(Joined{.table = parse_table(in)}).table);
  } while (in.accept(","));
  in.expect_word("on");
  join.conditions.push_back(parse_expression(in));
  if (in.accept_word("where")) join.conditions.push_back(parse_expression(in));
  in.expect(")");
  return join;
}

/// One column, or several in parentheses.
std::vector<ExprPtr> parse_columns(Scanner& in) {
  const bool listed = in.accept("(");
  std::vector names = {parse_name(in)};
  while (listed && in.accept(",")) names.push_back(parse_name(in));
  if (listed) in.expect(")");
  return names;
}

/// After "at_least(".
Set::AtLeast parse_at_least(Scanner& in) {
  const Scanner::Nested nested(in);
  Set::AtLeast set = {parse_set(in), nullptr};
  in.expect(",");
  set.count = parse_expression(in);
  set.of_partitions = in.accept_word("partitions") || in.accept_word("partition");
  if (!set.of_partitions && !in.accept_word("rows")) in.accept_word("row");
  if (!in.accept(")")) in.fail_expected("\"rows\", \"partitions\" or \")\"");
  return set;
}

SetPtr parse_operand(Scanner& in) {
  const size_t start = in.position();
  if (in.accept("(")) {
    const Scanner::Nested nested(in);
    SetPtr inner = parse_set(in);
    in.expect(")");
    return inner;
  }
  if (in.accept_call("at_least")) return make_set(parse_at_least(in), start);
  if (in.accept_call("join")) {
    From join = parse_join(in);
    if (!in.accept(".")) in.fail_expected("the columns to take from the join, as in .(a.x, b.y)");
    return make_set(Set::Columns{std::move(join), parse_columns(in)}, start);
  }
  if (!in.at_name()) in.fail_expected("a set, such as table.column");
  Table table = parse_table(in);
  if (in.accept(".")) return make_set(Set::Columns{{{{.table = std::move(table)}}}, parse_columns(in), false}, start);
  if (in.peek() == '(') {
    in.fail_at(start, marked("this is not a set; at_least and a join's columns give sets, and rows, jaccard and "
                             "containment give numbers"));
  }
  if (!table.selector.empty() || table.filter) in.fail_expected("a dot and a column");
  return make_set(Set::Saved{std::move(table.name)}, start);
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

SetPtr parse_chain(Scanner& in, std::optional<SetOp> (*accept_operator)(Scanner&), SetPtr (*operand)(Scanner&)) {
  Set::Chain chain = {{operand(in)}, {}};
  while (const auto op = accept_operator(in)) {
    chain.operators.push_back(*op);
    chain.operands.push_back(operand(in));
  }
  return chain.operators.empty() ? chain.operands[0] : make_set(chain, chain.operands[0]->position);
}

/// Takes a join that is not followed by a projection.
bool accept_join_size(Scanner& in, Query& query) {
  const size_t start = in.position();
  if (!in.accept_call("join")) return false;
  From join = parse_join(in);
  if (in.peek() == '.') {
    in.rewind(start);
    return false;
  }
  query.kind = Query::Kind::join_size;
  query.from = std::move(join);
  return true;
}

/// After "rows(". A lone name could be a table or a saved set, and is left for the binder as a table.
void parse_rows(Scanner& in, Query& query) {
  const size_t start = in.position();
  if (accept_join_size(in, query)) return;
  if (in.at_name() && !in.ahead([&] { return in.accept_call("at_least"); })) {
    Table table = parse_table(in);
    if (in.peek() == ')') {
      query.kind = Query::Kind::join_size;
      query.from.tables.push_back({.table = std::move(table)});
      return;
    }
  }
  in.rewind(start);
  query.kind = Query::Kind::rows;
  query.sets = {parse_set(in)};
}

}  // namespace

SetPtr parse_set(Scanner& in) {
  return parse_chain(in, accept_union_or_difference,
                     [](Scanner& inner) { return parse_chain(inner, accept_intersection, parse_operand); });
}

bool at_set(Scanner& in) {
  return in.ahead([&] {
    in.skip_parentheses();
    if (in.accept_call("join") || in.accept_call("at_least")) return true;
    if (!in.at_name() || in.at_word("true") || in.at_word("false") || in.at_word("null")) return false;
    do {
      in.name("a set");
    } while (in.accept(".") && in.at_name());
    if (in.peek() == '(') return in.text()[in.last_end() - 1] == '.';
    if (in.accept("||") || (in.accept("-") && in.at_number())) return false;
    return in.text()[in.last_end() - 1] == '-' || std::string_view("[)|&").find(in.peek()) != std::string_view::npos ||
           in.at_word("union") || in.at_word("intersect") || in.at_word("except");
  });
}

Query parse_query_body(Scanner& in) {
  Query query;
  query.position = in.position();
  if (at_select(in)) {
    query.kind = Query::Kind::select;
    query.select = parse_select(in);
  } else if (in.accept_call("rows")) {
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

}  // namespace synopsis::core::syntax
