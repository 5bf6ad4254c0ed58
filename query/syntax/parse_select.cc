// The SQL subset: one COUNT over inner equi-joins, with an optional GROUP BY of one column.

#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "query/syntax/parser.h"

namespace synopsis::core {
namespace {

struct Count {
  bool distinct = false;
  std::vector<ColumnRef> columns;
};

[[noreturn]] void refuse(Scanner& in, size_t position, std::string_view construct) {
  in.fail_at(
      position,
      fmt::format("{} is not supported; SQL here is COUNT(*) or COUNT(DISTINCT ...) over inner equi-joins", construct));
}

void refuse_words(Scanner& in) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 12> constructs = {
      {{"left", "an outer join (LEFT JOIN)"},
       {"right", "an outer join (RIGHT JOIN)"},
       {"full", "an outer join (FULL JOIN)"},
       {"outer", "an outer join"},
       {"cross", "CROSS JOIN"},
       {"natural", "NATURAL JOIN"},
       {"having", "HAVING"},
       {"order", "ORDER BY"},
       {"limit", "LIMIT"},
       {"union", "UNION of queries"},
       {"intersect", "INTERSECT of queries"},
       {"except", "EXCEPT of queries"}}};
  for (const auto& [word, construct] : constructs) {
    if (in.at_word(word)) refuse(in, in.position(), construct);
  }
}

/// After "count(".
Count parse_count(Scanner& in) {
  Count count;
  const size_t start = in.position();
  if (!in.accept("*") && !in.accept("1")) {
    count.distinct = in.accept_word("distinct");
    const bool enclosed = count.distinct && in.accept("(");
    do {
      count.columns.push_back(parse_column(in));
    } while (count.distinct && in.accept(","));
    if (enclosed) in.expect(")");
  }
  if (count.columns.size() > limits::tuple_columns)
    in.fail_at(start, fmt::format("a tuple may have at most {} columns", limits::tuple_columns), ErrorCode::over_limit);
  in.expect(")");
  return count;
}

Count parse_select_list(Scanner& in, std::optional<ColumnRef>& grouped, size_t& grouped_at) {
  std::optional<Count> count;
  do {
    const size_t start = in.position();
    if (in.accept_call("count")) {
      if (count) refuse(in, start, "a second aggregate");
      count = parse_count(in);
    } else {
      if (!in.at_name() || in.at_word("distinct"))
        refuse(in, start, in.at_name() ? "SELECT DISTINCT" : "selecting rows or constants");
      if (grouped) refuse(in, start, "selecting several columns");
      grouped = parse_column(in);
      grouped_at = start;
      if (in.peek() == '(') refuse(in, start, fmt::format("{}(...)", printable(grouped->name)));
    }
    if (in.at_word("over") || in.at_word("filter")) refuse(in, in.position(), "OVER or FILTER");
    if (in.accept_word("as") || (in.at_name() && !in.at_word("from"))) in.name("a name");
  } while (in.accept(","));
  if (!count) refuse(in, grouped_at, "selecting a column without a COUNT");
  return *count;
}

void parse_source(Scanner& in, Join& join) {
  if (in.peek() == '(') refuse(in, in.position(), "a subquery");
  join.tables.push_back(parse_aliased_table(in));
}

Join parse_from(Scanner& in) {
  Join join;
  in.expect_word("from");
  parse_source(in, join);
  while (true) {
    refuse_words(in);
    if (in.accept(",")) {
      parse_source(in, join);
      continue;
    }
    if (in.accept_word("inner")) {
      in.expect_word("join");
    } else if (!in.accept_word("join")) {
      return join;
    }
    parse_source(in, join);
    if (in.at_word("using")) refuse(in, in.position(), "JOIN ... USING");
    in.expect_word("on");
    join.conditions.push_back(parse_condition(in));
  }
}

}  // namespace

Query parse_select(Scanner& in) {
  std::optional<ColumnRef> grouped;
  size_t grouped_at = 0;
  Count count = parse_select_list(in, grouped, grouped_at);
  Query query;
  query.join = parse_from(in);
  if (in.accept_word("where")) query.join.conditions.push_back(parse_condition(in));
  if (in.accept_word("group")) {
    in.expect_word("by");
    query.group_by = grouped && (in.accept("1") || in.accept("2")) ? *grouped : parse_column(in);
    if (in.peek() == ',') refuse(in, in.position(), "GROUP BY of several columns");
  }
  refuse_words(in);
  if (grouped && (!query.group_by || !same_name(grouped->name, query.group_by->name))) {
    in.fail_at(grouped_at, "a selected column must be the one in GROUP BY");
  }
  query.kind = count.distinct ? Query::Kind::distinct : Query::Kind::join_size;
  if (count.distinct || (!count.columns.empty() && query.join.tables.size() == 1)) {
    if (!count.distinct) query.kind = Query::Kind::rows;
    query.sets = {std::make_shared<SetExpr>(
        SetExpr{SetExpr::Projection{std::exchange(query.join, {}), std::move(count.columns)}})};
  } else if (!count.columns.empty()) {
    query.join.conditions.push_back(
        {.kind = Condition::Kind::comparison, .column = count.columns[0], .comparison = {Predicate::Op::not_null}});
  }
  return query;
}

}  // namespace synopsis::core
