#include "query/plan/specs.h"

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/count_sketch/sketch_join.h"
#include "engine/families/families.h"

namespace synopsis::core {
namespace {

SetExprPtr columns_set(const TableRef& table, std::vector<std::string> names) {
  return std::make_shared<SetExpr>(SetExpr{SetExpr::Columns{table, std::move(names)}});
}

SetExprPtr shared_keys(const JoinGraph& graph) {
  SetExpr::Chain chain = {graph.partners[0], {}};
  for (size_t i = 0; i < graph.shape.groups[0].size(); ++i)
    chain.operands.push_back(columns_set(graph.tables[graph.shape.groups[0][i]], graph.columns[0][i]));
  chain.operators.assign(chain.operands.size() - 1, SetOp::set_intersect);
  return std::make_shared<SetExpr>(SetExpr{std::move(chain)});
}

}  // namespace

Spec values_spec(Method method, const TableRef& table, std::span<const std::string> columns, const Params& params) {
  Spec spec{.method = method, .filter = table.filter, .params = params};
  for (const std::string& column : columns) spec.columns.push_back(fold(column));
  return spec;
}

Spec join_sketch_spec(const JoinGraph& graph, size_t table, const Params& params) {
  std::vector<SketchAttribute> attributes;
  for (const size_t group : graph.shape.groups_of(table)) {
    const std::vector<size_t>& members = graph.shape.groups[group];
    const size_t position = std::find(members.begin(), members.end(), table) - members.begin();
    attributes.push_back(
        {graph.columns[group][position], static_cast<uint32_t>(group), chain_edges(position, members.size())});
  }
  return count_sketch_spec(attributes, graph.tables[table].filter, params);
}

uint32_t ProjectedJoin::positions(size_t side) const {
  uint32_t bits = 0;
  for (size_t i = 0; i < columns.size(); ++i) bits |= columns[i].table == side ? 1U << i : 0;
  return bits;
}

Spec ProjectedJoin::side_spec(size_t side, Method method, const Params& params) const {
  const auto projected = [&](const std::string& key) {
    return std::count(columns.begin(), columns.end(), TableColumn{0, key}) > 0;
  };
  if (method != Method::pairs && positions(1) == 0 && !std::all_of(keys[0].begin(), keys[0].end(), projected)) {
    fail(ErrorCode::unanswerable, "{} counts a one-sided projection only if it includes the join key; use pairs",
         family(method).name);
  }
  Spec spec = {method,
               keys[side],
               {static_cast<uint32_t>(keys[side].size()), static_cast<uint32_t>(columns.size()), positions(side)},
               tables[side].filter,
               params};
  for (const TableColumn& column : columns) {
    if (column.table == side) spec.columns.push_back(column.name);
  }
  return spec;
}

std::variant<ProjectedJoin, SetExprPtr> lower(const SetExpr::Projection& projection, const Catalog& catalog) {
  const BoundJoin join(projection.join, catalog);
  const JoinGraph graph = make_graph(join);
  std::vector<TableColumn> columns;
  std::vector<std::string> names;
  for (const ColumnRef& column : projection.columns) names.push_back(columns.emplace_back(join.resolve(column)).name);
  if (graph.shape.groups.empty()) return columns_set(graph.tables[0], std::move(names));
  const auto key_of = [&](size_t table) -> const std::vector<std::string>& {
    const std::vector<size_t>& members = graph.shape.groups[0];
    return graph.columns[0][std::find(members.begin(), members.end(), table) - members.begin()];
  };
  if (graph.shape.groups.size() == 1 && names.size() == 1 && key_of(columns[0].table) == names)
    return shared_keys(graph);
  if (graph.tables.size() != 2 || graph.has_partners()) {
    fail(ErrorCode::unanswerable,
         "distinct values can be counted out of a join of two tables, or of any number if they share the one key that "
         "is counted");
  }
  const size_t first = columns[0].table;
  for (TableColumn& column : columns) column.table = column.table == first ? 0 : 1;
  return ProjectedJoin{
      {graph.tables[first], graph.tables[1 - first]}, {key_of(first), key_of(1 - first)}, std::move(columns)};
}

void visit_leaves(const SetExpr& expression, const Catalog& catalog, const LeafVisitor& visitor) {
  if (const auto* columns = std::get_if<SetExpr::Columns>(&expression.node)) return visitor.columns(*columns);
  if (const auto* saved = std::get_if<SetExpr::Saved>(&expression.node)) return visitor.saved(*saved);
  if (const auto* chain = std::get_if<SetExpr::Chain>(&expression.node)) {
    for (const SetExprPtr& operand : chain->operands) visit_leaves(*operand, catalog, visitor);
    return;
  }
  const auto lowered = lower(std::get<SetExpr::Projection>(expression.node), catalog);
  if (const auto* projected = std::get_if<ProjectedJoin>(&lowered)) return visitor.projected(*projected);
  visit_leaves(*std::get<SetExprPtr>(lowered), catalog, visitor);
}

}  // namespace synopsis::core
