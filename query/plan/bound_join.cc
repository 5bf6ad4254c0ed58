#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "query/plan/join_graph.h"
#include "query/syntax/parser.h"

namespace synopsis::core {

BoundJoin::BoundJoin(const Join& join, const Catalog& catalog) : catalog_(catalog), tables_(join.tables) {
  if (tables_.size() > limits::join_tables)
    fail(ErrorCode::over_limit, "a join may have at most {} tables", limits::join_tables);
  for (size_t i = 0; i < tables_.size(); ++i) {
    for (size_t j = 0; j < i; ++j) {
      if (same_name(label(i), label(j)))
        fail(ErrorCode::bad_input, "{} is in the join twice; give each its own alias", shown(label(i)));
    }
    Predicate all;
    all.children.push_back(std::move(tables_[i].filter));
    tables_[i].filter = std::move(all);
  }
  for (const Condition& condition : join.conditions) add_condition(condition);
  std::erase_if(classes_, [](const Class& each) { return each.columns.size() < 2 && each.partners.empty(); });
  for (Class& each : classes_) {
    std::sort(each.columns.begin(), each.columns.end());
    const auto twice = std::adjacent_find(each.columns.begin(), each.columns.end(),
                                          [](const auto& a, const auto& b) { return a.table == b.table; });
    if (twice == each.columns.end()) continue;
    fail(ErrorCode::bad_input,
         "the conditions make columns {} and {} of {} equal; that is a cycle, which is not supported (a string goes in "
         "single quotes)",
         shown(twice[0].name), shown(twice[1].name), shown(label(twice->table)));
  }
  for (size_t i = 0; i < tables_.size(); ++i) {
    // A joined column is never NULL anyway.
    std::erase_if(tables_[i].filter.children, [&](const Predicate& filter) {
      return filter.op == Predicate::Op::not_null &&
             std::any_of(classes_.begin(), classes_.end(), [&](const Class& each) {
               return std::count(each.columns.begin(), each.columns.end(), TableColumn{i, filter.column}) > 0;
             });
    });
    tables_[i].filter = normalize(std::move(tables_[i].filter));
  }
}

const std::string& BoundJoin::label(size_t table) const {
  return tables_[table].alias.empty() ? tables_[table].table : tables_[table].alias;
}

TableColumn BoundJoin::resolve(const ColumnRef& column) const {
  std::vector<size_t> found;
  std::vector<std::string> labels;
  for (size_t i = 0; i < tables_.size(); ++i) {
    labels.push_back(label(i));
    if (same_name(column.qualifier, label(i))) return {i, fold(column.name)};
    const bool bare = column.qualifier.empty();
    const bool owns =
        bare ? tables_.size() == 1 || find_column(catalog_.table(tables_[i].table)->columns, column.name) != nullptr
             : same_name(column.qualifier, tables_[i].table);
    if (owns) found.push_back(i);
  }
  if (found.size() == 1) return {found[0], fold(column.name)};
  if (found.size() > 1)
    fail(ErrorCode::bad_input, "column {} is in several tables of the join; put its table's alias before it",
         shown(column.name));
  if (!column.qualifier.empty()) {
    fail(ErrorCode::not_found, "there is no table or alias {} in the join{}", shown(column.qualifier),
         suggestion(column.qualifier, labels));
  }
  std::vector<std::string> names;
  for (const TableRef& table : tables_) {
    for (const ColumnInfo& each : catalog_.table(table.table)->columns) names.push_back(each.name);
  }
  fail(ErrorCode::not_found, "no table of the join has a column {}{}", shown(column.name),
       suggestion(column.name, names));
}

size_t BoundJoin::class_of(const TableColumn& column) {
  for (size_t i = 0; i < classes_.size(); ++i) {
    if (std::count(classes_[i].columns.begin(), classes_[i].columns.end(), column) > 0) return i;
  }
  if (classes_.size() >= limits::join_columns)
    fail(ErrorCode::over_limit, "a join may be on at most {} columns", limits::join_columns);
  classes_.push_back({{column}});
  return classes_.size() - 1;
}

void BoundJoin::add_filter(const Condition& condition) {
  std::optional<size_t> table;
  Predicate filter = to_predicate(condition, [&](const ColumnRef& reference) {
    TableColumn column = resolve(reference);
    if (table && *table != column.table) {
      fail(ErrorCode::bad_input, "an OR or a NOT across tables is not supported; each filter must be on one table");
    }
    table = column.table;
    return std::move(column.name);
  });
  tables_[table.value_or(0)].filter.children.push_back(std::move(filter));
}

void BoundJoin::add_condition(const Condition& condition) {
  if (condition.kind == Condition::Kind::all) {
    for (const Condition& child : condition.children) add_condition(child);
  } else if (condition.kind == Condition::Kind::membership) {
    const size_t index = class_of(resolve(condition.column));
    classes_[index].partners.push_back(condition.set);
  } else if (condition.kind == Condition::Kind::equality) {
    const size_t kept = class_of(resolve(condition.column));
    const size_t merged = class_of(resolve(condition.other));
    if (kept == merged && classes_[kept].columns.size() == 1) {
      add_filter(
          {.kind = Condition::Kind::comparison, .column = condition.column, .comparison = {Predicate::Op::not_null}});
    }
    if (kept == merged) return;
    const Class other = std::exchange(classes_[merged], {});
    classes_[kept].columns.insert(classes_[kept].columns.end(), other.columns.begin(), other.columns.end());
    classes_[kept].partners.insert(classes_[kept].partners.end(), other.partners.begin(), other.partners.end());
  } else {
    add_filter(condition);
  }
}

std::vector<uint32_t> BoundJoin::connected_subsets() const {
  std::vector<uint32_t> reaches;
  for (const Class& each : classes_) {
    uint32_t& tables = reaches.emplace_back();
    for (const TableColumn& column : each.columns) tables |= 1U << column.table;
  }
  std::vector<uint32_t> subsets;
  for (uint32_t subset = 1; subset < 1U << tables_.size(); ++subset) {
    uint32_t reached = subset & -subset;
    for (uint32_t before = 0; before != reached;) {
      before = reached;
      for (const uint32_t tables : reaches) reached |= (tables & reached) != 0 ? tables & subset : 0;
    }
    if (reached == subset && std::popcount(subset) > 1) subsets.push_back(subset);
  }
  std::stable_sort(subsets.begin(), subsets.end(),
                   [](uint32_t a, uint32_t b) { return std::popcount(a) < std::popcount(b); });
  return subsets;
}

}  // namespace synopsis::core
