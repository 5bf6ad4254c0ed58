#include "query/expression/datum.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/cell_test.h"
#include "engine/values/hash.h"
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

bool is_moment(const Datum& datum) { return datum.kind == Kind::date || datum.kind == Kind::timestamp; }

Literal size_of(const Datum& number) {
  return {number.kind == Kind::real ? Tag::real : Tag::integer, number.word, number.text};
}

/// Against a date or a floating time, an instant is what its own clocks show.
int compare_moments(const Datum& a, const Datum& b) {
  const auto floats = [](const Datum& moment) { return moment.kind == Kind::date || moment.floating; };
  const bool by_clocks = floats(a) || floats(b);
  const int64_t left = by_clocks ? a.wall_clock() : a.word;
  const int64_t right = by_clocks ? b.wall_clock() : b.word;
  return left < right ? -1 : left > right ? 1 : a.text.compare(b.text);
}

/// NULL unless the cell has one certain meaning.
Datum certain(const Datum& cell, Sense sense) {
  const Meaning meaning = meaning_of(cell, sense);
  return meaning.state == Meaning::State::read ? Datum::of_literal(meaning.value, cell.conventions) : Datum();
}

Datum number_in(const Datum& cell) {
  if (const auto integer = auto_integer(cell.text)) return Datum::of_integer(*integer);
  Datum number = certain(cell, Sense::number);
  return number.is_null() || std::isnan(number.number()) ? Datum() : number;
}

/// Codes such as 007, words such as Infinity, telephone numbers and addresses such as 10.100.100.100 read as numbers,
/// but their owners do not mean them so.
bool looks_like_number(const Datum& cell) {
  std::string_view text = cell.text;
  if (text.starts_with('-')) text.remove_prefix(1);
  const bool dotted = std::ranges::count(text, '.') > 1 && or_default(cell.conventions).decimal != ',';
  return std::ranges::any_of(text, is_digit) && !text.starts_with('+') && !dotted &&
         text.find(' ') == std::string_view::npos && !(text.size() > 1 && text[0] == '0' && is_digit(text[1]));
}

std::optional<Datum> to_boolean(const Datum& datum) {
  if (datum.kind == Kind::integer) return Datum::of_boolean(datum.word != 0);
  const std::optional<bool> truth = boolean_word(datum.text);
  return truth ? std::optional(Datum::of_boolean(*truth)) : std::nullopt;
}

std::optional<Datum> to_number(const Datum& datum, ValueType type) {
  if (datum.kind == Kind::text) {
    const bool nan = type == ValueType::real && fold(trim(datum.text)) == "nan";
    const Datum number = nan ? Datum::of_real(std::nan("")) : certain(datum, Sense::number);
    if (number.kind != Kind::real) return number.is_null() ? std::nullopt : to_number(number, type);
    // Decimal text rounds as PostgreSQL's numeric does, away from zero; a float rounds to even.
    return to_number(Datum::of_real(type == ValueType::integer ? std::round(number.number()) : number.number()), type);
  }
  if (!datum.is_number() && datum.kind != Kind::boolean) return std::nullopt;
  if (type == ValueType::real) return Datum::of_real(datum.number());
  const auto whole = datum.kind == Kind::real ? whole_number(std::nearbyint(datum.number())) : datum.word;
  return whole ? std::optional(Datum::of_integer(*whole)) : std::nullopt;
}

