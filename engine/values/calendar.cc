#include "engine/values/calendar.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr int64_t first_day = -719162;  // 0001-01-01
constexpr int64_t last_day = 2932896;   // 9999-12-31

}  // namespace

std::optional<int64_t> civil_days(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count();
}

bool in_calendar(int64_t days) { return days >= first_day && days <= last_day; }

std::string date_text(int64_t days) {
  const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
  return fmt::format("{:04}-{:02}-{:02}", int{date.year()}, unsigned{date.month()}, unsigned{date.day()});
}

std::string timestamp_text(int64_t micros) {
  const int64_t days = floor_divide(micros, micros_per_day);
  const int64_t within = micros - days * micros_per_day;
  const int64_t seconds = within / micros_per_second;
  std::string text =
      fmt::format("{} {:02}:{:02}:{:02}", date_text(days), seconds / 3600, seconds / 60 % 60, seconds % 60);
  if (within % micros_per_second != 0) {
    text += fmt::format(".{:06}", within % micros_per_second);
    text.erase(text.find_last_not_of('0') + 1);
  }
  return text;
}

std::string period_name(int64_t micros, CalendarUnit unit) {
  static constexpr std::array<size_t, 4> lengths = {13, 10, 7, 4};
  std::string name = timestamp_text(micros);
  name[10] = '-';
  return name.substr(0, lengths.at(static_cast<size_t>(unit)));
}

std::optional<std::string> shift_period(std::string_view name, int64_t offset) {
  constexpr std::string_view pattern = "dddd-dd-dd-dd";
  if (name.size() < 4 || name.size() > pattern.size() || name.size() % 3 != 1) return std::nullopt;
  std::array<int, 4> fields = {0, 1, 1, 0};
  for (size_t i = 0; i < name.size(); ++i) {
    if (pattern[i] == 'd' ? !is_digit(name[i]) : name[i] != '-') return std::nullopt;
    const size_t field = i < 4 ? 0 : (i - 2) / 3;
    if (pattern[i] == 'd') fields[field] = fields[field] * 10 + (name[i] - '0');
    if (pattern[i] == '-') fields[field + 1] = 0;
  }
  const auto days = civil_days(fields[0], fields[1], fields[2]);
  if (!days || fields[3] > 23) return std::nullopt;
  const auto unit = static_cast<CalendarUnit>((pattern.size() - name.size()) / 3);
  if (unit == CalendarUnit::hour || unit == CalendarUnit::day) {
    const int64_t hours = *days * 24 + fields[3] + offset * (unit == CalendarUnit::day ? 24 : 1);
    return period_name(std::clamp(hours, first_day * 24, last_day * 24 + 23) * micros_per_hour, unit);
  }
  const int64_t months = std::clamp<int64_t>(
      int64_t{fields[0]} * 12 + fields[1] - 1 + offset * (unit == CalendarUnit::year ? 12 : 1), 0, 9999 * 12 + 11);
  return fmt::format("{:04}-{:02}", months / 12, months % 12 + 1).substr(0, name.size());
}

}  // namespace synopsis::core
