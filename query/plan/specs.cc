#include "query/plan/specs.h"

#include "engine/base/phrase.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/count_sketch/sketch_join.h"
#include "engine/families/families.h"

namespace synopsis::core {

Spec values_spec(Method method, const Predicate& filter, std::span<const std::string> columns, const Params& params) {
  return {.method = method, .columns = {columns.begin(), columns.end()}, .filter = filter, .params = params};
}

Spec join_sketch_spec(const JoinGraph& graph, size_t table, const Params& params) {
  std::vector<SketchAttribute> attributes;
  for (const size_t group : graph.shape.groups_of(table)) {
    const std::vector<size_t>& members = graph.shape.groups[group];
    const size_t position = std::find(members.begin(), members.end(), table) - members.begin();
    attributes.push_back(
        {graph.columns[group][position], static_cast<uint32_t>(group), chain_edges(position, members.size())});
  }
  return count_sketch_spec(attributes, *graph.tables[table].filter, params);
}

uint32_t ProjectedJoin::positions(size_t side) const {
  uint32_t bits = 0;
  for (size_t i = 0; i < columns.size(); ++i) bits |= columns[i].table == side ? 1U << i : 0;
  return bits;
}

std::optional<ProjectedJoin> ProjectedJoin::of(const Set::Projection& projection) {
  const JoinGraph& graph = projection.join;
  if (graph.tables.size() != 2 || graph.has_partners() || !graph.trackable()) return std::nullopt;
  const size_t first = projection.columns[0].table;
  ProjectedJoin join = {{graph.tables[first], graph.tables[1 - first]},
                        {graph.key_of(0, first), graph.key_of(0, 1 - first)},
                        projection.columns};
  for (TableColumn& column : join.columns) column.table = column.table == first ? 0 : 1;
  return join;
}

std::optional<std::string> ProjectedJoin::unfit_for(Method method) const {
  const auto projected = [&](const std::string& key) {
    return std::count(columns.begin(), columns.end(), TableColumn{0, key}) > 0;
  };
  if (method == Method::pairs || positions(1) != 0 || std::all_of(keys[0].begin(), keys[0].end(), projected))
    return std::nullopt;
  return phrase("{} counts a one-sided projection only if it includes the join key; use pairs", family(method).name);
}

Spec ProjectedJoin::side_spec(size_t side, Method method, const Params& params) const {
  Spec spec = {method,
               keys[side],
               {static_cast<uint32_t>(keys[side].size()), static_cast<uint32_t>(columns.size()), positions(side)},
               *tables[side].filter,
               params};
  for (const TableColumn& column : columns) {
    if (column.table == side) spec.columns.push_back(column.name);
  }
  return spec;
}

}  // namespace synopsis::core
