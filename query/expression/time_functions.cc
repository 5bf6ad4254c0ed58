#include "query/expression/time_functions.h"

#include <array>
#include <chrono>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/numbers.h"
#include "query/expression/functions.h"

namespace synopsis::core {
namespace {

using Shape = Function::Shape;

constexpr int64_t micros_per_minute = 60 * micros_per_second;
constexpr int64_t micros_per_week = 7 * micros_per_day;
/// 1970 began on a Thursday, this many days after a Monday.
constexpr int64_t days_after_monday = 3;
/// Longer than the calendar, and short enough that sums of two cannot overflow.
constexpr long double longest_years = 20'000;

/// A unit is a number of months or of microseconds.
struct Unit {
  std::string_view name;
  std::string_view abbreviation;
  int32_t months;
  int64_t micros;
};

const Unit* find_unit(std::string_view word) {
  static constexpr std::array<Unit, 10> units = {{{"microsecond", "us", 0, 1},
                                                  {"millisecond", "ms", 0, 1000},
                                                  {"second", "sec", 0, micros_per_second},
                                                  {"minute", "min", 0, micros_per_minute},
                                                  {"hour", "hr", 0, micros_per_hour},
                                                  {"day", "d", 0, micros_per_day},
                                                  {"week", "w", 0, micros_per_week},
                                                  {"month", "mon", 1, 0},
                                                  {"quarter", "qtr", 3, 0},
                                                  {"year", "y", 12, 0}}};
  const std::string_view singular = word.size() > 2 && word.ends_with('s') ? word.substr(0, word.size() - 1) : word;
  for (const Unit& unit : units) {
    if (singular == unit.name || singular == unit.abbreviation) return &unit;
  }
  return word == "h"   ? find_unit("hour")
         : word == "m" ? find_unit("minute")
         : word == "s" ? find_unit("second")
                       : nullptr;
}

/// Fractions of a month become days.
Datum make_interval(long double months, long double micros) {
  micros += (months - std::trunc(months)) * days_per_month * micros_per_day;
  if (!(std::abs(months) <= 12 * longest_years && std::abs(micros) <= longest_years * 366 * micros_per_day))
    fail(ErrorCode::bad_input, "an interval is longer than {:.0f} years", static_cast<double>(longest_years));
  return {Datum::Kind::interval, static_cast<int32_t>(months), std::llround(micros)};
}

Datum scaled(const Datum& interval, long double factor) {
  return make_interval(interval.months * factor, interval.word * factor);
}

/// "03:00" or "-03:00:01.5", in microseconds.
std::optional<long double> clock_time(std::string_view text) {
  const bool negative = text.starts_with('-');
  text.remove_prefix(negative ? 1 : 0);
  long double micros = 0;
  for (const int64_t unit : {micros_per_hour, micros_per_minute, micros_per_second}) {
    const std::string_view field = text.substr(0, text.find(':'));
    const auto count = plain_real(field);
    if (!count) return std::nullopt;
    micros += static_cast<long double>(*count) * unit;
    if (field.size() == text.size()) return negative ? -micros : micros;
    text.remove_prefix(field.size() + 1);
  }
  return std::nullopt;
}

struct Civil {
  explicit Civil(int64_t micros) : days(floor_divide(micros, micros_per_day)), time(micros - days * micros_per_day) {
    const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
    year = int{date.year()};
    month = static_cast<int>(unsigned{date.month()});
    day = static_cast<int>(unsigned{date.day()});
  }
  /// From 0 for Monday.
  int64_t weekday() const { return days + days_after_monday - 7 * floor_divide(days + days_after_monday, 7); }
  int64_t day_of_year() const { return days - civil_days(year, 1, 1).value_or(days) + 1; }

