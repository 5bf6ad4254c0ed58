#include <array>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"
#include "query/bind/types.h"
#include "query/plan/plan.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;

bool is_number(ValueType type) { return type == ValueType::integer || type == ValueType::real; }
bool is_moment(ValueType type) { return type == ValueType::date || type == ValueType::timestamp; }

/// Whether a quoted literal can be read as the type without losing anything.
bool literal_fits(const Datum& text, ValueType type) {
  if (type == ValueType::integer) return auto_integer(trim(text.text)).has_value();
  const std::optional<Datum> converted = convert(text, type);
  if (is_moment(type) && plain_real(text.text)) return false;
  return converted && !converted->is_null() &&
         (type != ValueType::date || compare(*converted, *convert(text, ValueType::timestamp)) == 0);
}

/// What an implicit conversion costs when overloads compete, or nothing if there is none.
std::optional<int> conversion_cost(const Expr& value, ValueType to) {
  const ValueType from = value.type;
  if (from == to || (from == ValueType::integer && to == ValueType::automatic)) return 0;
  if (from == ValueType::unknown) {
    const bool quoted = value.constant() != nullptr && !value.is_null();
    return !quoted || literal_fits(*value.constant(), to) ? std::optional(1) : std::nullopt;
  }
  if ((from == ValueType::integer && to == ValueType::real) || (from == ValueType::date && to == ValueType::timestamp))
    return 2;
  if (from == ValueType::integer && is_untyped(value))
    return to == ValueType::text || to == ValueType::boolean || to == ValueType::timestamp ? std::optional(9)
                                                                                           : std::nullopt;
  if (from != ValueType::automatic || to == ValueType::interval) return std::nullopt;
  // Reading a cell as an integer or a date could drop part of it.
  return to == ValueType::text || to == ValueType::real ? 3 : to == ValueType::integer || to == ValueType::date ? 8 : 4;
}

std::optional<ValueType> common_type(ValueType a, ValueType b) {
  if (a == b || b == ValueType::unknown) return a;
  if (a == ValueType::unknown) return b;
  if (is_number(a) && is_number(b)) return ValueType::real;
  if (is_moment(a) && is_moment(b)) return ValueType::timestamp;
  if (b == ValueType::automatic) std::swap(a, b);
  if (a != ValueType::automatic || b == ValueType::interval) return std::nullopt;
  return b == ValueType::integer ? a : b == ValueType::date ? ValueType::timestamp : b;
}

std::optional<ValueType> type_named(std::string_view name) {
  static constexpr std::array<std::pair<ValueType, std::string_view>, 7> names = {
      {{ValueType::integer, " int integer bigint smallint int2 int4 int8 "},
       {ValueType::real, " float float4 float8 real double numeric decimal "},
       {ValueType::text, " text varchar character char string uuid "},
       {ValueType::date, " date "},
       {ValueType::timestamp, " timestamp timestamptz datetime "},
       {ValueType::boolean, " boolean bool "},
       {ValueType::interval, " interval "}}};
  for (const auto& [type, spellings] : names) {
    if (name.find(' ') == std::string_view::npos && spellings.find(fmt::format(" {} ", name)) != std::string_view::npos)
      return type;
  }
  return std::nullopt;
}

bool can_cast(ValueType from, ValueType to) {
  const auto spelled = [](ValueType type) { return type == ValueType::text || type == ValueType::automatic; };
  const auto either = [&](ValueType type) { return from == type || to == type; };
  return common_type(from, to) || spelled(from) || spelled(to) ||
         (either(ValueType::boolean) && either(ValueType::integer));
}

std::string_view conversion_hint(const Exprs& values) {
  const auto has = [&](ValueType type) {
    return std::ranges::any_of(values, [&](const ExprPtr& value) { return value->type == type; });
  };
  if (has(ValueType::boolean)) return "write (...)::int for 1 and 0";
  if (values.size() == 1 && has(ValueType::interval)) return "write extract(epoch from ...) for its seconds";
  return has(ValueType::integer) || has(ValueType::real) ? "use CAST, or to_timestamp for Unix seconds" : "use CAST";
}

std::string types_of(const Exprs& values) {
  std::vector<std::string> names;
  for (const ExprPtr& value : values) {
    const bool quoted = value->type == ValueType::unknown && value->constant() != nullptr && !value->is_null();
    names.push_back(quoted ? shown(value->constant()->text) : std::string(type_name(value->type)));
  }
  return some_of(names);
}

}  // namespace

bool is_untyped(const Expr& value) {
  return value.type == ValueType::automatic ||
         (value.origin() != nullptr && value.origin()->info.type == Type::automatic);
}

void refuse_list(const Expr& value) {
  if (!value.is_list()) return;
  fail(ErrorCode::bad_input,
       "column {} is a list, which is not supported here; compare it with constants, or count or combine its elements "
       "as "
       "a set",
       shown(value.origin()->info.name));
}

bool reads_citext(const ExprPtr& value) {
  return value->type == ValueType::text && std::ranges::any_of(uses_of({value}), [](const auto& use) {
           const StoredColumn* column = use.second.column->origin();
           return column != nullptr && column->info.type == Type::citext;
         });
}

