#include "engine/values/period.h"

#include <fmt/core.h>
#include <algorithm>
#include <array>
#include <chrono>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

using Style = Period::Style;

constexpr std::array<std::string_view, 5> unit_names = {"hour", "day", "week", "month", "year"};
constexpr int64_t days_per_week = 7;
/// 1970 began on a Thursday, and an ISO week belongs to the year of its Thursday.
constexpr int64_t monday_to_thursday = 3;
/// Eight or ten digits are taken for a date only in these years, since they may be an id.
constexpr int first_compact_year = 1900;
constexpr int last_compact_year = 2199;

std::chrono::year_month_day date_of(int64_t days) { return std::chrono::sys_days(std::chrono::days(days)); }
int64_t days_of(std::chrono::year_month_day date) { return std::chrono::sys_days(date).time_since_epoch().count(); }
int64_t monday_of(int64_t days) {
  return floor_divide(days + monday_to_thursday, days_per_week) * days_per_week - monday_to_thursday;
}

/// The numbers in a name that has the pattern's form, in which y, m, d, w and h each stand for a digit.
struct Fields {
  int year = 0;
  int month = 0;
  int day = 0;
  int week = 0;
  int hour = 0;
};

std::optional<Fields> match(std::string_view name, std::string_view pattern) {
  if (name.size() != pattern.size()) return std::nullopt;
  Fields fields;
  const std::array numbers = {&fields.year, &fields.month, &fields.day, &fields.week, &fields.hour};
  for (size_t i = 0; i < name.size(); ++i) {
    const size_t field = std::string_view("ymdwh").find(pattern[i]);
    if (field == std::string_view::npos ? name[i] != pattern[i] : !is_digit(name[i])) return std::nullopt;
    if (field != std::string_view::npos) *numbers[field] = *numbers[field] * 10 + (name[i] - '0');
  }
  return fields;
}

}  // namespace

std::optional<CalendarUnit> parse_calendar_unit(std::string_view word) {
  std::string singular = fold(word);
  if (singular.ends_with('s')) singular.pop_back();
  const auto* const found = std::ranges::find(unit_names, singular);
  return found == unit_names.end() ? std::nullopt
                                   : std::optional(static_cast<CalendarUnit>(found - unit_names.begin()));
}

std::string_view unit_name(CalendarUnit unit) { return unit_names.at(static_cast<size_t>(unit)); }

int64_t add_units(int64_t time, CalendarUnit unit, int64_t count) {
  constexpr int64_t hours_of_the_calendar = (last_day + 1 - first_day) * 24;
  const Span calendar;
  count = std::clamp(count, -hours_of_the_calendar, hours_of_the_calendar);
  if (unit < CalendarUnit::month) {
    const int64_t hours = count * (unit == CalendarUnit::hour  ? 1
                                   : unit == CalendarUnit::day ? 24
                                                               : 24 * days_per_week);
    return std::clamp(time + std::clamp(hours, -hours_of_the_calendar, hours_of_the_calendar) * micros_per_hour,
                      calendar.from, calendar.to);
  }
  const int64_t days = floor_divide(time, micros_per_day);
  const std::chrono::year_month_day date = date_of(days);
  const int64_t months =
      int64_t{int{date.year()}} * 12 + unsigned{date.month()} - 1 + count * (unit == CalendarUnit::year ? 12 : 1);
  if (months < 12 || months >= 120'000) return months < 12 ? calendar.from : calendar.to;
  const auto month = std::chrono::year(static_cast<int>(months / 12)) / static_cast<int>(months % 12 + 1);
  return time + (days_of(month / std::min(date.day(), (month / std::chrono::last).day())) - days) * micros_per_day;
}

Period::Period(int64_t time, CalendarUnit unit, Style style) : unit_(unit), style_(style) {
  time = std::clamp(time, Span().from, Span().to - 1);
  int64_t days = floor_divide(time, micros_per_day);
  if (unit == CalendarUnit::week) days = monday_of(days);
  if (unit == CalendarUnit::month) days -= unsigned{date_of(days).day()} - 1;
  if (unit == CalendarUnit::year) days = days_of(date_of(days).year() / 1 / 1);
  start_ = unit == CalendarUnit::hour ? floor_divide(time, micros_per_hour) * micros_per_hour : days * micros_per_day;
}

std::optional<Period> Period::named(std::string_view name) {
  struct Form {
    std::string_view pattern;
    CalendarUnit unit;
    Style style = Style::dashes;
  };
  static constexpr std::array<Form, 8> forms = {{{"yyyy-mm-dd", CalendarUnit::day},
                                                 {"yyyy-mm", CalendarUnit::month},
                                                 {"yyyy", CalendarUnit::year},
                                                 {"yyyy-Www", CalendarUnit::week},
                                                 {"yyyy-mm-dd-hh", CalendarUnit::hour},
                                                 {"yyyy-mm-ddThh", CalendarUnit::hour, Style::iso},
                                                 {"yyyymmdd", CalendarUnit::day, Style::compact},
                                                 {"yyyymmddhh", CalendarUnit::hour, Style::compact}}};
  for (const auto& [pattern, unit, style] : forms) {
    const std::optional<Fields> at = match(name, pattern);
    if (!at || (style == Style::compact && (at->year < first_compact_year || at->year > last_compact_year))) continue;
    // January 4 is always in the first week.
    const auto days = unit == CalendarUnit::week ? civil_days(at->year, 1, 4)
                                                 : civil_days(at->year, unit == CalendarUnit::year ? 1 : at->month,
                                                              unit > CalendarUnit::day ? 1 : at->day);
    if (!days || at->hour > 23) continue;
    const Period period(*days * micros_per_day + at->hour * micros_per_hour, unit, style);
    if (unit != CalendarUnit::week) return period;
    if (const Period week = period.shifted(at->week - 1); week.name() == name) return week;
  }
  return std::nullopt;
}

Span Period::span() const { return {start_, add_units(start_, unit_, 1)}; }

std::string Period::name() const {
  const int64_t days = floor_divide(start_, micros_per_day);
  if (unit_ == CalendarUnit::week) {
    const std::chrono::year year = date_of(days + monday_to_thursday).year();
    return fmt::format("{:04}-W{:02}", int{year},
                       (days + monday_to_thursday - days_of(year / 1 / 1)) / days_per_week + 1);
  }
  std::string name = date_text(days);
  if (unit_ > CalendarUnit::week) return name.substr(0, unit_ == CalendarUnit::month ? 7 : 4);
  if (unit_ == CalendarUnit::hour)
    name += fmt::format("{}{:02}", style_ == Style::iso ? 'T' : '-', start_ / micros_per_hour - days * 24);
  if (style_ == Style::compact) std::erase(name, '-');
  return name;
}

}  // namespace synopsis::core
