#include "query/expression/datum.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/hash.h"
#include "engine/values/moments.h"
#include "engine/values/numbers.h"
#include "query/expression/time_functions.h"

namespace synopsis::core {
namespace {

using Kind = Datum::Kind;

/// Kinds of one rank can be compared with each other.
int rank(Kind kind) {
  static constexpr std::array ranks = {9, 0, 1, 1, 3, 2, 2, 4, 5};
  return ranks.at(static_cast<size_t>(kind));
}

/// A long double holds every int64 and every double.
long double magnitude(const Datum& datum) {
  using Limits = std::numeric_limits<long double>;
  if (datum.kind == Kind::real)
    return std::isnan(datum.number()) ? Limits::infinity() : std::min<long double>(datum.number(), Limits::max());
  if (datum.kind == Kind::date) return datum.word * micros_per_day;
  return datum.word + static_cast<long double>(datum.months) * days_per_month * micros_per_day;
}

Datum number_in(std::string_view text) {
  if (const auto integer = auto_integer(text)) return Datum::of_integer(*integer);
  const auto real = plain_real(text);
  return real && !std::isnan(*real) ? Datum::of_real(*real) : Datum();
}

Datum moment_in(std::string_view text) {
  MomentReader reader;
  if (int64_t micros = 0; reader.plain_iso(text, micros)) return Datum::of_timestamp(micros);
  const auto micros = reader.timestamp(text);
  return micros ? Datum::of_timestamp(*micros) : Datum();
}

/// Codes such as 007 and words such as Infinity read as numbers, but their owners do not mean them so.
bool looks_like_number(std::string_view text) {
  if (text.starts_with('-')) text.remove_prefix(1);
  return !text.empty() && (is_digit(text[0]) || text[0] == '.') &&
         !(text.size() > 1 && text[0] == '0' && is_digit(text[1]));
}

std::optional<Datum> to_boolean(const Datum& datum) {
  static constexpr std::array<std::string_view, 12> words = {"false", "true", "f",   "t",  "no", "yes",
                                                             "n",     "y",    "off", "on", "0",  "1"};
  if (datum.kind == Kind::integer) return Datum::of_boolean(datum.word != 0);
  const auto* const word = std::find(words.begin(), words.end(), fold(trim(datum.text)));
  if (word == words.end()) return std::nullopt;
  return Datum::of_boolean((word - words.begin()) % 2 == 1);
}

std::optional<Datum> to_number(const Datum& datum, ValueType type) {
  if (datum.kind == Kind::text) {
    if (const auto integer = auto_integer(trim(datum.text))) return to_number(Datum::of_integer(*integer), type);
    const auto real = plain_real(trim(datum.text));
    if (!real) return std::nullopt;
    // Decimal text rounds as PostgreSQL's numeric does, away from zero; a float rounds to even.
    return to_number(Datum::of_real(type == ValueType::integer ? std::round(*real) : *real), type);
  }
  if (!datum.is_number() && datum.kind != Kind::boolean) return std::nullopt;
  if (type == ValueType::real) return Datum::of_real(datum.number());
  const auto whole = datum.kind == Kind::real ? whole_number(std::nearbyint(datum.number())) : datum.word;
  return whole ? std::optional(Datum::of_integer(*whole)) : std::nullopt;
}

std::optional<Datum> to_moment(const Datum& datum, ValueType type) {
  // A bare number may be Unix seconds, a year or a date without dashes.
  if (read_as(datum, Reading::as_number).is_number()) return std::nullopt;
  const Datum moment =
      datum.kind == Kind::date ? Datum::of_timestamp(datum.word * micros_per_day) : read_as(datum, Reading::as_moment);
  if (moment.is_null()) return std::nullopt;
  return type == ValueType::date ? Datum::of_date(floor_divide(moment.word, micros_per_day)) : moment;
}

}  // namespace

std::string_view type_name(ValueType type) {
  static constexpr std::array<std::string_view, 9> names = {"unknown", "boolean",   "int",      "float", "text",
                                                            "date",    "timestamp", "interval", "auto"};
  return names.at(static_cast<size_t>(type));
}

Datum Datum::of_real(double value) { return {Kind::real, 0, real_word(value)}; }

Datum Datum::of_hash(uint64_t hash) {
  return hash == null_hash ? Datum() : Datum{Kind::hash, 0, static_cast<int64_t>(hash)};
}

Datum Datum::of_date(int64_t days) {
  if (!in_calendar(days)) fail(ErrorCode::bad_input, "a date falls outside the years 1 to 9999");
  return {Kind::date, 0, days};
}

Datum Datum::of_timestamp(int64_t micros) {
  of_date(floor_divide(micros, micros_per_day));
  return {Kind::timestamp, 0, micros};
}

Datum Datum::of_cell(const Values& column, size_t row) {
  static constexpr std::array kinds = {Kind::null, Kind::integer, Kind::text, Kind::real, Kind::date, Kind::timestamp};
  if (column.tag(row) == Tag::text) return of_text(std::string(column.text(row)));
  return {kinds.at(static_cast<size_t>(column.tag(row))), 0, column.word(row)};
}

Datum Datum::of_literal(const Literal& literal) {
  if (literal.tag == Tag::text) return of_text(literal.text);
  return {literal.tag == Tag::integer ? Kind::integer
          : literal.tag == Tag::real  ? Kind::real
                                      : Kind::timestamp,
          0, literal.word};
}

// The two enumerations run in step, up to `hash` and `automatic`.
ValueType Datum::type() const { return static_cast<ValueType>(kind); }

std::string to_text(const Datum& datum) {
  switch (datum.kind) {
    case Kind::boolean:
      return datum.word != 0 ? "true" : "false";
    case Kind::integer:
    case Kind::hash:
      return std::to_string(datum.word);
    case Kind::real:
      return real_text(datum.number());
    case Kind::text:
      return datum.text;
    case Kind::date:
      return date_text(datum.word);
    case Kind::timestamp:
      return timestamp_text(datum.word);
    case Kind::interval:
      return interval_text(datum);
    case Kind::null:
      break;
  }
  return "null";
}

std::optional<Literal> to_literal(const Datum& datum) {
  if (datum.is_number()) return Literal{datum.kind == Kind::real ? Tag::real : Tag::integer, datum.word};
  if (datum.kind == Kind::text || datum.kind == Kind::boolean) return Literal{Tag::text, 0, to_text(datum)};
  if (datum.kind != Kind::date && datum.kind != Kind::timestamp) return std::nullopt;
  return Literal{Tag::timestamp, static_cast<int64_t>(magnitude(datum))};
}

uint64_t identity(const Datum& datum, uint64_t seed) {
  if (datum.is_null()) return null_hash;
  if (datum.kind == Kind::hash) return datum.word;
  if (datum.kind == Kind::text) return hash_text(datum.text, seed);
  const uint64_t months = static_cast<uint64_t>(datum.months) * days_per_month * micros_per_day;
  return hash_word(static_cast<int64_t>(datum.word + months), seed);
}

int compare(const Datum& a, const Datum& b) {
  if (rank(a.kind) != rank(b.kind)) return rank(a.kind) - rank(b.kind);
  if (a.kind == Kind::text) return a.text.compare(b.text);
  const long double left = magnitude(a);
  const long double right = magnitude(b);
  return left < right ? -1 : left > right ? 1 : 0;
}

Datum read_as(Datum cell, Reading reading) {
  if (cell.is_null() || cell.kind == Kind::hash || reading == Reading::plain) return cell;
  if (reading == Reading::as_text) return cell.kind == Kind::text ? cell : Datum::of_text(to_text(cell));
  if (reading == Reading::as_moment) return cell.kind == Kind::timestamp ? cell : moment_in(to_text(cell));
  if (cell.kind != Kind::text) return cell;
  Datum read = number_in(cell.text);
  if (reading == Reading::as_number) return read;
  if (read.is_null()) read = moment_in(cell.text);
  return read.is_null() || (read.is_number() && !looks_like_number(cell.text)) ? cell : read;
}

std::optional<Datum> convert(const Datum& datum, ValueType type) {
  if (datum.is_null() || datum.type() == type) return datum;
  switch (type) {
    case ValueType::boolean:
      return to_boolean(datum);
    case ValueType::integer:
    case ValueType::real:
      return to_number(datum, type);
    case ValueType::date:
    case ValueType::timestamp:
      return to_moment(datum, type);
    case ValueType::interval:
      return parse_interval(datum.text);
    case ValueType::automatic:
      if (const auto integer = auto_integer(to_text(datum))) return Datum::of_integer(*integer);
      [[fallthrough]];
    case ValueType::text:
    case ValueType::unknown:
      break;
  }
  return Datum::of_text(to_text(datum));
}

}  // namespace synopsis::core