// No node has the relation 0.
ExprPtr Types::placeholder(size_t number) {
  parameter_types_.resize(std::max(parameter_types_.size(), number), ColumnType::automatic);
  return make_column({{0, static_cast<uint32_t>(number - 1)}}, ValueType::unknown);
}

ExprPtr Types::convert_to(const ExprPtr& value, ValueType type) {
  refuse_list(*value);
  if (value->type == type || (value->type == ValueType::integer && type == ValueType::automatic)) return value;
  const ColumnRef* column = value->column();
  if (column != nullptr && column->id.relation == 0 && parameter_types_[column->id.index] == ColumnType::automatic)
    parameter_types_[column->id.index] = column_type(type);
  const Datum* constant = value->constant();
  // All else that has no type is NULL.
  if (constant == nullptr)
    return value->type == ValueType::unknown ? make_constant({}, type) : make_expr(Op::cast, type, {value});
  Datum from = *constant;
  if (from.kind == Datum::Kind::real && type == ValueType::integer) from = Datum::of_real(std::round(from.number()));
  if (const Datum moment = is_moment(type) ? likely_moment(from) : Datum(); !moment.is_null()) from = moment;
  if (std::optional<Datum> converted = convert(from, type); converted && converted->is_null() == from.is_null())
    return make_constant(std::move(*converted), type);
  if (is_moment(type))
    fail(Topic::value, ErrorCode::bad_input, "{} is not a date or a time; write it as '2026-12-01 08:30:00'",
         shown(to_text(from)));
  fail(Topic::value, ErrorCode::bad_input, "{} cannot be read as {}", shown(to_text(from)), type_name(type));
}

ExprPtr Types::coerce(const ExprPtr& value, ValueType type, std::string_view what) {
  if (!conversion_cost(*value, type))
    fail(ErrorCode::bad_input, "{} needs a value of type {}, not {}; {}", what, type_name(type), types_of({value}),
         is_number(type) ? conversion_hint({value}) : "use CAST");
  return convert_to(value, type);
}

ExprPtr Types::cast(const ExprPtr& value, std::string_view type_name) {
  const size_t open = std::min(type_name.find('('), type_name.size());
  const std::string_view name = type_name.substr(0, open);
  const std::optional<ValueType> type = type_named(name);
  if (!type) {
    fail(ErrorCode::bad_input,
         "the type {} is not supported; use int, float, text, date, timestamp, interval or boolean", shown(name));
  }
  if (!can_cast(is_untyped(*value) ? ValueType::automatic : value->type, *type))
    fail(ErrorCode::bad_input, "{} cannot be cast to {}; to_timestamp makes a time of Unix seconds", types_of({value}),
         name);
  ExprPtr converted = convert_to(value, *type);
  const bool decimal = name == "numeric" || name == "decimal";
  const auto digits =
      open < type_name.size() ? auto_integer(type_name.substr(open + 1, type_name.size() - open - 2)) : std::nullopt;
  if (!digits || (!decimal && type != ValueType::text)) return converted;
  return call(decimal ? "round" : "left", {converted, make_constant(Datum::of_integer(*digits), ValueType::integer)});
}

ValueType Types::unify(Exprs& values, std::string_view what) {
  const auto common = [&](bool untyped_as_such) {
    std::optional<ValueType> type = ValueType::unknown;
    for (size_t i = 0; type && i < values.size(); ++i)
      type = common_type(*type, untyped_as_such && is_untyped(*values[i]) ? ValueType::automatic : values[i]->type);
    if (type == ValueType::unknown) type = ValueType::text;
    const auto fits = [&](const ExprPtr& value) { return conversion_cost(*value, *type).has_value(); };
    return type && std::all_of(values.begin(), values.end(), fits) ? type : std::nullopt;
  };
  std::optional<ValueType> type = common(false);
  if (!type) type = common(true);
  if (!type) fail(ErrorCode::bad_input, "{} cannot mix {}; {}", what, types_of(values), conversion_hint(values));
  for (ExprPtr& value : values) value = convert_to(value, *type);
  return *type;
}

ExprPtr Types::call(std::string_view name, Exprs arguments) {
  const Function* best = nullptr;
  int least = INT_MAX;
  bool known = false;
  for (const Function& function : functions()) {
    known |= function.name == name;
    if (function.name != name || function.parameters.size() != arguments.size()) continue;
    std::optional<int> total = 0;
    for (size_t i = 0; total && i < arguments.size(); ++i) {
      const std::optional<int> cost = conversion_cost(*arguments[i], function.parameters[i]);
      total = cost ? std::optional(*total + *cost) : std::nullopt;
    }
    if (total && *total < least) std::tie(best, least) = std::pair(&function, *total);
  }
  if (!known)
    fail(Topic::function, ErrorCode::bad_input, "{}(...) is not supported; docs/sql.md lists the functions",
         printable(name));
  if (best == nullptr)
    fail(Topic::function, ErrorCode::bad_input, "there is no {} of ({}); {}", shown(name), types_of(arguments),
         conversion_hint(arguments));
  for (size_t i = 0; i < arguments.size(); ++i) arguments[i] = convert_to(arguments[i], best->parameters[i]);
  return make_expr(Op::call, best->result, std::move(arguments), best);
}

}  // namespace synopsis::core