  int64_t days;
  int64_t time;
  int year = 0;
  int month = 0;
  int day = 0;
};

/// A day that the later month lacks becomes its last. Whole days go by the calendar, and hours as time passes.
Datum shifted(const Datum& moment, const Datum& interval) {
  if (interval.months == 0 && (interval.word % micros_per_day != 0 || interval.word == 0)) {
    Datum later = moment;
    later.word = Datum::of_timestamp(moment.word + interval.word).word;
    return later;
  }
  const Civil from(moment.wall_clock());
  const int months = from.year * 12 + from.month - 1 + interval.months;
  for (int day = from.day; day >= std::min(from.day, 28); --day) {
    if (const auto days = civil_days(months / 12, months % 12 + 1, day))
      return moment.at_wall_clock(*days * micros_per_day + from.time + interval.word);
  }
  return Datum::of_date(INT64_MAX);
}

Datum add_days(const Datum& date, double days) {
  return Datum::of_date(date.word + std::llround(std::clamp(days, -1e9, 1e9)));
}

Datum truncated(Arguments in) {
  const Unit* const unit = find_unit(fold(in[0].text));
  if (unit == nullptr) {
    fail(ErrorCode::bad_input, "date_trunc has no unit {}; use second, minute, hour, day, week, month, quarter or year",
         shown(in[0].text));
  }
  if (unit->months == 0) {
    const int64_t origin = unit->micros == micros_per_week ? -days_after_monday * micros_per_day : 0;
    return in[1].at_wall_clock(floor_divide(in[1].wall_clock() - origin, unit->micros) * unit->micros + origin);
  }
  const Civil at(in[1].wall_clock());
  return in[1].at_wall_clock(civil_days(at.year, (at.month - 1) / unit->months * unit->months + 1, 1).value_or(0) *
                             micros_per_day);
}

[[noreturn]] void refuse_field(std::string_view field, std::string_view known) {
  fail(ErrorCode::bad_input, "extract has no field {} here; use {}", shown(field), known);
}

Datum seconds(int64_t micros) { return Datum::of_real(static_cast<double>(micros) / micros_per_second); }

Datum field_of_moment(Arguments in) {
  const std::string field = fold(in[0].text);
  const Civil at(in[1].wall_clock());
  if (field == "epoch" || field == "second")
    return seconds(field == "epoch" ? in[1].word : at.time % micros_per_minute);
  // An ISO week belongs to the year of its Thursday.
  const Civil thursday((at.days - at.weekday() + days_after_monday) * micros_per_day);
  const std::array<std::pair<std::string_view, int64_t>, 11> fields = {{{"year", at.year},
                                                                        {"quarter", (at.month + 2) / 3},
                                                                        {"month", at.month},
                                                                        {"day", at.day},
                                                                        {"hour", at.time / micros_per_hour},
                                                                        {"minute", at.time / micros_per_minute % 60},
                                                                        {"dow", (at.weekday() + 1) % 7},
                                                                        {"isodow", at.weekday() + 1},
                                                                        {"doy", at.day_of_year()},
                                                                        {"week", (thursday.day_of_year() + 6) / 7},
                                                                        {"isoyear", thursday.year}}};
  for (const auto& [name, value] : fields) {
    if (field == name) return Datum::of_real(static_cast<double>(value));
  }
  refuse_field(in[0].text, "year, quarter, month, week, day, hour, minute, second, dow, isodow, doy, isoyear or epoch");
}

Datum field_of_interval(Arguments in) {
  constexpr double days_per_year = 365.25;
  const std::string field = fold(in[0].text);
  const int32_t years = in[1].months / 12;
  if (field == "epoch") {
    const double days = years * days_per_year + static_cast<double>(in[1].months % 12 * days_per_month);
    return Datum::of_real(days * 86400 + seconds(in[1].word).number());
  }
  if (field != "day" && field != "hour") refuse_field(in[0].text, "day, hour or epoch of an interval");
  const int64_t count = field == "day" ? in[1].word / micros_per_day : in[1].word / micros_per_hour % 24;
  return Datum::of_real(static_cast<double>(count));
}

Datum time_between(Arguments in) {
  const bool by_clocks = in[0].floating || in[1].floating;
  return make_interval(0, by_clocks ? in[0].wall_clock() - in[1].wall_clock() : in[0].word - in[1].word);
}

Datum sum_of_intervals(const Datum& a, const Datum& b) { return make_interval(a.months + b.months, a.word + b.word); }

}  // namespace

std::optional<Datum> parse_interval(std::string_view text) {
  const std::string folded = fold(text);
  std::string_view rest = trim(folded);
  const auto take = [&](auto belongs) {
    const std::string_view taken = rest.substr(0, std::find_if_not(rest.begin(), rest.end(), belongs) - rest.begin());
    rest = trim(rest.substr(taken.size()));
    return taken;
  };
  long double months = 0;
  long double micros = 0;
  do {
    const std::string_view amount = take([](char c) { return !is_letter(c) && !is_space(c); });
    if (amount.find(':') != std::string_view::npos) {
      const auto time = clock_time(amount);
      if (!time) return std::nullopt;
      micros += *time;
      continue;
    }
    const auto count = plain_real(amount);
    const Unit* const unit = rest.empty() ? find_unit("second") : find_unit(take(is_letter));
    if (!count || unit == nullptr) return std::nullopt;
    months += static_cast<long double>(*count) * unit->months;
    micros += static_cast<long double>(*count) * unit->micros;
  } while (!rest.empty() && rest != "ago");
  return scaled(make_interval(months, micros), rest.empty() ? 1 : -1);
}

std::string interval_text(const Datum& interval) {
  std::vector<std::string> parts;
  const auto add = [&](int64_t count, std::string_view unit) {
    if (count != 0) parts.push_back(fmt::format("{} {}{}", count, unit, count == 1 ? "" : "s"));
  };
  add(interval.months / 12, "year");
  add(interval.months % 12, "mon");
  add(interval.word / micros_per_day, "day");
  const int64_t time = interval.word % micros_per_day;
  if (time != 0 || parts.empty())
    parts.push_back((time < 0 ? "-" : "") + timestamp_text(std::abs(time)).substr(date_text(0).size() + 1));
  return join(parts, " ");
}

std::vector<Function> time_functions() {
  constexpr ValueType date = ValueType::date;
  constexpr ValueType moment = ValueType::timestamp;
  constexpr ValueType interval = ValueType::interval;
  constexpr ValueType integer = ValueType::integer;
  constexpr ValueType real = ValueType::real;
  constexpr ValueType text = ValueType::text;
  constexpr Shape up = Shape::increasing;
  constexpr Shape less = Shape::difference;
  return {
      {"+", moment, {moment, interval}, [](Arguments in) { return shifted(in[0], in[1]); }, up},
      {"+", moment, {interval, moment}, [](Arguments in) { return shifted(in[1], in[0]); }, up},
      {"-", moment, {moment, interval}, [](Arguments in) { return shifted(in[0], scaled(in[1], -1)); }, less},
      {"-", interval, {moment, moment}, time_between, less},
      {"+", date, {date, integer}, [](Arguments in) { return add_days(in[0], in[1].number()); }, up},
      {"+", date, {integer, date}, [](Arguments in) { return add_days(in[1], in[0].number()); }, up},
      {"-", date, {date, integer}, [](Arguments in) { return add_days(in[0], -in[1].number()); }, less},
      {"-", integer, {date, date}, [](Arguments in) { return Datum::of_integer(in[0].word - in[1].word); }, less},
      {"+", interval, {interval, interval}, [](Arguments in) { return sum_of_intervals(in[0], in[1]); }, up},
      {"-",
       interval,
       {interval, interval},
       [](Arguments in) { return sum_of_intervals(in[0], scaled(in[1], -1)); },
       less},
      {"-", interval, {interval}, [](Arguments in) { return scaled(in[0], -1); }, less},
      {"*", interval, {interval, real}, [](Arguments in) { return scaled(in[0], in[1].number()); }},
      {"*", interval, {real, interval}, [](Arguments in) { return scaled(in[1], in[0].number()); }},
      {"to_timestamp",
       moment,
       {real},
       [](Arguments in) {
         return Datum::of_timestamp(
             make_interval(0, static_cast<long double>(in[0].number()) * micros_per_second).word);
       },
       up},
      {"date_trunc", moment, {text, moment}, truncated, up, 1},
      {"extract", real, {text, moment}, field_of_moment},
      {"extract", real, {text, interval}, field_of_interval},
  };
}

}  // namespace synopsis::core
