// Every test of a subquery becomes EXISTS, so that later stages know only that.

#include "query/bind/binder.h"

namespace synopsis::core {
namespace {

using Kind = syntax::Expr::Kind;
using Op = Expr::Op;

ExprPtr null_condition() { return make_constant({}, ValueType::boolean); }

/// The name in `x IN (name)`, if it could be that of a column.
std::vector<std::string> as_column_name(const syntax::Set& set) {
  if (const auto* saved = std::get_if<syntax::Set::Saved>(&set.node)) return {saved->name};
  const auto* columns = std::get_if<syntax::Set::Columns>(&set.node);
  if (columns == nullptr || columns->qualified || columns->names.size() > 1) return {};
  const syntax::Table& table = columns->from.tables[0].table;
  if (!table.selector.empty() || table.filter) return {};
  std::vector<std::string> parts = columns->names[0]->parts;
  parts.insert(parts.begin(), table.name);
  return parts;
}

/// Whether it may be in doubt which rows there are.
bool has_groups(const Node& node) {
  return std::holds_alternative<Aggregation>(node.step) ||
         std::ranges::any_of(node.inputs(), [](const NodePtr& input) { return has_groups(*input); });
}

ExprPtr as_estimated(const ExprPtr& value) {
  return value->column() == nullptr ? value : make_column(*value->column(), value->type, true);
}

}  // namespace

ExprPtr Binder::exists(const Clause& clause, const BoundSelect& select, const Exprs& more_conditions) {
  Lookup lookup = {Lookup::Kind::exists, nullptr, select.node, select.correlated};
  lookup.conditions.insert(lookup.conditions.end(), more_conditions.begin(), more_conditions.end());
  const uint32_t relation = clause.subqueries->emplace_back(Attachment{new_relation(), std::move(lookup)}).relation;
  const ColumnUses uses = uses_of(clause.subqueries->back().lookup.conditions);
  const bool estimated =
      std::any_of(uses.begin(), uses.end(), [](const auto& use) { return use.second.column->estimated; });
  return make_column({{relation, 0}}, ValueType::boolean, estimated);
}

ExprPtr Binder::bind_in_set(const syntax::Expr& test, const Clause& clause) {
  const ExprPtr key = bind_expression(*test.arguments[0], clause);
  const std::vector<std::string> name = as_column_name(*test.set);
  if (!name.empty() && !context_.saved_sets.find(name[0]) && !find_table(name[0]) && !tracking_) {
    if (const ExprPtr column = clause.scope->find(name).value) return types_.compare(order::equal, key, column);
  }
  if (clause.subqueries == nullptr) fail(ErrorCode::bad_input, "a set cannot stand in {}", clause.name);
  refuse_list(*key);
  const SetPtr set = bind_set(*test.set);
  const StoredColumn* column = key->origin();
  if (column == nullptr) fail(ErrorCode::bad_input, "only a table's column can be looked up in a set");
  if (!tracking_) check_comparable(describe_columns({&column, 1}), *set);
  const Lookup lookup = {Lookup::Kind::exists, nullptr, nullptr, {key}, set};
  const ExprPtr found = make_column({{clause.subqueries->emplace_back(Attachment{new_relation(), lookup}).relation, 0}},
                                    ValueType::boolean);
  return make_condition(Op::choice,
                        {found, make_boolean(true), make_is_null(key), null_condition(), make_boolean(false)});
}

ExprPtr Binder::bind_subquery(const syntax::Expr& expression, const Clause& clause, bool only_truth) {
  if (expression.kind == Kind::in_set) {
    ExprPtr test = bind_in_set(expression, clause);
    return only_truth && test->op == Op::choice ? test->arguments[0] : test;
  }
  if (clause.subqueries == nullptr) fail(ErrorCode::bad_input, "a subquery in {} is not supported", clause.name);
  // Whether there is a row does not depend on how many are asked for.
  syntax::Select written = *expression.select;
  if (expression.kind == Kind::exists && bind_count(written.limit, "LIMIT") > 0U) written.limit = nullptr;
  const BoundSelect select = bind_select(written, clause.scope);
  if (expression.kind == Kind::exists) return exists(clause, select, {});
  Exprs keys;
  if (expression.kind == Kind::in_select) {
    const syntax::Expr& subject = *expression.arguments[0];
    keys = bind_arguments(subject.kind == Kind::tuple ? subject : expression, clause);
  }
  if (select.outputs.size() != std::max<size_t>(keys.size(), 1)) {
    fail(ErrorCode::bad_input, "the subquery must give {}, not {}", counted(std::max<size_t>(keys.size(), 1), "column"),
         select.outputs.size());
  }
  const ExprPtr& value = select.outputs[0].value;
  if (expression.kind == Kind::scalar) {
    if (!select.correlated.empty())
      fail(ErrorCode::bad_input, "a correlated subquery as a value is not supported; use LEFT JOIN");
    clause.subqueries->push_back({0, {Lookup::Kind::scalar, nullptr, select.node, select.correlated}});
    return has_groups(*select.node) ? as_estimated(value) : value;
  }
  Exprs equalities;
  for (size_t i = 0; i < keys.size(); ++i)
    equalities.push_back(types_.compare(order::equal, keys[i], select.outputs[i].value));
  ExprPtr found = exists(clause, select, equalities);
  if (only_truth) return found;
  if (keys.size() > 1) fail(ErrorCode::bad_input, "IN of several columns under NOT or OR is not supported; use EXISTS");
  // Without a match, IN is unknown if a NULL on either side might have been one.
  const ExprPtr null_there = exists(clause, select, {make_is_null(value)});
  const ExprPtr null_here = make_condition(Op::all, {make_is_null(keys[0]), exists(clause, select, {})});
  return make_condition(Op::choice, {found, make_boolean(true), make_condition(Op::any, {null_there, null_here}),
                                     null_condition(), make_boolean(false)});
}

}  // namespace synopsis::core
