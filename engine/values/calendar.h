#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace synopsis::core {

inline constexpr int64_t micros_per_second = 1'000'000;
inline constexpr int64_t micros_per_hour = 3600 * micros_per_second;
inline constexpr int64_t micros_per_day = 24 * micros_per_hour;

inline constexpr int64_t first_day = -719162;  ///< 0001-01-01, in days since 1970.
inline constexpr int64_t last_day = 2932896;   ///< 9999-12-31.

inline int64_t floor_divide(int64_t value, int64_t divisor) { return value / divisor - (value % divisor < 0 ? 1 : 0); }

/// Days since 1970, if the date exists and lies in the years 1 to 9999.
std::optional<int64_t> civil_days(int year, int month, int day);

/// Whether days since 1970 lie in the years 1 to 9999, as all that is passed to the functions below must.
inline bool in_calendar(int64_t days) { return days >= first_day && days <= last_day; }

/// "2026-12-01", and "2026-12-01 08:30:00" with as many decimals as it needs.
std::string date_text(int64_t days);
std::string timestamp_text(int64_t micros);

/// Spells many of them, fastest where neighbours share their day. Each call returns the end of what it wrote.
class TimeWriter {
 public:
  static constexpr size_t longest = sizeof "2026-12-01 08:30:00.123456" - 1;

  char* date(int64_t days, char* out);
  char* timestamp(int64_t micros, char* out);

 private:
  int64_t day_ = INT64_MIN;
  std::array<char, sizeof "2026-12-01" - 1> day_text_{};
};

}  // namespace synopsis::core
