#include "engine/values/calendar.h"

#include <fmt/core.h>

#include <chrono>

namespace synopsis::core {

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

}  // namespace synopsis::core
