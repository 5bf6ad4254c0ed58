#include "query/subjoins/readable_join.h"

#include "engine/base/limits.h"
#include "query/choose/partition_column.h"
#include "query/estimate/sample_rows.h"

namespace synopsis::core {
namespace {

void check_request(const JoinRequest& request) {
  size_t columns = 0;
  size_t conditions = 0;
  size_t bytes = 0;
  for (const JoinRequest::Table& table : request.tables) {
    conditions += table.conditions.size();
    for (const std::string& condition : table.conditions) bytes += condition.size();
  }
  for (const auto& equality : request.equalities) columns += std::max<size_t>(equality.size(), 1);
  if (request.tables.size() > limits::request_tables || columns > limits::join_columns ||
      conditions > limits::request_conditions || bytes > limits::statement_bytes) {
    fail(ErrorCode::over_limit, "a request may have at most {} tables, {} join columns, and {} conditions in {} MiB",
         limits::request_tables, limits::join_columns, limits::request_conditions, limits::statement_bytes >> 20);
  }
  std::set<TableColumn> seen;
  for (const auto& equality : request.equalities) {
    std::set<uint32_t> tables;
    for (const JoinRequest::Column& column : equality) {
      if (column.table >= request.tables.size())
        fail(ErrorCode::bad_input, "an equality names table {}, and the request has {}", column.table,
             counted(request.tables.size(), "table"));
      if (!tables.insert(column.table).second)
        fail(ErrorCode::bad_input, "an equality has two columns of table {}; make that a condition", column.table);
      if (!seen.insert({column.table, fold(column.name)}).second)
        fail(ErrorCode::bad_input, "column {} of table {} is in two equalities; make them one", shown(column.name),
             column.table);
    }
  }
}

/// Whether the rows are those of a database's table in this schema.
bool came_from(const Selection& selection, const JoinRequest::Table& table) {
  const std::string relation = "/" + enclose(table.schema, '"') + "." + enclose(table.name, '"');
  for (size_t i = 0; i < std::min<size_t>(selection.partitions.size(), 1); ++i) {
    for (const Origin& origin : selection.partitions[i]->provenance->origins) {
      if (origin.path.starts_with("postgresql:")) return origin.path.ends_with(relation);
    }
  }
  return table.schema == "public";
}

/// Returns the obstacle, if there is one.
std::string find_table(const JoinRequest::Table& asked, Reader& reader, Scan& scan) {
  scan.label = asked.name;
  scan.table = asked.schema.empty() ? nullptr : reader.catalog.find_table(asked.schema + "." + asked.name);
  const bool qualified = scan.table != nullptr;
  if (!qualified) scan.table = reader.catalog.find_table(asked.name);
  if (!scan.table) return fmt::format("the warehouse has no table {}", shown(asked.name));
  const Selection& selection = reader.selections.of(scan);
  if (selection.imported) return "the table has an imported theta sketch, and so no row count";
  if (selection.rows <= 0) return "the warehouse has no rows of this table";
  if (!qualified && !asked.schema.empty() && !came_from(selection, asked))
    return fmt::format("the warehouse's table {} is not that of schema {}", shown(asked.name), shown(asked.schema));
  return "";
}

/// One on the partition column may need no sample.
std::string lack_for(Reader& reader, const Scan& scan, const ExprPtr& condition) {
  const Scan alone = scan.with_conditions({condition});
  const std::optional<Obstacle> lack = SampleNeeds(alone).lack(reader);
  if (!lack) return "";
  const Selection& selection = reader.selections.of(scan);
  if (reads_partition_column(condition, selection) && !narrow(alone, selection).by_shares.filtered()) return "";
  return worded(lack->cause);
}

Scan with_readable_conditions(const JoinRequest::Table& asked, const Scan& scan, const BindContext& context,
                              Reader& reader, std::vector<std::string>& obstacles, Exprs& each) {
  Exprs conditions;
  for (size_t i = 0; i < asked.conditions.size(); ++i) {
    reader.budget.check();
    const BoundPart bound = bind_table_condition(context, scan, asked.conditions[i]);
    obstacles[i] = bound.value ? lack_for(reader, scan, bound.value) : bound.obstacle;
    if (obstacles[i].empty()) split_conjuncts(each[i] = bound.value, conditions);
  }
  return scan.with_conditions(std::move(conditions));
}

/// A column that is no key can still be joined by its own synopsis, if nothing else is asked of its table.
std::string lack_for_key(Reader& reader, const Scan& scan, const std::string& column, size_t equalities) {
  if (!scan.filtered() && equalities == 1) return "";
  const Scan plain = scan.with_conditions({});
  SampleNeeds alone(plain);
  alone.add_key(column);
  const std::optional<Obstacle> lack = alone.lack(reader);
  return lack ? worded(lack->cause) : "";
}

}  // namespace

ReadableJoin find_readable_join(const JoinRequest& request, const BindContext& context, Reader& reader,
                                JoinEstimates& out) {
  check_request(request);
  BoundJoin join;
  uint32_t readable = 0;
  std::vector<Exprs> conditions;
  for (const JoinRequest::Table& asked : request.tables) {
    Scan scan = {static_cast<uint32_t>(join.tables.size() + 1)};
    JoinEstimates::Table& found = out.tables.emplace_back();
    found.obstacle = find_table(asked, reader, scan);
    found.condition_obstacles.assign(asked.conditions.size(), found.obstacle);
    conditions.emplace_back(asked.conditions.size());
    if (found.obstacle.empty()) {
      readable |= 1U << join.tables.size();
      found.rows = scan.table->rows;
      scan = with_readable_conditions(asked, scan, context, reader, found.condition_obstacles, conditions.back());
    }
    join.tables.push_back(std::move(scan));
  }
  std::vector<size_t> equalities(request.tables.size());
  for (const auto& equality : request.equalities) {
    for (const JoinRequest::Column& column : equality) ++equalities[column.table];
  }
  for (const auto& equality : request.equalities) {
    std::vector<std::string>& obstacles = out.equality_obstacles.emplace_back();
    std::vector<TableColumn> columns;
    ExprPtr first;
    for (const auto& [table, name] : equality) {
      std::string& obstacle = obstacles.emplace_back(out.tables[table].obstacle);
      if (!obstacle.empty()) continue;
      const BoundPart bound = bind_join_column(context, join.tables[table], name, first);
      obstacle = bound.value ? lack_for_key(reader, join.tables[table], fold(name), equalities[table]) : bound.obstacle;
      if (!obstacle.empty()) continue;
      if (!first) first = bound.value;
      columns.push_back({table, bound.value->origin()->folded});
    }
    std::sort(columns.begin(), columns.end());
    if (columns.size() > 1) join.classes.push_back(std::move(columns));
  }
  return {std::make_shared<BoundJoin>(std::move(join)), readable, std::move(conditions)};
}

}  // namespace synopsis::core
