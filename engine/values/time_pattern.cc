#include <algorithm>
#include <clocale>
#include <ctime>

#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/moments.h"

namespace synopsis::core {

void take_decimals(std::string_view& text, Literal& time) {
  constexpr size_t of_a_microsecond = 6;
  const std::string_view digits = text.substr(0, std::ranges::find_if_not(text, is_digit) - text.begin());
  text.remove_prefix(digits.size());
  int64_t micros = 0;
  for (size_t i = 0; i < of_a_microsecond; ++i) micros = micros * 10 + (i < digits.size() ? digits[i] - '0' : 0);
  time.word += micros;
  const std::string_view finer = digits.substr(std::min(digits.size(), of_a_microsecond));
  time.text = finer.substr(0, finer.find_last_not_of('0') + 1);
}

std::optional<Literal> read_by_pattern(std::string_view text, const std::string& pattern) {
  // Months have English names, whatever locale the program has chosen.
  static const locale_t english = newlocale(LC_ALL_MASK, "C", nullptr);
  constexpr long no_offset = 1L << 30;
  const std::string terminated(text);
  const size_t decimals = pattern.find("%f");
  Literal time = {Tag::timestamp};
  std::tm fields = {};
  fields.tm_mday = 1;
  fields.tm_gmtoff = no_offset;
  const char* rest = strptime_l(terminated.c_str(), pattern.substr(0, decimals).c_str(), &fields, english);
  if (rest != nullptr && decimals != std::string::npos) {
    std::string_view after(rest);
    take_decimals(after, time);
    rest = strptime_l(rest + (std::string_view(rest).size() - after.size()), pattern.substr(decimals + 2).c_str(),
                      &fields, english);
  }
  if (rest != terminated.c_str() + terminated.size()) return std::nullopt;
  const bool by_day_of_year = pattern.find("%j") != std::string::npos;
  const auto days =
      civil_days(fields.tm_year + 1900, by_day_of_year ? 1 : fields.tm_mon + 1, by_day_of_year ? 1 : fields.tm_mday);
  if (!days) return std::nullopt;
  time.floating = fields.tm_gmtoff == no_offset;
  const int64_t seconds =
      fields.tm_hour * 3600 + fields.tm_min * 60 + fields.tm_sec - (time.floating ? 0 : fields.tm_gmtoff);
  time.word += (*days + (by_day_of_year ? fields.tm_yday : 0)) * micros_per_day + seconds * micros_per_second;
  return time;
}

}  // namespace synopsis::core
