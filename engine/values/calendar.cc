#include "engine/values/calendar.h"

#include <chrono>
#include <cstring>

namespace synopsis::core {
namespace {

/// Writes a character, and two digits after it.
char* two_digits(char before, unsigned value, char* out) {
  *out++ = before;
  *out++ = static_cast<char>('0' + value / 10);
  *out++ = static_cast<char>('0' + value % 10);
  return out;
}

}  // namespace

std::optional<int64_t> civil_days(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count();
}

char* TimeWriter::date(int64_t days, char* out) {
  if (days != day_) {
    day_ = days;
    const std::chrono::year_month_day date{std::chrono::sys_days(std::chrono::days(days))};
    const auto year = static_cast<unsigned>(int{date.year()});
    day_text_[0] = static_cast<char>('0' + year / 1000 % 10);
    char* const next = two_digits(static_cast<char>('0' + year / 100 % 10), year % 100, &day_text_[1]);
    two_digits('-', unsigned{date.day()}, two_digits('-', unsigned{date.month()}, next));
  }
  std::memcpy(out, day_text_.data(), day_text_.size());
  return out + day_text_.size();
}

char* TimeWriter::timestamp(int64_t micros, char* out) {
  const int64_t days = floor_divide(micros, micros_per_day);
  const auto within = static_cast<uint64_t>(micros - days * micros_per_day);
  const auto seconds = static_cast<unsigned>(within / micros_per_second);
  out = two_digits(' ', seconds / 3600, date(days, out));
  out = two_digits(':', seconds % 60, two_digits(':', seconds / 60 % 60, out));
  auto fraction = static_cast<unsigned>(within % micros_per_second);
  if (fraction != 0) *out++ = '.';
  for (; fraction != 0; fraction = fraction % 100'000 * 10) *out++ = static_cast<char>('0' + fraction / 100'000);
  return out;
}

std::string date_text(int64_t days) {
  std::array<char, TimeWriter::longest> text{};
  return {text.data(), TimeWriter().date(days, text.data())};
}

std::string timestamp_text(int64_t micros) {
  std::array<char, TimeWriter::longest> text{};
  return {text.data(), TimeWriter().timestamp(micros, text.data())};
}

}  // namespace synopsis::core
