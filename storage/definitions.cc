#include "storage/definitions.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/families.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

void apply_role(Table& table, const std::string& name, bool ColumnInfo::*role, std::string_view word) {
  const ColumnInfo* column = find_column(table.columns, name);
  if (table.id != 0 && (column == nullptr || !(column->*role))) {
    fail(ErrorCode::conflict,
         "table {} exists, and {} is not a {} in it; for later roll-ins, run: alter table {} ({} {})",
         shown(table.name), shown(name), word, printable(quote_name(table.name)), printable(quote_name(name)), word);
  }
  const size_t index = column == nullptr ? table.columns.size() : column - table.columns.data();
  if (column == nullptr) table.columns.push_back({name});
  table.columns[index].*role = true;
  if (table.columns[index].key && table.columns[index].type == Type::list)
    fail(ErrorCode::bad_input, "column {} is a list, and so cannot be a key; declare it as a filter", shown(name));
}

void apply_type(Table& table, const std::string& name, const std::string& type_name) {
  const std::optional<Type> type = parse_type(type_name);
  if (!type) {
    fail(ErrorCode::bad_input,
         "{} is not a type; the types are auto, int, float, text, citext, boolean, date, timestamp and list",
         shown(type_name));
  }
  const ColumnInfo* column = find_column(table.columns, name);
  if (table.id != 0 && column == nullptr) {
    fail(ErrorCode::conflict, "table {} exists, and has no column {}; for later roll-ins, run: alter table {} ({} {})",
         shown(table.name), shown(name), printable(quote_name(table.name)), printable(quote_name(name)),
         core::type_name(*type));
  }
  if (table.id != 0 && column->type != *type && column->effective_type() != *type) {
    fail(ErrorCode::conflict,
         "column {} of table {} is {}, and a column's type is fixed; roll the data into a new table", shown(name),
         shown(table.name), core::type_name(column->type));
  }
  if (column == nullptr) table.columns.push_back({name, *type});
  if (column != nullptr && table.id == 0) table.columns[column - table.columns.data()].type = *type;
}

void apply_sample_bytes(Table& table, uint32_t bytes) {
  if (bytes < limits::min_sample_bytes || bytes > limits::max_sample_bytes)
    fail(ErrorCode::over_limit, "sample_bytes must be from {} to {}", limits::min_sample_bytes,
         limits::max_sample_bytes);
  if (table.id != 0 && bytes != table.params.sample_bytes) {
    fail(ErrorCode::conflict,
         "table {} exists with another sample_bytes; for later roll-ins, run: alter table {} with (sample_bytes = {})",
         shown(table.name), printable(quote_name(table.name)), bytes);
  }
  table.params.sample_bytes = bytes;
}

std::vector<Spec> declared_specs(const Table& table) {
  std::vector<Spec> specs;
  Spec sample{.method = Method::sample};
  for (const ColumnInfo& column : table.columns) {
    if (!column.key) continue;
    const SketchAttribute key = {{fold(column.name)}};
    specs.push_back(count_sketch_spec({&key, 1}, {}, {}));
    sample.columns.push_back(fold(column.name));
  }
  sample.layout = {static_cast<uint32_t>(sample.columns.size())};
  for (const ColumnInfo& column : table.columns) {
    if (column.filter) sample.columns.push_back(fold(column.name));
  }
  if (!sample.columns.empty()) specs.push_back(std::move(sample));
  return specs;
}

BuildPlan plan_of(const Snapshot& snapshot, const Table& table, const TableOptions& shorthand) {
  BuildPlan plan = {
      table.name,      table.id == 0,       shorthand, table.columns, table.params.size, {}, {snapshot.catalog().seed},
      table.time_zone, table.partitions > 0};
  std::map<uint64_t, Spec> specs;
  const auto add = [&](const Spec& wanted) {
    const Spec spec = resolve(wanted, table.params);
    Params& kept = specs.try_emplace(spec_id(spec), spec).first->second.params;
    for (const ParamField& field : param_fields())
      kept.*field.member = std::max(kept.*field.member, spec.params.*field.member);
  };
  for (const Spec& spec : declared_specs(table)) add(spec);
  const std::string folded = fold(table.name);
  for (const auto& [key, track] : snapshot.catalog().tracks) {
    for (const Need& need : track->needs) {
      if (need.table == folded) add(need.spec);
    }
  }
  for (auto& [id, spec] : specs) plan.specs.push_back(std::move(spec));
  return plan;
}

}  // namespace

Table table_for(const Snapshot& snapshot, const std::string& name, const TableOptions& shorthand) {
  const TablePtr existing = snapshot.catalog().find_table(name);
  if (!existing && snapshot.view().get(keys::saved_set(fold(name)))) {
    fail(ErrorCode::conflict, "{} is a saved set; choose another name for the table, or drop the set", shown(name));
  }
  Table table = existing ? *existing : Table{.name = name, .params = default_table_params()};
  for (const auto& [column, type] : shorthand.types) apply_type(table, column, type);
  if (shorthand.sample_bytes != 0) apply_sample_bytes(table, shorthand.sample_bytes);
  for (const std::string& key : shorthand.keys) apply_role(table, key, &ColumnInfo::key, "key");
  for (const std::string& filter : shorthand.filters) apply_role(table, filter, &ColumnInfo::filter, "filter");
  if (existing && shorthand.size != 0 && shorthand.size != table.params.size) {
    fail(ErrorCode::conflict, "table {} exists with size {}; for later roll-ins, run: alter table {} with (size = {})",
         shown(table.name), table.params.size, printable(quote_name(table.name)), shorthand.size);
  }
  if (shorthand.size != 0) table.params.size = shorthand.size;
  check_table(table);
  return table;
}

BuildPlan make_plan(const Snapshot& snapshot, const std::string& table, const TableOptions& shorthand) {
  return plan_of(snapshot, table_for(snapshot, table, shorthand), shorthand);
}

BuildPlan plan_for(const Snapshot& snapshot, const Delivery& delivery) {
  Table table = table_for(snapshot, delivery.table, delivery.shorthand);
  BuildPlan plan = plan_of(snapshot, table, delivery.shorthand);
  if (plan.fingerprint() == delivery.fingerprint || table.params.sample_bytes != default_table_params().sample_bytes)
    return plan;
  table.params.sample_bytes = 0;
  return plan_of(snapshot, table, delivery.shorthand);
}

uint64_t sample_id() {
  static const uint64_t id = spec_id({Method::sample});
  return id;
}

}  // namespace synopsis::core
