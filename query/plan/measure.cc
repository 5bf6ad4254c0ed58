#include "query/plan/measure.h"

namespace synopsis::core {
namespace {

/// The values that all of a join's tables have in its one key.
SetPtr shared_keys(const JoinGraph& graph) {
  std::vector<SetPtr> operands;
  for (const Partner& partner : graph.partners[0]) {
    if (!partner.negated) operands.push_back(partner.set);
  }
  for (const size_t table : graph.shape.groups[0]) {
    std::vector<StoredColumn> columns;
    for (const std::string& name : graph.key_of(0, table)) {
      const ColumnInfo* info = find_column(graph.tables[table].table->columns, name);
      columns.push_back({graph.tables[table].table->name, info == nullptr ? ColumnInfo{name} : *info, name});
    }
    std::vector<const StoredColumn*> pointers;
    for (const StoredColumn& column : columns) pointers.push_back(&column);
    operands.push_back(columns_set(graph.tables[table], pointers));
  }
  std::vector operators(operands.size() - 1, SetOp::set_intersect);
  for (const Partner& partner : graph.partners[0]) {
    if (!partner.negated) continue;
    operands.push_back(partner.set);
    operators.push_back(SetOp::set_except);
  }
  return chain_set(std::move(operands), std::move(operators));
}

}  // namespace

SetPtr set_of_arguments(const Source& source) {
  std::vector<const StoredColumn*> origins;
  for (const TableExpr& argument : source.arguments) origins.push_back(argument.value->origin());
  if (std::ranges::count(origins, nullptr) > 0) return nullptr;
  const JoinGraph& graph = source.join;
  if (graph.shape.groups.empty()) return columns_set(graph.tables[0], origins);
  Set::Projection projection = {graph, {}};
  std::vector<std::string> names;
  for (const TableExpr& argument : source.arguments)
    projection.columns.push_back({argument.table, names.emplace_back(argument.value->origin()->folded)});
  const bool one_key =
      graph.shape.groups.size() == 1 && graph.across.empty() && (names.size() == 1 || graph.tables.size() == 1);
  if (one_key && graph.key_of(0, projection.columns[0].table) == names) return shared_keys(graph);
  return std::make_shared<Set>(Set{std::move(projection), describe_columns(origins).kinds, "the join's projection"});
}

}  // namespace synopsis::core
