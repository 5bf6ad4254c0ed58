// A planner's join, which comes in parts. A part that cannot be bound is left out, and the others stand.

#include "query/bind/binder.h"
#include "query/expression/untyped.h"
#include "query/plan/term.h"
#include "query/syntax/parser.h"

namespace synopsis::core {
namespace {

/// The cause of what `work` throws for its input, or nothing.
template <typename Work>
std::string obstacle_of(const Budget& budget, Work work) {
  try {
    work();
    return "";
  } catch (const Error& error) {
    const ErrorCode code = error.code();
    if (code != ErrorCode::bad_input && code != ErrorCode::not_found && code != ErrorCode::over_limit) throw;
    budget.check();  // The limit may have been the request's own.
    return error.cause();
  }
}

}  // namespace

ExprPtr Binder::bind_lone_condition(const syntax::Expr& condition, const Scan& scan) {
  Scope own;
  own.add(relation_of(scan));
  return with_doubts(bind_condition(condition, {"a condition", &own}));
}

BoundPart bind_table_condition(const BindContext& context, const Scan& scan, std::string_view text) {
  BoundPart out;
  out.obstacle = obstacle_of(context.budget, [&] {
    Scanner in(text);
    in.start_statement();
    const syntax::ExprPtr condition = syntax::parse_expression(in);
    if (!in.at_end()) in.fail_expected("the end of the condition");
    out.value = Binder(context, in, StatementKind::query).bind_lone_condition(*condition, scan);
  });
  return out;
}

BoundPart bind_join_column(const BindContext& context, const Scan& scan, std::string_view name, const ExprPtr& equal) {
  BoundPart out;
  out.obstacle = obstacle_of(context.budget, [&] {
    const ExprPtr column = Relation(scan, false).require(name).value;
    refuse_list(*column);
    if (equal && !joins_columns(*Types(context.catalog.seed, true).compare(order::equal, equal, column)))
      fail(ErrorCode::bad_input, "column {} would have to be converted to be joined", shown(name));
    out.value = column;
  });
  return out;
}

}  // namespace synopsis::core
