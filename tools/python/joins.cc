#include "tools/python/joins.h"

#include <nanobind/stl/tuple.h>

#include "tools/python/interrupts.h"

namespace synopsis::python {
namespace {

using Tables = std::vector<std::tuple<std::string, Names, std::string>>;
using Equalities = std::vector<std::vector<std::pair<uint32_t, std::string>>>;

nb::tuple estimate_joins(const Warehouse& warehouse, const Tables& tables, const Equalities& equalities,
                         double confidence) {
  JoinRequest request = {{}, {}, confidence};
  for (const auto& [name, conditions, schema] : tables) request.tables.push_back({name, conditions, schema});
  for (const auto& equality : equalities) {
    std::vector<JoinRequest::Column>& columns = request.equalities.emplace_back();
    for (const auto& [table, name] : equality) columns.push_back({table, name});
  }
  const std::function<bool()> interrupted = Interrupts();
  const JoinEstimates found = without_gil([&] { return warehouse.estimate_joins(request, interrupted); });
  nb::list read;
  for (const JoinEstimates::Table& table : found.tables)
    read.append(nb::make_tuple(table.obstacle, table.condition_obstacles));
  nb::list joins;
  for (const JoinEstimates::Join& join : found.joins)
    joins.append(nb::make_tuple(join.tables, join.obstacle, join.estimate, join.low, join.high, join.exact));
  return nb::make_tuple(read, found.equality_obstacles, joins, found.complete);
}

}  // namespace

void bind_joins(nb::class_<Warehouse>& warehouse) { warehouse.def("estimate_joins", estimate_joins); }

}  // namespace synopsis::python
