#include "engine/builder/build_plan.h"

#include <algorithm>
#include <unordered_map>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "engine/values/hash.h"

namespace synopsis::core {

const ColumnInfo* find_column(std::span<const ColumnInfo> columns, std::string_view name) {
  const auto found = std::find_if(columns.begin(), columns.end(),
                                  [&](const ColumnInfo& column) { return same_name(column.name, name); });
  return found == columns.end() ? nullptr : &*found;
}

void learn_columns(std::vector<ColumnInfo>& known, std::span<const ColumnInfo> seen) {
  std::unordered_map<std::string, size_t> places;
  for (size_t i = 0; i < known.size(); ++i) places[fold(known[i].name)] = i;
  for (const ColumnInfo& column : seen) {
    const auto [place, added] = places.try_emplace(fold(column.name), known.size());
    if (added) known.push_back({column.name});
    known[place->second].kinds |= column.kinds;
  }
  if (known.size() > limits::columns)
    fail(ErrorCode::over_limit, "a table may have at most {} columns; choose some with `only`", limits::columns);
}

Type BuildPlan::type_of(std::string_view column) const {
  const ColumnInfo* found = find_column(columns, column);
  return found == nullptr ? Type::automatic : found->type;
}

uint64_t BuildPlan::fingerprint() const {
  uint64_t sum = murmur3(fmt::format("{} {} {}", fold(table), context.seed, size), 0);
  for (const ColumnInfo& column : columns) {
    if (column.declared())
      sum +=
          murmur3(fmt::format("{} {} {} {}", fold(column.name), type_name(column.type), column.key, column.filter), 0);
  }
  for (const Spec& spec : specs) {
    Params params = spec.params;
    params.sample_bytes = 0;  // A client of format 1 knows only the rows, and its sample is as valid.
    sum += murmur3(to_text(params), spec_id(spec));
  }
  return sum;
}

Delivery empty_delivery(const BuildPlan& plan) {
  Delivery delivery;
  delivery.table = plan.table;
  delivery.shorthand = plan.shorthand;
  delivery.seed = plan.context.seed;
  delivery.fingerprint = plan.fingerprint();
  delivery.digested = true;
  return delivery;
}

Delivery merge_deliveries(const BuildPlan& plan, std::span<const Delivery* const> deliveries) {
  Delivery sum = empty_delivery(plan);
  std::map<std::string, std::vector<Partition>> by_name;
  for (const Delivery* delivery : deliveries) {
    if (delivery->fingerprint != sum.fingerprint)
      fail(ErrorCode::conflict, "these parts were built from another definition; build them again");
    learn_columns(sum.columns, delivery->columns);
    sum.digested &= delivery->digested;
    sum.deletion |= delivery->deletion;
    sum.rows += delivery->rows;
    sum.skipped_rows += delivery->skipped_rows;
    for (const std::string& note : delivery->notes) {
      if (sum.notes.size() < 20 && std::count(sum.notes.begin(), sum.notes.end(), note) == 0) sum.notes.push_back(note);
    }
    for (const Partition& partition : delivery->partitions) by_name[natural_key(partition.name)].push_back(partition);
  }
  for (const auto& [key, parts] : by_name)
    sum.partitions.push_back(parts.size() == 1 ? parts[0] : add_partitions(parts, plan.context));
  return sum;
}

}  // namespace synopsis::core
