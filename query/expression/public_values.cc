#include "query/expression/public_values.h"

#include <array>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"

namespace synopsis {
namespace core {

Datum to_datum(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return Datum::of_boolean(*flag);
  if (const auto* integer = std::get_if<int64_t>(&value)) return Datum::of_integer(*integer);
  if (const auto* real = std::get_if<double>(&value)) return Datum::of_real(*real);
  if (const auto* date = std::get_if<Date>(&value)) return Datum::of_date(date->time_since_epoch().count());
  if (const auto* time = std::get_if<Timestamp>(&value))
    return Datum::of_literal({Tag::timestamp, Datum::of_timestamp(time->time_since_epoch().count()).word});
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr) return {};
  if (text->size() > limits::row_bytes)
    fail(ErrorCode::over_limit, "a text may be at most {} MiB long", limits::row_bytes >> 20);
  if (find_invalid_utf8(*text) != std::string::npos) fail(ErrorCode::bad_input, "{} is not UTF-8 text", shown(*text));
  return Datum::of_text(*text);
}

Value to_value(const Datum& datum, ColumnType type) {
  if (datum.is_null()) return {};
  switch (type) {
    case ColumnType::boolean:
      return datum.is_true();
    case ColumnType::integer:
      if (datum.kind == Datum::Kind::integer) return datum.word;
      if (const std::optional<int64_t> whole = whole_number(std::round(datum.number()))) return *whole;
      return datum.number();
    case ColumnType::real:
      return read_as(datum, Reading::as_number).number();
    case ColumnType::date:
      return Date(std::chrono::days(datum.word));
    case ColumnType::timestamp:
      return Timestamp(
          std::chrono::microseconds(datum.kind == Datum::Kind::timestamp ? datum.wall_clock() : datum.word));
    case ColumnType::text:
    case ColumnType::automatic:
      break;
  }
  return to_text(datum);
}

}  // namespace core

std::string_view to_string(ColumnType type) {
  static constexpr std::array<std::string_view, 7> names = {"boolean", "int",       "float", "text",
                                                            "date",    "timestamp", "auto"};
  return names.at(static_cast<size_t>(type));
}

std::string to_string(const Value& value) {
  const auto* text = std::get_if<std::string>(&value);
  return text != nullptr ? *text : core::to_text(core::to_datum(value));
}

}  // namespace synopsis
