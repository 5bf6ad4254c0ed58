#include "engine/builder/binding.h"

#include <algorithm>
#include <set>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/parallel.h"
#include "engine/base/text.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/families.h"

namespace synopsis::core {
namespace {

bool has_name(std::span<const std::string> names, std::string_view name) {
  return std::any_of(names.begin(), names.end(), [&](const std::string& each) { return same_name(each, name); });
}

std::string unquoted(std::string_view name) {
  name = trim(name);
  return std::string(name.size() > 2 && name.front() == '"' && name.back() == '"' ? name.substr(1, name.size() - 2)
                                                                                  : name);
}

std::pair<std::string, std::optional<CalendarUnit>> parse_partition_by(std::string_view text) {
  text = trim(text);
  const size_t open = text.find('(');
  const auto unit = open == std::string_view::npos || !text.ends_with(')')
                        ? std::nullopt
                        : parse_calendar_unit(trim(text.substr(0, open)));
  return {unquoted(unit ? text.substr(open + 1, text.size() - open - 2) : text), unit};
}

CellRules cell_rules(const BuildPlan& plan, const BuildOptions& options) {
  const std::string order = fold(options.date_order);
  if (!order.empty() && order != "dmy" && order != "mdy")
    fail(ErrorCode::bad_input, "`date_order` is dmy or mdy, not {}", shown(order));
  if (!options.decimal.empty() && options.decimal != "." && options.decimal != ",") {
    fail(ErrorCode::bad_input, "`decimal` is . or , and not {}", shown(options.decimal));
  }
  check_time_format(options.time_format);
  const TimeZone zone = TimeZone::named(options.time_zone.empty() ? plan.time_zone : options.time_zone);
  if (plan.has_partitions) check_same_zone(plan.table, plan.time_zone, zone.name());
  return {plan.context.seed,
          options.nulls,
          {order.empty()    ? DateOrder::unknown
           : order == "dmy" ? DateOrder::day_first
                            : DateOrder::month_first,
           options.decimal.empty() ? '\0' : options.decimal[0], options.time_format, zone}};
}

}  // namespace

std::string partition_column_of(std::string_view partition_by) { return parse_partition_by(partition_by).first; }

Job::Job(const BuildPlan& build_plan, const BuildOptions& build_options, bool want_digest)
    : plan(build_plan),
      options(build_options),
      digest(want_digest),
      threads(options.threads == 0 ? std::min(available_cores(), limits::threads) : options.threads),
      rules(cell_rules(plan, options)) {
  if (threads > limits::threads) fail(ErrorCode::over_limit, "a roll-in may use at most {} threads", limits::threads);
  if (!options.partition.empty() && !options.partition_by.empty())
    fail(ErrorCode::bad_input, "give `partition` or `partition_by`, not both");
  std::tie(partition_column, partition_unit) = parse_partition_by(options.partition_by);
  context = {plan.context.seed, partition_unit == CalendarUnit::day || partition_unit == CalendarUnit::hour};
  if (!options.partition_by.empty()) check_name("column", partition_column);
  const ColumnInfo* weight = find_column(plan.columns, options.weight);
  if (weight != nullptr && (weight->key || weight->filter)) {
    fail(ErrorCode::bad_input, "column {} is a key or a filter, so it cannot be the weight", shown(options.weight));
  }
}

Spec Job::spec_of_column(const std::string& folded) const {
  for (const Spec& spec : plan.specs) {
    if (spec.method == Method::akmv && spec.columns.size() == 1 && spec.columns[0] == folded && spec.filter.empty())
      return spec;
  }
  return column_spec(folded, plan.size);
}

bool Job::keeps_column(const std::string& name) const {
  if (same_name(name, options.weight)) return false;
  if (options.only.empty() || has_name(options.only, name)) return true;
  const ColumnInfo* column = find_column(plan.columns, name);
  return column != nullptr && (column->key || column->filter);
}

bool Job::wants_column(const std::string& name) const {
  const auto reads = [&](const Spec& spec) {
    return has_name(spec.columns, name) || has_name(columns_of(spec.filter), name);
  };
  return keeps_column(name) || same_name(name, options.weight) || same_name(name, partition_column) ||
         std::ranges::any_of(plan.specs, reads);
}

std::vector<std::pair<std::string, std::string>> Job::required_columns() const {
  std::vector<std::pair<std::string, std::string>> required;
  for (const ColumnInfo& column : plan.columns) {
    if (plan.checked) continue;
    if (column.key) required.emplace_back(column.name, "a key of table " + shown(plan.table));
    if (column.filter && plan.new_table) required.emplace_back(column.name, marked("named by `filter`"));
  }
  for (const auto& [name, type] : plan.shorthand.types) {
    if (!plan.checked) required.emplace_back(name, marked("named by `type`"));
  }
  for (const std::string& name : plan.checked ? std::vector<std::string>() : options.only)
    required.emplace_back(name, marked("named by `only`"));
  if (!options.weight.empty()) required.emplace_back(options.weight, marked("named by `weight`"));
  if (!partition_column.empty()) required.emplace_back(partition_column, marked("named by `partition_by`"));
  return required;
}

void require_columns(const Job& job, std::span<const std::string> names, std::string_view input_name) {
  for (const auto& [name, reason] : job.required_columns()) {
    if (has_name(names, name)) continue;
    fail_at({std::string(input_name)}, ErrorCode::bad_input, "there is no column {}, which is {}; the columns are {}{}",
            shown(name), reason, some_of(names), suggestion(name, names));
  }
}

Binding::Binding(const Job& job, const Schema& schema) {
  for (size_t i = 0; i < schema.names.size(); ++i) sources_[fold(schema.names[i])] = i;
  const auto source_of = [&](const std::string& name) {
    return sources_.contains(fold(name)) ? sources_[fold(name)] : absent;
  };
  weight_source = source_of(job.options.weight);
  partition_source = source_of(job.partition_column);
  std::set<uint64_t> bound;
  const auto keep = [&](const std::string& name) {
    Spec spec = job.spec_of_column(fold(name));
    if (!job.keeps_column(name) || !bound.insert(spec_id(spec)).second) return;
    add_target(job, schema, std::move(spec));
    columns[column_index(fold(name))].kept = true;
  };
  for (const std::string& name : schema.names) keep(name);
  for (size_t i = 0; schema.open && i < job.plan.columns.size(); ++i) keep(job.plan.columns[i].name);
  for (Spec spec : job.plan.specs) {
    if (bound.contains(spec_id(spec))) continue;
    if (family(spec.method).keeps_rows) {
      keeps_rows = true;
      std::erase_if(spec.columns, [&](const std::string& name) { return !add_column(job, schema, name); });
    }
    if (!spec.columns.empty() || !spec.filter.empty()) add_target(job, schema, std::move(spec));
  }
  if (!job.partition_unit && partition_source != absent) add_column(job, schema, fold(job.partition_column));
  for (Column& column : columns) {
    const ColumnInfo* info = find_column(job.plan.columns, column.name);
    column.declared_filter = info != nullptr && info->filter;
    column.filtered |= column.declared_filter;
  }
  if (by_name.contains(fold(job.partition_column)) && !job.partition_unit)
    columns[column_index(fold(job.partition_column))].filtered = true;
}

bool Binding::add_column(const Job& job, const Schema& schema, const std::string& folded) {
  if (by_name.contains(folded)) return true;
  const auto source = sources_.find(folded);
  if (source == sources_.end() && !schema.open) {
    const bool null = job.takes_absent_as_null();
    notes.push_back(fmt::format(
        "there is no column {}, so {}", shown(folded),
        null ? "it is NULL in these rows" : "what is tracked or filtered on it is not kept for these rows"));
    if (!null) return false;
  }
  by_name[folded] = columns.size();
  const bool present = source != sources_.end();
  Column& column = columns.emplace_back(Column{present ? schema.names[source->second] : folded,
                                               present ? source->second : absent, job.plan.type_of(folded)});
  if (!present || !schema.lists.contains(column.source) || column.type == Type::list) return true;
  const ColumnInfo* info = find_column(job.plan.columns, folded);
  if (info != nullptr && (info->key || info->type != Type::automatic)) {
    fail(ErrorCode::bad_input, "column {} holds lists, and is declared as {}; declare it as list, and not as a key",
         shown(column.name), info->key ? "a key" : type_name(info->type));
  }
  column.type = Type::list;
  return true;
}

void Binding::add_target(const Job& job, const Schema& schema, Spec spec) {
  const auto available = [&](const std::string& name) { return add_column(job, schema, name); };
  const std::vector<std::string> filtered = columns_of(spec.filter);
  if (!std::all_of(spec.columns.begin(), spec.columns.end(), available) ||
      !std::all_of(filtered.begin(), filtered.end(), available))
    return;
  const auto is_list = [&](const std::string& name) { return columns[column_index(name)].type == Type::list; };
  if (spec.columns.size() > 1 && !family(spec.method).keeps_rows && std::ranges::any_of(spec.columns, is_list))
    return notes.push_back(
        fmt::format("{} is not kept, since a list cannot be combined with another column", to_text(spec)));
  Target target{.spec = {}, .id = spec_id(spec)};
  for (const std::string& name : spec.columns) target.columns.push_back(column_index(name));
  for (const std::string& name : filtered) columns[column_index(name)].filtered = true;
  if (!spec.filter.empty()) {
    const auto [place, added] = filter_places_.try_emplace(to_text(spec.filter), filters.size());
    if (added) {
      filters.push_back(
          {bind_types(spec.filter, [&](const std::string& name) { return columns[column_index(name)].type; }),
           filter_id(spec.filter)});
    }
    target.filter = place->second;
  }
  target.spec = std::move(spec);
  targets.push_back(std::move(target));
}

}  // namespace synopsis::core
