#pragma once

// The calendar's hours, days, weeks, months and years, and their names. All times are wall-clock microseconds.

#include "engine/values/calendar.h"

namespace synopsis::core {

enum class CalendarUnit : uint8_t { hour, day, week, month, year };

/// "day" or "days", and so on.
std::optional<CalendarUnit> parse_calendar_unit(std::string_view word);
std::string_view unit_name(CalendarUnit unit);

/// The times from `from` up to, and without, `to`.
struct Span {
  int64_t from = first_day * micros_per_day;
  int64_t to = (last_day + 1) * micros_per_day;

  bool overlaps(const Span& other) const { return from < other.to && other.from < to; }
  bool contains(const Span& other) const { return from <= other.from && other.to <= to; }
  bool operator==(const Span&) const = default;
};

/// A time so many units later, within the calendar. A day that the later month lacks becomes its last.
int64_t add_units(int64_t time, CalendarUnit unit, int64_t count);

class Period {
 public:
  /// How the name of an hour or a day is written.
  enum class Style : uint8_t {
    dashes,   ///< 2026-03-01-16
    iso,      ///< 2026-03-01T16
    compact,  ///< 2026030116
  };

  /// The one that holds a time. Weeks are ISO's.
  Period(int64_t time, CalendarUnit unit, Style style = Style::dashes);
  /// From a name such as 2026, 2026-03, 2026-W10, 2026-03-01, 20260301 or an hour's.
  static std::optional<Period> named(std::string_view name);

  CalendarUnit unit() const { return unit_; }
  Span span() const;
  std::string name() const;
  Period shifted(int64_t count) const { return {add_units(start_, unit_, count), unit_, style_}; }

 private:
  CalendarUnit unit_;
  Style style_;
  int64_t start_ = 0;
};

}  // namespace synopsis::core
