#include "query/plan/projected_join.h"

#include "engine/base/phrase.h"
#include "engine/families/families.h"

namespace synopsis::core {
namespace {

/// Of so many conditions on a side's projected columns, any may be the tracked ones. Of more, all or none.
constexpr size_t most_chosen_conditions = 6;
/// Groups are looked for in every order of so many columns.
constexpr size_t most_ordered_columns = 4;

bool reads_projected(const ProjectedJoin& join, const ExprPtr& expression) {
  return std::ranges::all_of(uses_of({expression}), [&](const auto& use) {
    const StoredColumn* origin = use.second.column->origin();
    return origin != nullptr && join.place_of(join.side_of(*use.second.column->column()), origin->folded);
  });
}

/// Makes the side's conditions late for which `wanted` holds.
template <typename Wanted>
void postpone(ProjectedJoin& join, size_t side, Wanted wanted) {
  Exprs kept;
  for (const ExprPtr& condition : join.tables.at(side).conjuncts()) {
    if (!reads_projected(join, condition) || !wanted(condition)) {
      kept.push_back(condition);
    } else if (!null_tested(condition, false)) {  // No tuple has a NULL anyway.
      join.late.at(side).push_back(condition);
    }
  }
  join.tables.at(side) = join.tables.at(side).with_conditions(std::move(kept));
}

bool find_side(ProjectedJoin& join, size_t side, const std::function<bool(const ProjectedJoin&, size_t)>& stored) {
  const Exprs conjuncts = join.tables.at(side).conjuncts();
  const auto movable = static_cast<size_t>(
      std::ranges::count_if(conjuncts, [&](const ExprPtr& each) { return reads_projected(join, each); }));
  const bool choose = movable <= most_chosen_conditions;
  for (uint32_t moved = 0; moved < (choose ? 1U << movable : 2); ++moved) {
    ProjectedJoin other = join;
    unsigned next = 0;
    if (moved != 0) postpone(other, side, [&](const ExprPtr&) { return !choose || (moved >> next++ & 1) != 0; });
    if (stored(other, side)) return join = std::move(other), true;
  }
  return false;
}

/// Keys that both sides project can be compared late, if there is another.
std::optional<ProjectedJoin> with_fewer_keys(ProjectedJoin join) {
  for (size_t i = join.keys[0].size(); i-- > 0;) {
    if (!join.place_of(0, join.keys[0][i]) || !join.place_of(1, join.keys[1][i])) continue;
    join.equal.push_back({join.keys[0][i], join.keys[1][i]});
    for (std::vector<std::string>& key : join.keys) key.erase(key.begin() + static_cast<ptrdiff_t>(i));
  }
  return join.equal.empty() || join.keys[0].empty() ? std::nullopt : std::optional(std::move(join));
}

}  // namespace

std::optional<ProjectedJoin> ProjectedJoin::of(const Set::Projection& projection) {
  const JoinGraph& graph = projection.join;
  if (graph.tables.size() != 2 || graph.has_partners()) return std::nullopt;
  const size_t first = projection.columns[0].table;
  ProjectedJoin join = {{graph.tables[first], graph.tables[1 - first]},
                        {graph.key_of(0, first), graph.key_of(0, 1 - first)},
                        projection.columns};
  for (TableColumn& column : join.columns) column.table = column.table == first ? 0 : 1;
  join.across = graph.across;
  for (size_t side = 0; side < 2; ++side) {
    if (join.tables.at(side).filter) continue;
    postpone(join, side, [](const ExprPtr& each) { return !to_predicate(*each, Literals::as_written); });
    if (!join.tables.at(side).filter) return std::nullopt;
  }
  const auto projected = [&](const ExprPtr& each) { return reads_projected(join, each); };
  return std::ranges::all_of(join.across, projected) ? std::optional(std::move(join)) : std::nullopt;
}

std::vector<ProjectedJoin> ProjectedJoin::of_groups(const Source& source) {
  std::vector<TableColumn> columns;
  const auto add = [&](const TableExpr& each) {
    if (each.value->origin() == nullptr) return false;
    const TableColumn column = {each.table, each.value->origin()->folded};
    if (std::ranges::count(columns, column) == 0) columns.push_back(column);
    return true;
  };
  if (!std::ranges::all_of(source.arguments, add)) return {};
  std::ranges::for_each(source.groups, add);
  std::vector<ProjectedJoin> all;
  const std::vector<TableColumn> first = columns;
  do {
    std::optional<ProjectedJoin> join = of({source.join, columns});
    const auto projected = [&](const TableExpr& group) { return reads_projected(*join, group.value); };
    if (!join || !std::ranges::all_of(source.groups, projected)) return {};
    all.push_back(std::move(*join));
    if (columns.size() <= most_ordered_columns) std::next_permutation(columns.begin(), columns.end());
  } while (columns != first);
  return all;
}

std::optional<ProjectedJoin> ProjectedJoin::as_stored(
    const std::function<bool(const ProjectedJoin&, size_t)>& stored) const {
  for (std::optional<ProjectedJoin> join : {std::optional(*this), with_fewer_keys(*this)}) {
    if (join && find_side(*join, 0, stored) && find_side(*join, 1, stored)) return join;
  }
  return std::nullopt;
}

uint32_t ProjectedJoin::positions(size_t side) const {
  uint32_t bits = 0;
  for (size_t i = 0; i < columns.size(); ++i) bits |= columns[i].table == side ? 1U << i : 0;
  return bits;
}

std::optional<size_t> ProjectedJoin::place_of(size_t side, const std::string& column) const {
  size_t place = 0;
  for (const TableColumn& each : columns) {
    if (each == TableColumn{side, column}) return place;
    place += each.table == side ? 1 : 0;
  }
  return std::nullopt;
}

std::set<TableColumn> ProjectedJoin::tested_columns(const Exprs& others) const {
  std::set<TableColumn> tested;
  for (const Exprs* expressions : {late.data(), &late[1], &across, &others}) {
    for (const auto& [id, use] : uses_of(*expressions))
      tested.insert({side_of(*use.column->column()), use.column->origin()->folded});
  }
  for (const auto& [left, right] : equal) tested.insert({{0, left}, {1, right}});
  return tested;
}

std::optional<std::string> ProjectedJoin::unfit_for(Method method) const {
  const auto projected = [&](const std::string& key) { return place_of(0, key).has_value(); };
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
