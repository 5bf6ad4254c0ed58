#include "storage/catalog.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "engine/families/sample/sample.h"

namespace synopsis::core {

void Table::add(const StoredPartition& partition) {
  const Coverage* coverage = partition.provenance ? &partition.provenance->coverage : nullptr;
  if (coverage != nullptr && coverage->merged && !(coverage->pieces.empty() && coverage->values.empty()))
    merged.insert(partition.name);
  partitions += 1;
  imported_partitions += partition.imported ? 1 : 0;
  rows = checked_add(rows, partition.rows);
  bytes += partition.bytes;
}

bool Table::has_sample() const {
  return std::any_of(columns.begin(), columns.end(),
                     [](const ColumnInfo& column) { return column.key || column.filter; });
}

Params default_table_params() {
  const Params& sketch = family(Method::count_sketch).defaults;
  return {.size = family(Method::akmv).defaults.size,
          .width = sketch.width,
          .depth = sketch.depth,
          .sample_rows = family(Method::pairs).defaults.sample_rows,
          .sample_bytes = family(Method::sample).defaults.sample_bytes};
}

TablePtr Catalog::find_table(std::string_view name) const {
  const auto found = tables.find(fold(name));
  return found == tables.end() ? nullptr : found->second;
}

TablePtr Catalog::table(std::string_view name) const {
  if (TablePtr found = find_table(name)) return found;
  std::vector<std::string> names;
  for (const auto& [folded, each] : tables) names.push_back(each->name);
  fail(Topic::table, ErrorCode::not_found, "there is no table {}{}", shown(name),
       names.empty() ? "; the warehouse has no tables yet" : suggestion(name, names));
}

const ColumnInfo& require_column(const Table& table, std::string_view name) {
  if (const ColumnInfo* found = find_column(table.columns, name)) return *found;
  std::vector<std::string> names;
  for (const ColumnInfo& column : table.columns) names.push_back(column.name);
  fail(Topic::column, ErrorCode::not_found, "table {} has no column {}{}", shown(table.name), shown(name),
       suggestion(name, names));
}

void check_table(const Table& table) {
  check_name("table", table.name);
  size_t keys = 0;
  size_t filters = 0;
  for (const ColumnInfo& column : table.columns) {
    check_name("column", column.name);
    keys += column.key ? 1 : 0;
    filters += column.filter ? 1 : 0;
  }
  if (table.columns.size() > limits::columns)
    fail(ErrorCode::over_limit, "a table may have at most {} columns", limits::columns);
  if (keys > limits::key_columns)
    fail(ErrorCode::over_limit, "a table may have at most {} key columns", limits::key_columns);
  if (filters * resolve({Method::sample}, table.params).params.sample_rows > limits::sample_cells) {
    fail(ErrorCode::over_limit, "sample_rows times the number of filter columns may be at most {}",
         limits::sample_cells);
  }
  for (const ParamField& field : param_fields()) {
    const uint32_t value = table.params.*field.member;
    if (default_table_params().*field.member != 0 && (value < field.least || value > field.most)) {
      fail(ErrorCode::over_limit, "{} must be from {} to {}, not {}", field.name, field.least, field.most, value);
    }
  }
}

Spec resolve(Spec spec, const Params& table_params) {
  spec.params = overridden(overridden(family(spec.method).defaults, table_params), spec.params);
  if (spec.method != Method::sample) return spec;
  spec.params.sample_bytes = table_params.sample_bytes;
  if (table_params.sample_bytes != 0) spec.params.sample_rows = table_params.sample_bytes / least_bytes_per_row;
  return spec;
}

}  // namespace synopsis::core
