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

std::vector<std::string> notes_on_traits(const std::string& column, Traits traits) {
  std::vector<std::string> notes;
  if ((traits & trait::json_arrays) != 0) {
    notes.push_back(
        phrase("column {} holds JSON arrays, each taken as one text; to count and match their elements, roll them into "
               "a table "
               "created with ({} list)",
               shown(column), printable(quote_name(column))));
  }
  if ((traits & trait::lost_digits) != 0) {
    notes.push_back(
        phrase("column {} came as floats above 2^53, so digits were lost and different ids may look alike; give it as "
               "integers or as text",
               shown(column)));
  }
  if ((traits & trait::old_rule) != 0) {
    notes.push_back(
        phrase("column {} has rows of format 1, so its typed UUIDs, decimals and nanoseconds are still hashed as then, "
               "and do not match "
               "the same values read from text; to change that, roll them into a new table",
               shown(column)));
  }
  return notes;
}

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
    ColumnInfo& own = known[place->second];
    if ((column.traits & trait::lists) != 0 && !own.is_list() && (own.traits & trait::json_arrays) != 0) {
      fail(ErrorCode::conflict,
           "column {} holds arrays that were taken as text, and these rows have lists; roll all the rows into a table "
           "in which it is a list",
           shown(column.name));
    }
    own.kinds |= column.kinds;
    own.traits |= column.traits;
    own.census.add(column.census);
  }
  if (known.size() > limits::columns)
    fail(ErrorCode::over_limit, "a table may have at most {} columns; choose some with `only`", limits::columns);
}

bool reconcile_flags(std::span<const Partition> parts, std::vector<ColumnInfo>& columns) {
  const auto flags = [](const Partition& part) {
    return part.provenance ? part.provenance->conventions : Conventions();
  };
  const Conventions first = flags(parts[0]);
  bool doubted = false;
  for (const Partition& part : parts.subspan(1)) {
    const Conventions own = flags(part);
    for (ColumnInfo& column : columns) {
      Census& census = column.census;
      if (own.time_format != first.time_format && census.times + census.numbers > 0) {
        fail(ErrorCode::conflict,
             "the rows of partition {} would be read by two time formats, and column {} keeps its cells as written; "
             "roll them all in with one `time_format`, or keep them in separate partitions",
             shown(part.name), shown(column.name));
      }
      if ((own.date_order == first.date_order || census.times == 0) &&
          (own.decimal == first.decimal || census.numbers == 0))
        continue;
      census.ambiguous = std::max<uint64_t>(census.ambiguous, 1);
      doubted = true;
    }
  }
  return doubted;
}

Type BuildPlan::type_of(std::string_view column) const {
  const ColumnInfo* found = find_column(columns, column);
  return found == nullptr ? Type::automatic : found->effective_type();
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

void check_same_zone(std::string_view table, const std::string& fixed, const std::string& given) {
  if (fixed == given) return;
  fail(
      ErrorCode::conflict,
      "the time zone of table {} is {}, and these rows are in {}; leave `time_zone` out, or roll them into a new table",
      shown(table), fixed.empty() ? "UTC" : printable(fixed), given.empty() ? "UTC" : printable(given));
}

Delivery empty_delivery(const BuildPlan& plan) {
  Delivery delivery;
  delivery.table = plan.table;
  delivery.shorthand = plan.shorthand;
  delivery.seed = plan.context.seed;
  delivery.fingerprint = plan.fingerprint();
  delivery.digested = true;
  delivery.time_zone = plan.time_zone;
  return delivery;
}

Delivery merge_deliveries(const BuildPlan& plan, std::span<const Delivery* const> deliveries) {
  Delivery sum = empty_delivery(plan);
  std::map<std::string, std::vector<Partition>> by_name;
  for (const Delivery* delivery : deliveries) {
    if (delivery->fingerprint != sum.fingerprint)
      fail(ErrorCode::conflict, "these parts were built from another definition; build them again");
    if (delivery != deliveries[0] && delivery->time_zone != sum.time_zone)
      fail(ErrorCode::conflict, "these parts were built in different time zones; build them with one `time_zone`");
    sum.time_zone = delivery->time_zone;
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
  for (const auto& [key, parts] : by_name) {
    reconcile_flags(parts, sum.columns);
    sum.partitions.push_back(parts.size() == 1 ? parts[0] : add_partitions(parts, plan.context));
  }
  return sum;
}

}  // namespace synopsis::core
