#include "server/postgres/types.h"

#include <array>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/numbers.h"
#include "query/expression/public_values.h"
#include "server/postgres/arrays.h"
#include "server/postgres/messages.h"

namespace synopsis::core::postgres {
namespace {

enum Oid : uint32_t {
  object_id = 26,
  float4 = 700,
  unknown = 705,
  timestamptz = 1184,
  interval = 1186,
  numeric = 1700,
  uuid = 2950,
};

/// The first of each of our types is the one that it is sent as.
constexpr std::array<TypeInfo, 18> types = {{
    {16, "bool", "boolean", 1, 'B', ColumnType::boolean},
    {20, "int8", "bigint", 8, 'N', ColumnType::integer},
    {701, "float8", "double precision", 8, 'N', ColumnType::real},
    {25, "text", "text"},
    {1082, "date", "date", 4, 'D', ColumnType::date},
    {1114, "timestamp", "timestamp without time zone", 8, 'D', ColumnType::timestamp},
    {21, "int2", "smallint", 2, 'N', ColumnType::integer},
    {23, "int4", "integer", 4, 'N', ColumnType::integer},
    {object_id, "oid", "oid", 4, 'N', ColumnType::integer},
    {float4, "float4", "real", 4, 'N', ColumnType::real},
    {numeric, "numeric", "numeric", -1, 'N', ColumnType::real},
    {19, "name", "name", 64},
    {1042, "bpchar", "character"},
    {1043, "varchar", "character varying"},
    {unknown, "unknown", "unknown", -2, 'X'},
    {timestamptz, "timestamptz", "timestamp with time zone", 8, 'D', ColumnType::timestamp},
    {interval, "interval", "interval", 16, 'T'},
    {uuid, "uuid", "uuid", 16, 'U'},
}};

/// Those of smallint, integer, text, varchar, bigint, name and oid.
constexpr std::array<uint32_t, 7> array_oids = {1005, 1007, 1009, 1015, 1016, 1003, 1028};

/// PostgreSQL counts from 2000.
constexpr int64_t epoch_days = 10957;

std::string real_as_text(double value) {
  return std::isnan(value)   ? "NaN"
         : std::isinf(value) ? value > 0 ? "Infinity" : "-Infinity"
                             : fmt::format("{}", value);
}

/// A column's type may have been told before its values were known, and then they are converted if that loses nothing.
std::optional<Value> as_type(const Value& value, ColumnType type) {
  if (value.index() == static_cast<size_t>(type) + 1) return value;
  const auto* integer = std::get_if<int64_t>(&value);
  const auto* real = std::get_if<double>(&value);
  if (type == ColumnType::text || type == ColumnType::automatic) return to_string(value);
  if (type == ColumnType::real && integer != nullptr && whole_number(static_cast<double>(*integer)) == *integer)
    return static_cast<double>(*integer);
  if (type == ColumnType::integer && real != nullptr && whole_number(*real)) return *whole_number(*real);
  if (type == ColumnType::timestamp && std::holds_alternative<Date>(value)) return Timestamp(std::get<Date>(value));
  return std::nullopt;
}

/// Digits of base 10,000, with the weight of the first.
std::string numeric_text(Fields& in) {
  const auto count = in.number<uint16_t>();
  const auto weight = in.number<int16_t>();
  const auto sign = in.number<uint16_t>();
  in.number<uint16_t>();  // The digits to show.
  if (sign > 0x4000) return sign == 0xD000 ? "Infinity" : sign == 0xF000 ? "-Infinity" : "NaN";
  std::string digits = sign == 0 ? "0" : "-0";
  for (size_t i = 0; i < count; ++i) digits += fmt::format("{:04}", in.number<uint16_t>());
  const int exponent = 4 * (weight + 1 - count);
  constexpr int most_integer_digits = 19;
  return exponent >= 0 && exponent < most_integer_digits ? digits.append(exponent, '0')
                                                         : fmt::format("{}e{}", digits, exponent);
}

Value from_text(std::string_view text, const TypeInfo& type) {
  if (type.category == 'D' && type.oid != timestamptz) text = without_offset(text);
  // Text keeps its offset, and so meets the table's zone as a literal would.
  if (type.type == ColumnType::text || type.oid == timestamptz) return std::string(text);
  if (type.oid == numeric) {
    const size_t sign = text.starts_with('-') ? 1 : 0;
    const size_t first = std::min(text.find_first_not_of('0', sign), text.size() - 1);
    // A numeric is a double here, so that a division keeps its fraction, unless that would lose digits.
    const auto integer =
        text.empty() ? std::nullopt : auto_integer(std::string(text.substr(0, sign)).append(text.substr(first)));
    if (integer && std::abs(static_cast<double>(*integer)) >= 0x1p53) return *integer;
  }
  static constexpr std::array targets = {ValueType::boolean, ValueType::integer, ValueType::real,
                                         ValueType::text,    ValueType::date,    ValueType::timestamp};
  const std::optional<Datum> value = convert(to_datum(std::string(text)), targets.at(static_cast<size_t>(type.type)));
  if (!value || value->is_null())
    fail(Topic::value, ErrorCode::bad_input, "{} cannot be read as {}", shown(text), type.sql_name);
  return to_value(*value, type.type);
}

/// An infinite one, which asyncpg makes of the first and the last that Python has, is the calendar's end.
Value moment_from_binary(Fields& in, const TypeInfo& type) {
  constexpr int64_t first_day = Date(std::chrono::year(1) / 1 / 1).time_since_epoch().count();
  constexpr int64_t last_day = Date(std::chrono::year(9999) / 12 / 31).time_since_epoch().count();
  if (type.type == ColumnType::date) {
    const auto days = in.number<int32_t>();
    return to_value(Datum::of_date(days == INT32_MIN   ? first_day
                                   : days == INT32_MAX ? last_day
                                                       : days + epoch_days),
                    type.type);
  }
  const auto given = in.number<int64_t>();
  const int64_t micros = given == INT64_MIN   ? first_day * micros_per_day
                         : given == INT64_MAX ? (last_day + 1) * micros_per_day - 1
                                              : std::min(given, INT64_MAX / 2) + epoch_days * micros_per_day;
  const Value time = to_value(Datum::of_timestamp(micros), type.type);
  return type.oid == timestamptz ? Value(to_string(time) + "Z") : time;
}

Value from_binary(Fields& in, const TypeInfo& type) {
  if (type.oid == numeric) return from_text(numeric_text(in), type);
  if (type.oid == object_id) return int64_t{in.number<uint32_t>()};
  if (type.oid == float4) return double{std::bit_cast<float>(in.number<uint32_t>())};
  if (type.oid == interval) {
    const double seconds = static_cast<double>(in.number<int64_t>()) / 1e6;
    const auto days = in.number<int32_t>();
    return fmt::format("{} months {} days {:.6f} seconds", in.number<int32_t>(), days, seconds);
  }
  if (type.oid == uuid) {
    const auto high = in.number<uint64_t>();
    const auto low = in.number<uint64_t>();
    return fmt::format("{:08x}-{:04x}-{:04x}-{:04x}-{:012x}", high >> 32, high >> 16 & 0xFFFF, high & 0xFFFF, low >> 48,
                       low & 0xFFFF'FFFF'FFFF);
  }
  if (type.type == ColumnType::boolean) return in.number<uint8_t>() != 0;
  if (type.type == ColumnType::real) return std::bit_cast<double>(in.number<uint64_t>());
  if (type.type == ColumnType::integer)
    return type.bytes == 2 ? in.number<int16_t>() : type.bytes == 4 ? in.number<int32_t>() : in.number<int64_t>();
  return type.type == ColumnType::text ? Value(std::string(in.rest())) : moment_from_binary(in, type);
}

std::string array_from_binary(Fields& in) {
  const auto dimensions = in.number<uint32_t>();
  in.number<uint32_t>();  // Whether it has a NULL.
  const auto element = in.number<uint32_t>();
  if (dimensions > 1 || find_type(element) == nullptr)
    fail(Topic::unsupported, ErrorCode::bad_input, "an array of this kind is not supported");
  std::vector<Datum> elements;
  for (uint64_t count = dimensions == 0 ? 0 : in.number<uint64_t>() >> 32; count > 0; --count) {
    const std::optional<std::string_view> cell = in.cell();
    check_array_size(elements.size() + 1);
    elements.push_back(cell ? to_datum(decode_parameter(*cell, element, true)) : Datum());
  }
  return array_of(elements).text;
}

}  // namespace

std::span<const TypeInfo> known_types() { return types; }

const TypeInfo* find_type(uint32_t oid) {
  const auto* const found = std::ranges::find(types, oid, &TypeInfo::oid);
  return found == types.end() ? nullptr : found;
}

const TypeInfo* find_type(std::string_view name) {
  const auto* const found = std::ranges::find_if(types, [&](const TypeInfo& type) {
    return type.name == name || type.sql_name == name || (name == "int" && type.name == "int4");
  });
  return found == types.end() ? nullptr : found;
}

const TypeInfo& type_of(ColumnType type) {
  return *std::ranges::find(types, type == ColumnType::automatic ? ColumnType::text : type, &TypeInfo::type);
}

std::optional<std::string> encode_cell(const Value& value, ColumnType type, bool binary) {
  std::optional<Value> fitted = as_type(value, type);
  if (!fitted) return std::nullopt;
  if (auto* text = std::get_if<std::string>(&*fitted)) {
    // No client expects a NUL or invalid UTF-8 in text.
    const bool clean = text->find('\0') == std::string::npos && find_invalid_utf8(*text) == std::string::npos;
    return clean ? std::move(*text) : printable(*text);
  }
  if (const auto* flag = std::get_if<bool>(&*fitted)) return binary ? big_endian(*flag ? 1 : 0, 1) : *flag ? "t" : "f";
  if (const auto* real = std::get_if<double>(&*fitted))
    return binary ? big_endian(std::bit_cast<uint64_t>(*real), 8) : real_as_text(*real);
  if (!binary) return to_string(*fitted);
  if (const auto* date = std::get_if<Date>(&*fitted))
    return big_endian(date->time_since_epoch().count() - epoch_days, 4);
  if (const auto* time = std::get_if<Timestamp>(&*fitted))
    return big_endian(time->time_since_epoch().count() - epoch_days * micros_per_day, 8);
  return big_endian(std::get<int64_t>(*fitted), 8);
}

std::string_view without_offset(std::string_view text) {
  constexpr size_t date_length = std::string_view("2026-12-01").size();
  const size_t sign = text.find_last_not_of("0123456789:");
  const bool has_one = sign != std::string_view::npos && sign >= date_length && text[4] == '-' && text[7] == '-' &&
                       (text[sign] == '+' || text[sign] == '-' || text[sign] == 'Z');
  return has_one ? trim(text.substr(0, sign)) : text;
}

Value decode_parameter(std::string_view bytes, uint32_t oid, bool binary) {
  const TypeInfo* type = find_type(oid);
  if (!binary) return type == nullptr ? Value(std::string(bytes)) : from_text(bytes, *type);
  if (type == nullptr && std::ranges::count(array_oids, oid) == 0)
    fail(Topic::unsupported, ErrorCode::bad_input, "a binary parameter of the type {} is not supported; send text",
         oid);
  Fields in(bytes);
  Value value = type == nullptr ? array_from_binary(in) : from_binary(in, *type);
  in.finish();
  return value;
}

}  // namespace synopsis::core::postgres
