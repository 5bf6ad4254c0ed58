#include "query/plan/specs.h"

#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/count_sketch/sketch_join.h"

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

}  // namespace synopsis::core
