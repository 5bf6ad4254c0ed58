#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace synopsis::core {

enum class DateOrder { unknown, day_first, month_first };

/// Reads the usual spellings of dates and times. Day and month are never guessed. A failed call returns nothing and
/// leaves its cause in `problem`.
class MomentReader {
 public:
  explicit MomentReader(DateOrder order = DateOrder::unknown) : order_(order) {}

  /// UTC microseconds since 1970. A bare number is Unix seconds.
  std::optional<int64_t> timestamp(std::string_view text);
  /// Days since 1970. A time of day is allowed only if it is midnight.
  std::optional<int64_t> date(std::string_view text);

  /// The common case alone, "2026-12-01 08:30:00" or its date, for loops that cannot afford the calls above.
  bool plain_iso(std::string_view text, int64_t& micros);

  std::string_view problem() const { return problem_; }

 private:
  std::optional<int64_t> spelled(std::string_view text);

  DateOrder order_;
  std::string_view problem_;
  // Neighbouring cells mostly share their date.
  std::array<char, 10> last_date_ = {'1', '9', '7', '0', '-', '0', '1', '-', '0', '1'};
  int64_t last_days_ = 0;
};

}  // namespace synopsis::core
