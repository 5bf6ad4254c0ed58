#include "storage/definitions.h"

#include <algorithm>

#include "engine/base/fail.h"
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
