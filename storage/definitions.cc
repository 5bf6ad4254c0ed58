#include "storage/definitions.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_map.h"
#include "engine/base/text.h"
#include "engine/families/count_sketch/count_sketch.h"
#include "engine/families/families.h"
#include "engine/families/sample/sample.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

constexpr size_t most_hot_keys = 4096;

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

BuildPlan make_plan(const Snapshot& snapshot, const std::string& name, const TableOptions& shorthand) {
  const Table table = table_for(snapshot, name, shorthand);
  BuildPlan plan = {
      table.name, table.id == 0, shorthand, table.columns, table.params.size, {}, {snapshot.catalog().seed}};
  std::map<uint64_t, Spec> specs;
  const auto add = [&](const Spec& wanted) {
    const Spec spec = resolve(wanted, table.params);
    Params& kept = specs.try_emplace(spec_id(spec), spec).first->second.params;
    for (const ParamField& field : param_fields())
      kept.*field.member = std::max(kept.*field.member, spec.params.*field.member);
  };
  for (const Spec& spec : declared_specs(table)) add(spec);
  const std::string folded = fold(name);
  for (const auto& [key, track] : snapshot.catalog().tracks) {
    for (const Need& need : track->needs) {
      if (need.table == folded) add(need.spec);
    }
  }
  for (auto& [id, spec] : specs) plan.specs.push_back(std::move(spec));
  if (table.has_sample()) plan.context.hot_keys = hot_keys(snapshot);
  return plan;
}

uint64_t sample_id() {
  static const uint64_t id = spec_id({Method::sample});
  return id;
}

void learn_hot_keys(Transaction& transaction, const Table& table, std::span<const Partition> partitions) {
  if (!table.has_sample()) return;
  const auto record = transaction.before().view().get(keys::hot_keys_of(table.id));
  HotKeys hot = record ? decode_hot_keys(*record) : HotKeys();
  double added = 0;
  for (const Partition& partition : partitions) added += static_cast<double>(std::max<int64_t>(partition.rows, 0));
  // Old counts fade: those of rows that are gone, and those of a long past, which no new key could ever catch up with.
  const double window = std::min(static_cast<double>(table.rows) - added, std::max(16 * added, 1e6));
  const double kept = std::clamp(window / std::max(static_cast<double>(hot.counted_rows), 1.0), 0.0, 1.0);
  for (auto& [name, keys] : hot.columns) {
    for (FrequentKey& key : keys)
      key.rows = static_cast<uint64_t>(std::min(static_cast<double>(key.rows) * kept + 0.5, 0x1p63));
  }
  hot.counted_rows = static_cast<uint64_t>(std::min(static_cast<double>(hot.counted_rows) * kept + added, 0x1p63));
  for (const Partition& partition : partitions) {
    const auto entry = partition.entries.find(sample_id());
    if (entry == partition.entries.end()) continue;
    const auto& sample = as<Sample>(entry->second.synopsis);
    for (const KeyColumn& column : sample.data().keys) {
      const std::vector<FrequentKey> found = sample.frequent_keys(column);
      hot.columns[column.name].insert(hot.columns[column.name].end(), found.begin(), found.end());
    }
  }
  for (auto& [name, keys] : hot.columns) keys = most_frequent(std::move(keys));
  transaction.batch().put(keys::hot_keys_of(table.id), encode(hot));
}

std::vector<FrequentKey> hot_keys(const Snapshot& snapshot) {
  HashMap<uint64_t> most_rows;
  snapshot.view().scan_prefix(keys::hot_keys, [&](std::string_view /*table*/, std::string_view value) {
    for (const auto& [name, keys] : decode_hot_keys(value).columns) {
      for (const FrequentKey& key : keys) {
        if (key.rows >= least_hot_rows) most_rows[key.key] = std::max(most_rows[key.key], key.rows);
      }
    }
  });
  std::vector<FrequentKey> keys;
  for (const auto& [key, rows] : most_rows.entries()) keys.push_back({key, rows});
  std::sort(keys.begin(), keys.end(), more_frequent);
  keys.resize(std::min(keys.size(), most_hot_keys));
  return keys;
}

}  // namespace synopsis::core
