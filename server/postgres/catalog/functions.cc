#include "server/postgres/catalog/functions.h"

#include "engine/base/limits.h"
#include "query/expression/text_functions.h"
#include "query/plan/plan.h"
#include "server/postgres/arrays.h"
#include "server/postgres/catalog/patterns.h"
#include "server/postgres/tokens.h"
#include "server/postgres/types.h"

namespace synopsis::core::postgres::catalog {
namespace {

constexpr ColumnType boolean = ColumnType::boolean;
constexpr ColumnType integer = ColumnType::integer;
constexpr ColumnType text = ColumnType::text;

Datum of(std::string value) { return Datum::of_text(std::move(value)); }
int64_t number(const Datum& value) { return converted(value, integer).word; }

ValueType value_type_of(ColumnType type) {
  static constexpr std::array types = {ValueType::boolean, ValueType::integer,   ValueType::real, ValueType::text,
                                       ValueType::date,    ValueType::timestamp, ValueType::text};
  return types.at(static_cast<size_t>(type));
}

const TableEntry* table_of(const Datum& name_or_oid, const Environment& environment) {
  const auto found = environment.tables.find(oid_named("regclass", name_or_oid, environment).word);
  return found == environment.tables.end() ? nullptr : &found->second;
}

std::string quoted_if_odd(const std::string& name) {
  const auto plain = [](char c) { return (c >= 'a' && c <= 'z') || is_digit(c) || c == '_'; };
  return !name.empty() && !is_digit(name[0]) && std::ranges::all_of(name, plain) ? name : enclose(name, '"');
}

Row name_parts(const std::string& dotted) {
  Tokens in(dotted);
  Row parts;
  while (in.peek().is_name() && (parts.push_back(of(in.name())), in.accept("."))) check_array_size(parts.size());
  return in.at_end() ? parts : Row();
}

Datum split(Arguments in, Environment& /*environment*/) {
  const std::string whole = to_text(in[0]);
  const std::string separator = to_text(in[1]);
  Row parts;
  for (size_t start = 0, end = 0; !whole.empty() && end != std::string::npos; start = end + separator.size()) {
    end = separator.empty() ? std::string::npos : whole.find(separator, start);
    parts.push_back(of(whole.substr(start, end - start)));
    check_array_size(parts.size());
  }
  return array_of(parts);
}

Datum joined(Arguments in, Environment& environment) {
  std::vector<std::string> parts;
  for (const Datum& element : elements_of(in[0])) {
    if (!element.is_null()) parts.push_back(element.text);
  }
  environment.context.budget.hold(parts.size() * to_text(in[1]).size());
  return of(join(parts, to_text(in[1])));
}

Datum length(Arguments in, Environment& /*environment*/) {
  const auto size = std::ssize(elements_of(in[0]));
  return size == 0 ? Datum() : Datum::of_integer(size);
}

Datum element(Arguments in, Environment& /*environment*/) {
  const Row elements = elements_of(in[0]);
  const int64_t index = number(in[1]);
  return index >= 1 && index <= std::ssize(elements) ? elements[index - 1] : Datum();
}

Datum table_bytes(Arguments in, Environment& environment) {
  const TableEntry* entry = table_of(in[0], environment);
  return entry == nullptr ? Datum() : Datum::of_integer(static_cast<int64_t>(entry->table->bytes));
}

/// What a column allows.
Datum roles(Arguments in, Environment& environment) {
  const TableEntry* entry = table_of(in[0], environment);
  const int64_t index = number(in[1]);
  if (entry == nullptr || index < 1 || index > std::ssize(entry->table->columns)) return {};
  const ColumnInfo& column = entry->table->columns[index - 1];
  return column.key || column.filter ? of(!column.filter ? "key" : column.key ? "key, filter" : "filter") : Datum();
}

Datum searched_schemas(Arguments in, Environment& environment) {
  Row names = in[0].is_true() ? Row{of("pg_catalog")} : Row();
  for (const std::string& name : environment.path) names.push_back(of(name));
  return array_of(names);
}

/// It knows %s and %I.
Datum formatted(Arguments in, Environment& /*environment*/) {
  const std::string pattern = to_text(in[0]);
  std::string out;
  for (size_t i = 0, next = 1; i < pattern.size(); ++i) {
    if (pattern[i] != '%' || pattern[++i] == '%') {
      out += pattern[i];
      continue;
    }
    if ((pattern[i] != 's' && pattern[i] != 'I') || next == in.size())
      fail(Topic::unsupported, ErrorCode::bad_input, "format takes only %s and %I here, with a value for each");
    const std::string value = in[next++].is_null() ? "" : to_text(in[next - 1]);
    out += pattern[i] == 's' ? value : quoted_if_odd(value);
  }
  return of(std::move(out));
}

Datum setting(Arguments in, Environment& environment) {
  const SessionSettings& settings = environment.context.settings;
  const std::string name = fold(to_text(in[0]));
  return in.size() > 1 && in[1].is_true() && settings.find(name) == nullptr ? Datum() : of(settings.get(name));
}

Datum change_setting(Arguments in, Environment& environment) {
  environment.context.settings.set(fold(to_text(in[0])), to_text(in[1]), converted(in[2], boolean).is_true());
  return setting(in.first(1), environment);
}

template <bool folding>
Datum is_like(Arguments in, Environment& environment) {
  const auto own = [&](size_t i) { return folding ? lower_case(to_text(in[i])) : to_text(in[i]); };
  return Datum::of_boolean(like(own(0), own(1), in.size() > 2 ? to_text(in[2]) : "\\", environment.context.budget));
}

template <bool folding>
Datum is_match(Arguments in, Environment& environment) {
  const auto own = [&](size_t i) { return folding ? lower_case(to_text(in[i])) : to_text(in[i]); };
  return Datum::of_boolean(matches(own(0), own(1), environment.context.budget));
}

template <unsigned accepted>
Datum comparison(Arguments in, Environment& /*environment*/) {
  const int sign = compare_loosely(in[0], in[1]);
  return Datum::of_boolean((accepted & (sign < 0 ? order::below : sign == 0 ? order::equal : order::above)) != 0);
}

Datum now(Arguments /*in*/, Environment& /*environment*/) {
  const auto time = std::chrono::system_clock::now().time_since_epoch();
  return Datum::of_timestamp(std::chrono::duration_cast<std::chrono::microseconds>(time).count());
}

struct Own {
  std::string_view names;  ///< Each has a blank after it.
  ColumnType type;
  size_t least_arguments;  ///< If one of so many is NULL, so is the result.
  Datum (*apply)(Arguments, Environment&);
};

const std::vector<Own>& own_functions() {
  using In = Arguments;
  using Env = Environment&;
  static const std::vector<Own> all = {
      {"= ", boolean, 2, comparison<order::equal>},
      {"<> ", boolean, 2, comparison<order::unequal>},
      {"< ", boolean, 2, comparison<order::below>},
      {"> ", boolean, 2, comparison<order::above>},
      {"<= ", boolean, 2, comparison<order::below | order::equal>},
      {">= ", boolean, 2, comparison<order::above | order::equal>},
      {"between ", boolean, 3,
       [](In in, Env) {
         return Datum::of_boolean(compare_loosely(in[0], in[1]) >= 0 && compare_loosely(in[0], in[2]) <= 0);
       }},
      {"not ", boolean, 1, [](In in, Env) { return Datum::of_boolean(!converted(in[0], boolean).is_true()); }},
      {"~~ ", boolean, 2, is_like<false>},
      {"~~* ", boolean, 2, is_like<true>},
      {"~ ", boolean, 2, is_match<false>},
      {"~* ", boolean, 2, is_match<true>},
      {"& ", integer, 2, [](In in, Env) { return Datum::of_integer(number(in[0]) & number(in[1])); }},
      {"array ", text, 0, [](In in, Env) { return array_of(in); }},
      {"element ", text, 2, element},
      {"array_length array_upper cardinality ", integer, 1, length},
      {"array_lower ", integer, 1,
       [](In in, Env) { return elements_of(in[0]).empty() ? Datum() : Datum::of_integer(1); }},
      {"array_to_string ", text, 2, joined},
      {"string_to_array ", text, 2, split},
      {"parse_ident ", text, 1, [](In in, Env) { return array_of(name_parts(to_text(in[0]))); }},
      {"quote_ident ", text, 1, [](In in, Env) { return of(quoted_if_odd(to_text(in[0]))); }},
      {"now current_timestamp ", ColumnType::timestamp, 0, now},
      {"version ", text, 0, [](In, Env env) { return of("PostgreSQL " + env.context.settings.get("server_version")); }},
      {"current_database current_catalog ", text, 0, [](In, Env env) { return of(env.context.database); }},
      {"current_schema ", text, 0, [](In, Env env) { return env.path.empty() ? Datum() : of(env.path[0]); }},
      {"current_schemas ", text, 1, searched_schemas},
      {"format ", text, 1, formatted},
      {"current_user session_user user current_role pg_get_userbyid ", text, 0,
       [](In, Env env) { return of(env.context.settings.get("session_authorization")); }},
      {"current_setting ", text, 1, setting},
      {"set_config ", text, 3, change_setting},
      {"pg_backend_pid ", integer, 0, [](In, Env env) { return Datum::of_integer(env.context.process); }},
      {"pg_encoding_to_char getdatabaseencoding ", text, 0, [](In, Env) { return of("UTF8"); }},
      {"format_type ", text, 1, [](In in, Env env) { return name_of("regtype", in[0], env); }},
      {"to_regtype ", integer, 1, [](In in, Env env) { return oid_named("regtype", in[0], env); }},
      {"to_regclass ", integer, 1, [](In in, Env env) { return oid_named("regclass", in[0], env); }},
      {"pg_table_is_visible ", boolean, 1,
       [](In in, Env env) {
         const TableEntry* entry = table_of(in[0], env);
         return entry == nullptr
                    ? Datum()
                    : Datum::of_boolean(oid_named("regclass", of(enclose(entry->name, '"')), env).word == entry->oid);
       }},
      {"pg_table_size pg_relation_size pg_total_relation_size ", integer, 1, table_bytes},
      {"pg_size_pretty ", text, 1, [](In in, Env) { return of(readable_bytes(static_cast<double>(number(in[0])))); }},
      {"col_description ", text, 2, roles},
      {"pg_type_is_visible pg_has_role has_table_privilege has_schema_privilege has_column_privilege "
       "has_any_column_privilege has_database_privilege ",
       boolean, 0, [](In, Env) { return Datum::of_boolean(true); }},
      {"pg_is_in_recovery pg_relation_is_publishable pg_is_other_temp_schema ", boolean, 0,
       [](In, Env) { return Datum::of_boolean(false); }},
      {"pg_my_temp_schema ", integer, 0, [](In, Env) { return Datum::of_integer(0); }},
      // There are no defaults, comments, sequences or locks.
      {"pg_get_expr obj_description shobj_description pg_get_serial_sequence pg_get_partkeydef pg_advisory_unlock_all ",
       text, 0, [](In, Env) { return Datum(); }},
  };
  return all;
}

/// The overload with the most arguments that need no conversion.
const Function* warehouse_function(std::string_view name, std::span<const ColumnType> arguments) {
  const Function* best = nullptr;
  size_t most = 0;
  for (const Function& function : functions()) {
    if (function.name != name || function.parameters.size() != arguments.size()) continue;
    size_t fitting = 1;
    for (size_t i = 0; i < arguments.size(); ++i) {
      const bool loses = arguments[i] == ColumnType::real && function.parameters[i] == ValueType::integer;
      fitting = loses || fitting == 0 ? 0 : fitting + (function.parameters[i] == value_type_of(arguments[i]) ? 1 : 0);
    }
    if (fitting > most) std::tie(best, most) = std::pair(&function, fitting);
  }
  return best;
}

Datum converted(const Datum& value, ValueType type) {
  std::optional<Datum> out = convert(value, type);
  if (!out) fail(Topic::value, ErrorCode::bad_input, "{} cannot be read as {}", shown(to_text(value)), type_name(type));
  return std::move(*out);
}

}  // namespace

Environment::Environment(Context given) : context(std::move(given)) {
  const std::vector<TableEntry> entries = table_entries(context.warehouse);
  for (const TableEntry& entry : entries) tables.emplace(entry.oid, entry);
  schemas = catalog::schemas(entries);
  for (const std::string& name : context.settings.search_path()) {
    if (std::ranges::any_of(schemas, [&](const auto& each) { return same_name(each.second, name); }))
      path.push_back(name);
  }
}

Datum converted(const Datum& value, ColumnType type) { return converted(value, value_type_of(type)); }

int compare_loosely(const Datum& a, const Datum& b) {
  if ((a.kind == Datum::Kind::text) == (b.kind == Datum::Kind::text)) return compare(a, b);
  // The name of a function is compared with 0 to see that there is one.
  if ((a.text.ends_with("recv") || a.text.ends_with("send")) && b.is_number()) return 1;
  return a.kind == Datum::Kind::text ? compare(converted(a, b.type()), b) : compare(a, converted(b, a.type()));
}

Datum oid_named(std::string_view type, const Datum& name, const Environment& environment) {
  if (name.kind != Datum::Kind::text) return converted(name, integer);
  if (!name.text.empty() && std::ranges::all_of(name.text, is_digit)) return converted(name, integer);
  const Row parts = name_parts(name.text);
  const std::string last = parts.empty() ? name.text : parts.back().text;
  if (const TypeInfo* found = type == "regtype" ? find_type(last) : nullptr) return Datum::of_integer(found->oid);
  for (const auto& [oid, schema] : environment.schemas) {
    if (type == "regnamespace" && schema == last) return Datum::of_integer(oid);
  }
  if (type != "regclass") return {};
  for (const std::string& schema : parts.size() > 1 ? std::vector{parts.end()[-2].text} : environment.path) {
    TablePtr table = schema == "public" ? environment.context.warehouse.find_table(last) : nullptr;
    if (!table) table = environment.context.warehouse.find_table(fmt::format("{}.{}", schema, last));
    if (table) return Datum::of_integer(first_table_oid + static_cast<int64_t>(table->id));
  }
  return {};
}

Datum name_of(std::string_view type, const Datum& oid, const Environment& environment) {
  const int64_t wanted = number(oid);
  if (const TypeInfo* found = type == "regtype" ? find_type(wanted) : nullptr) return of(std::string(found->sql_name));
  if (type == "regnamespace" && environment.schemas.contains(wanted))
    return of(quoted_if_odd(environment.schemas.at(wanted)));
  if (type != "regclass" || !environment.tables.contains(wanted)) return {};
  const TableEntry& entry = environment.tables.at(wanted);
  return of((entry.schema == "public" ? "" : quoted_if_odd(entry.schema) + ".") + quoted_if_odd(entry.name));
}

Callable find_function(const std::string& name, std::span<const ColumnType> arguments) {
  const auto has_null = [](Arguments in) { return std::ranges::any_of(in, &Datum::is_null); };
  for (const Own& own : own_functions()) {
    if (name.find(' ') != std::string::npos ||
        (" " + std::string(own.names)).find(" " + name + " ") == std::string::npos ||
        arguments.size() < own.least_arguments)
      continue;
    return {own.type, [&own, has_null](Arguments in, Environment& environment) {
              return has_null(in.first(own.least_arguments)) ? Datum() : own.apply(in, environment);
            }};
  }
  const Function* function = warehouse_function(name == "btrim"    ? "trim"
                                                : name == "substr" ? "substring"
                                                                   : name,
                                                arguments);
  if (function == nullptr) {
    return {text, [name](Arguments, Environment&) -> Datum {
              fail(Topic::function, ErrorCode::bad_input, "{} is not supported in a query of the catalog", shown(name));
            }};
  }
  return {column_type(function->result), [function, has_null](Arguments in, Environment&) {
            Row own;
            for (size_t i = 0; i < in.size(); ++i) own.push_back(converted(in[i], function->parameters[i]));
            return has_null(own) ? Datum() : function->apply(own);
          }};
}

}  // namespace synopsis::core::postgres::catalog
