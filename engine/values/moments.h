#pragma once

#include <array>
#include <optional>

#include "engine/values/conventions.h"
#include "engine/values/literal.h"

namespace synopsis::core {

/// Reads the usual spellings of dates and times. Day and month are never guessed. A failed call returns nothing and
/// leaves its cause in `problem`.
class MomentReader {
 public:
  explicit MomentReader(Conventions conventions = {})
      : conventions_(std::move(conventions)), epoch_nanos_(epoch_nanos(conventions_.time_format)) {}

  const TimeZone& zone() const { return conventions_.zone; }

  /// A timestamp as it is written: floating unless it has an offset or is a number. A bare number is a Unix time, in
  /// the largest unit that keeps it within the calendar.
  std::optional<Literal> written(std::string_view text);
  /// The instant: UTC microseconds since 1970.
  std::optional<int64_t> timestamp(std::string_view text);
  /// Days since 1970. A time of day is allowed only if it is midnight.
  std::optional<int64_t> date(std::string_view text);

  /// The common case alone, "2026-12-01 08:30:00" or its date, for loops that cannot afford the calls above. It gives
  /// the wall clock, and is false under a pattern.
  bool plain_iso(std::string_view text, int64_t& micros);

  std::string_view problem() const { return problem_; }
  /// Whether the problem is that the day or the month could come first.
  bool needs_order() const;
  /// Whether a bare number that was read as Unix seconds looks as much like something else: a year, a spreadsheet's
  /// day number, digits of the calendar such as 2026030212, or milliseconds.
  bool is_doubtful_number(std::string_view text) const;

 private:
  bool has_pattern() const { return epoch_nanos_ == 0 && !conventions_.time_format.empty(); }
  std::optional<Literal> spelled(std::string_view text);
  std::optional<Literal> numbered(std::string_view text, double number);

  Conventions conventions_;
  int64_t epoch_nanos_;
  std::string_view problem_;
  // Neighbouring cells mostly share their date.
  std::array<char, 10> last_date_ = {'1', '9', '7', '0', '-', '0', '1', '-', '0', '1'};
  int64_t last_days_ = 0;
};

/// A time by a pattern of strptime, in which %f stands for the decimals of a second.
std::optional<Literal> read_by_pattern(std::string_view text, const std::string& pattern);

/// Takes the decimals of a second from the start of `text`, and adds them to a timestamp.
void take_decimals(std::string_view& text, Literal& time);

}  // namespace synopsis::core