std::optional<Datum> to_moment(const Datum& datum, ValueType type) {
  const Datum moment = is_moment(datum) ? likely_moment(datum) : certain(datum, Sense::time);
  if (moment.is_null()) return std::nullopt;
  return type == ValueType::date ? Datum::of_date(floor_divide(moment.wall_clock(), micros_per_day)) : moment;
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

Datum Datum::of_cell(const CellView& cell, ValueType type, const ConventionsPtr& conventions) {
  static constexpr std::array kinds = {Kind::null, Kind::integer, Kind::text, Kind::real, Kind::date, Kind::timestamp};
  const bool text = cell.tag == Tag::text;
  if (text && type == ValueType::boolean) return of_boolean(cell.text == "true");
  return {kinds.at(static_cast<size_t>(cell.tag)), 0, text ? 0 : cell.word, std::string(cell.text), false, conventions};
}

Datum Datum::of_literal(const Literal& literal, const ConventionsPtr& conventions) {
  if (literal.tag == Tag::text) return of_text(literal.text);
  if (literal.tag != Tag::timestamp)
    return {literal.tag == Tag::integer ? Kind::integer : Kind::real, 0, literal.word, literal.text};
  const TimeZone& zone = or_default(conventions).zone;
  if (zone.is_utc()) return {Kind::timestamp, 0, literal.word, literal.text, literal.floating};
  return {Kind::timestamp, 0,     literal.floating ? zone.instant(literal.word) : literal.word,
          literal.text,    false, conventions};
}

int64_t Datum::wall_clock() const {
  if (kind == Kind::date) return word * micros_per_day;
  return floating || !conventions ? word : conventions->zone.wall_clock(word);
}

Datum Datum::at_wall_clock(int64_t micros) const {
  of_timestamp(micros);
  return of_literal({Tag::timestamp, micros, "", kind == Kind::date || floating || conventions != nullptr},
                    conventions);
}

CellView to_cell(const Datum& datum, std::string& buffer) {
  if (datum.is_null()) return {};
  if (datum.kind == Kind::text) return {Tag::text, 0, datum.text};
  if (datum.is_number() && datum.text.empty()) return {datum.kind == Kind::real ? Tag::real : Tag::integer, datum.word};
  if (datum.kind == Kind::date) return {Tag::date, datum.word};
  if (datum.kind == Kind::timestamp && !datum.floating) return {Tag::timestamp, datum.word};
  buffer = to_text(datum);
  return {Tag::text, 0, buffer};
}

Meaning meaning_of(const Datum& cell, Sense sense) {
  std::string buffer;
  return CellReader(or_default(cell.conventions)).read(to_cell(cell, buffer), sense);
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
      return datum.text.empty() ? real_text(datum.number()) : datum.text;
    case Kind::text:
      return datum.text;
    case Kind::date:
      return date_text(datum.word);
    case Kind::timestamp:
      return timestamp_text(datum.wall_clock());
    case Kind::interval:
      return interval_text(datum);
    case Kind::null:
      break;
  }
  return "null";
}

std::optional<Literal> to_literal(const Datum& datum) {
  if (datum.is_number()) return size_of(datum);
  if (datum.kind == Kind::text) return Literal{Tag::text, 0, datum.text};
  if (datum.kind == Kind::boolean) return boolean_literal(datum.is_true());
  if (!is_moment(datum)) return std::nullopt;
  return Literal{Tag::timestamp, static_cast<int64_t>(magnitude(datum)), datum.text,
                 datum.kind == Kind::date || datum.floating};
}

uint64_t identity(const Datum& datum, uint64_t seed) {
  if (datum.is_null()) return null_hash;
  if (datum.kind == Kind::hash) return datum.word;
  if (datum.kind == Kind::text) return hash_text(datum.text, seed);
  if (datum.kind == Kind::boolean) return hash_text(to_text(datum), seed);
  const uint64_t months = static_cast<uint64_t>(datum.months) * days_per_month * micros_per_day;
  return hash_word(static_cast<int64_t>(datum.word + months), seed);
}

int compare(const Datum& a, const Datum& b) {
  if (rank(a.kind) != rank(b.kind)) return rank(a.kind) - rank(b.kind);
  if (a.kind == Kind::text) return a.text.compare(b.text);
  if (is_moment(a)) return compare_moments(a, b);
  if (!a.text.empty() || !b.text.empty()) return compare_sizes(size_of(a), size_of(b));
  const long double left = magnitude(a);
  const long double right = magnitude(b);
  return left < right ? -1 : left > right ? 1 : 0;
}

Datum read_as(Datum cell, Reading reading) {
  if (cell.kind != Kind::text || reading == Reading::plain) return cell;
  Datum read = number_in(cell);
  if (reading == Reading::as_number) return read;
  if (!read.is_null() && looks_like_number(cell)) return read;
  // A bare number is no Unix time here.
  read = plain_real(cell.text) ? Datum() : certain(cell, Sense::time);
  return read.is_null() ? cell : read;
}

Datum likely_moment(const Datum& datum) {
  if (datum.kind == Kind::timestamp) return datum;
  if (datum.kind == Kind::date) return datum.at_wall_clock(datum.wall_clock());
  const Meaning meaning = meaning_of(datum, Sense::time);
  const bool number = meaning.state == Meaning::State::doubtful && !meaning.value.floating;
  return meaning.state == Meaning::State::read || number ? Datum::of_literal(meaning.value, datum.conventions)
                                                         : Datum();
}

std::optional<Datum> convert(const Datum& datum, ValueType type) {
  if (datum.is_null() || datum.type() == type) return datum;
  const bool spelled = type == ValueType::text || type == ValueType::automatic || type == ValueType::unknown;
  if (datum.kind == Kind::text && !spelled && is_null_word(datum.text) && !plain_real(datum.text)) return Datum();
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
