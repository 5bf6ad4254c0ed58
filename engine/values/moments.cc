#include "engine/values/moments.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/base/bytes.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

constexpr std::string_view not_date =
    "is not a date; fix the cell, give its pattern with `time_format`, or declare the column as text";
constexpr std::string_view not_timestamp =
    "is not a date, a time or Unix seconds; fix the cell, give its pattern with `time_format`, or declare the column "
    "as text";
constexpr std::string_view either_order =
    "could have the day or the month first; say which with `date_order=dmy` or `date_order=mdy`";
constexpr std::string_view has_time = "has a time of day; declare the column as timestamp";

constexpr std::array<std::string_view, 12> months = {"january",   "february", "march",    "april",
                                                     "may",       "june",     "july",     "august",
                                                     "september", "october",  "november", "december"};
constexpr std::array<std::string_view, 7> weekdays = {"monday", "tuesday",  "wednesday", "thursday",
                                                      "friday", "saturday", "sunday"};

struct Field {
  int value = 0;
  size_t digits = 0;  // 0 for a month's name.
};

class Scanner {
 public:
  explicit Scanner(std::string_view text) : rest_(text) {}

  std::string_view& rest() { return rest_; }
  bool done() const { return rest_.empty(); }
  char peek() const { return rest_.empty() ? '\0' : rest_[0]; }
  bool accept(std::string_view any_of) {
    if (done() || any_of.find(peek()) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }
  void skip(std::string_view any_of) {
    while (accept(any_of)) {
    }
  }
  Field number(size_t most_digits) {
    Field field;
    for (; field.digits < most_digits && is_digit(peek()); ++field.digits, rest_.remove_prefix(1)) {
      field.value = field.value * 10 + (peek() - '0');
    }
    return field;
  }
  /// Takes the next word if it is one of `names` or at least `shortest` of its first letters; returns its place from 1.
  int word(std::span<const std::string_view> names, size_t shortest) {
    size_t length = 0;
    while (length < rest_.size() && is_letter(rest_[length])) ++length;
    if (length == 0) return 0;
    const std::string found = fold(rest_.substr(0, length));
    for (size_t i = 0; i < names.size(); ++i) {
      if (!names[i].starts_with(found) || length < std::min(shortest, names[i].size())) continue;
      rest_.remove_prefix(length);
      return static_cast<int>(i + 1);
    }
    return 0;
  }

 private:
  std::string_view rest_;
};

int full_year(Field year) {
  if (year.digits == 2) return year.value + (year.value < 69 ? 2000 : 1900);
  return year.digits == 4 ? year.value : 0;
}

std::optional<int64_t> scan_date(Scanner& in, DateOrder order, bool& ambiguous) {
  static constexpr std::array<std::string_view, 4> ordinals = {"st", "nd", "rd", "th"};
  if (in.word(weekdays, 3) != 0) in.skip(", ");
  std::array<Field, 3> fields;
  bool dotted = true;
  for (size_t i = 0; i < fields.size(); ++i) {
    if (i > 0) {
      dotted &= in.peek() == '.';
      if (!in.accept("-/., ")) return std::nullopt;
      in.skip(" ");
    }
    fields[i] = is_digit(in.peek()) ? in.number(8) : Field{in.word(months, 3), 0};
    if (i == 0 && fields[0].digits == 8) {
      return civil_days(fields[0].value / 10000, fields[0].value / 100 % 100, fields[0].value % 100);
    }
    if (i < 2) in.word(ordinals, 2);
  }
  const auto [first, second, third] = fields;
  if (third.digits == 0) return std::nullopt;
  if (first.digits == 4) return civil_days(first.value, second.value, third.value);
  if (first.digits == 0) return civil_days(full_year(third), first.value, second.value);
  const auto day_first = civil_days(full_year(third), second.value, first.value);
  if (second.digits == 0 || order == DateOrder::day_first) return day_first;
  const auto month_first = civil_days(full_year(third), first.value, second.value);
  if (order == DateOrder::month_first) return month_first;
  if (dotted && third.digits == 4) return day_first;  // Nobody who writes dots puts the month first.
  // With a two-digit year, even the year could come first.
  ambiguous =
      (day_first || month_first) && (third.digits == 2 || (day_first && month_first && day_first != month_first));
  if (ambiguous) return std::nullopt;
  return day_first ? day_first : month_first;
}

std::optional<Literal> scan_time(Scanner& in) {
  static constexpr std::array<std::string_view, 2> halves = {"am", "pm"};
  Field hour = in.number(2);
  const bool colons = in.accept(":");
  const Field minute = in.number(2);
  const Field second = !colons || in.accept(":") ? in.number(2) : Field{0, 2};
  Literal time = {Tag::timestamp};
  if (in.accept(".,")) take_decimals(in.rest(), time);
  in.skip(" \u202F");
  if (const int half = in.word(halves, 2)) {
    if (hour.value < 1 || hour.value > 12) return std::nullopt;
    hour.value = hour.value % 12 + (half - 1) * 12;
  }
  if (hour.digits == 0 || minute.digits != 2 || second.digits != 2) return std::nullopt;
  if (hour.value > 23 || minute.value > 59 || second.value > 60) return std::nullopt;
  time.word += (hour.value * 3600 + minute.value * 60 + second.value) * micros_per_second;
  return time;
}

/// The zone's offset from UTC. Names such as CST mean different things in different places, and are not taken.
std::optional<int64_t> scan_zone(Scanner& in) {
  static constexpr std::array<std::string_view, 3> utc = {"z", "utc", "gmt"};
  in.skip(" ");
  in.word(utc, 3);
  const int sign = in.peek() == '-' ? -1 : 1;
  if (!in.accept("+-")) return 0;
  const Field hours = in.number(2);
  in.accept(":");
  const Field minutes = in.number(2);
  if (hours.digits == 0 || hours.value > 18 || minutes.digits == 1 || minutes.value > 59) return std::nullopt;
  return micros_per_second * sign * (hours.value * 3600 + minutes.value * 60);
}

/// The time, if the digits are a year of our times, a month and a day, and then perhaps an hour, a minute and a second.
std::optional<Literal> calendar_digits(std::string_view text) {
  if (text.size() < 8 || text.size() > 14 || text.size() % 2 != 0 || text < "19" || text >= "22" ||
      !std::ranges::all_of(text, is_digit))
    return std::nullopt;
  Scanner in(text);
  const int year = in.number(4).value;
  std::array<int, 5> fields = {};
  for (int& field : fields) field = in.number(2).value;
  const auto [month, day, hour, minute, second] = fields;
  const auto days = civil_days(year, month, day);
  if (!days || hour > 23 || minute > 59 || second > 59) return std::nullopt;
  return Literal{Tag::timestamp, *days * micros_per_day + (hour * 3600 + minute * 60 + second) * micros_per_second};
}

constexpr int64_t nanos_per_second = 1'000'000'000;
constexpr double seconds_of_the_calendar = (last_day + 1) * 86400.0;

}  // namespace

bool MomentReader::plain_iso(std::string_view text, int64_t& micros) {
  if ((text.size() != 10 && text.size() != 19) || has_pattern()) return false;
  bool digits = true;
  const auto two = [&](size_t at) {
    const unsigned tens = text[at] - '0';
    const unsigned ones = text[at + 1] - '0';
    digits &= std::max(tens, ones) <= 9;
    return static_cast<int>(tens * 10 + ones);
  };
  if (std::memcmp(text.data(), last_date_.data(), last_date_.size()) != 0) {
    const auto days = civil_days(two(0) * 100 + two(2), two(5), two(8));
    if (!days || !digits || text[4] != '-' || text[7] != '-') return false;
    text.copy(last_date_.data(), last_date_.size());
    last_days_ = *days;
  }
  micros = last_days_ * micros_per_day;
  if (text.size() == 10) return true;
  // All eight bytes of "08:30:00" at once. Those of a good time are at most 2, 9, 0, 5, 9, 0, 5 and 9 once reduced.
  const uint64_t time = load<uint64_t>(text.data() + 11) ^ load<uint64_t>("00:00:00");
  const bool in_range = (((time + 0x767A7F767A7F767D) | time) & 0x8080808080808080) == 0;
  const uint64_t pairs = time * 10 + (time >> 8);
  const auto pair = [&](int at) { return static_cast<int64_t>(pairs >> (8 * at) & 0xFF); };
  micros += (pair(0) * 3600 + pair(3) * 60 + pair(6)) * micros_per_second;
  return in_range && pair(0) < 24 && (text[10] == ' ' || text[10] == 'T');
}

std::optional<Literal> MomentReader::spelled(std::string_view text) {
  // As a web server's log has it: [17/May/2015:10:05:03 +0000].
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  Scanner in(text);
  bool ambiguous = false;
  const auto days = scan_date(in, conventions_.date_order, ambiguous);
  if (ambiguous) problem_ = either_order;
  if (!days) return std::nullopt;
  if (in.done()) return Literal{Tag::timestamp, *days * micros_per_day};
  if (!in.accept("Tt ,:")) return std::nullopt;
  in.skip(" ");
  std::optional<Literal> time = scan_time(in);
  if (!time) return std::nullopt;
  time->floating = in.done();
  const auto offset = scan_zone(in);
  if (!offset || !in.done()) return std::nullopt;
  time->word += *days * micros_per_day - *offset;
  return time;
}

std::optional<Literal> MomentReader::numbered(std::string_view text, double number) {
  // Eight digits that spell a date of our times are that date, not a moment in the summer of 1970. So are fourteen.
  if (epoch_nanos_ == 0 && (text.size() == 8 || text.size() == 14)) {
    if (auto time = calendar_digits(text)) return time;
  }
  int64_t unit = epoch_nanos_ != 0 ? epoch_nanos_ : nanos_per_second;
  const auto in_seconds = [&] { return number * static_cast<double>(unit) / nanos_per_second; };
  while (epoch_nanos_ == 0 && unit > 1 &&
         !(in_seconds() < seconds_of_the_calendar && in_seconds() >= first_day * 86400.0))
    unit /= 1000;
  if (!(std::abs(in_seconds()) < seconds_of_the_calendar)) return std::nullopt;
  const std::optional<int64_t> integer = auto_integer(text);
  const std::optional<int64_t> whole = integer ? integer : whole_number(std::floor(number));
  if (!whole) return std::nullopt;
  Literal time = {Tag::timestamp, unit == 1 ? floor_divide(*whole, 1000) : *whole * (unit / 1000), "", false};
  if (!integer) time.word += std::llround((number - std::floor(number)) * static_cast<double>(unit) / 1000);
  if (unit == 1) time.text = without_padding(fmt::format("0.{:03}", (*whole % 1000 + 1000) % 1000)).substr(1);
  if (!time.text.empty()) time.text.erase(0, 1);
  return time;
}

std::optional<Literal> MomentReader::written(std::string_view text) {
  if (int64_t micros = 0; plain_iso(text, micros)) return Literal{Tag::timestamp, micros};
  problem_ = not_timestamp;
  text = trim(text);
  std::optional<Literal> time = has_pattern() ? read_by_pattern(text, conventions_.time_format) : std::nullopt;
  const auto number = time ? std::nullopt : plain_real(text);
  // A number that fails a pattern of digits is a bad cell, and no Unix time.
  const bool wants_digits = has_pattern() && conventions_.time_format.find_first_of(" -/.:") == std::string::npos;
  if (!time && !(number && wants_digits)) time = number ? numbered(text, *number) : spelled(text);
  return time && in_calendar(floor_divide(time->word, micros_per_day)) ? time : std::nullopt;
}

std::optional<int64_t> MomentReader::timestamp(std::string_view text) {
  const std::optional<Literal> time = written(text);
  if (!time) return std::nullopt;
  const int64_t instant = time->floating ? zone().instant(time->word) : time->word;
  const bool fits = in_calendar(floor_divide(instant, micros_per_day)) &&
                    in_calendar(floor_divide(zone().wall_clock(instant), micros_per_day));
  return fits ? std::optional(instant) : std::nullopt;
}

std::optional<int64_t> MomentReader::date(std::string_view text) {
  problem_ = not_date;
  const bool bare = conventions_.time_format.empty() && plain_real(trim(text));
  const std::optional<Literal> time = bare ? spelled(trim(text)) : written(text);
  if (problem_ == not_timestamp) problem_ = not_date;
  if (!time) return std::nullopt;
  const int64_t micros = time->floating ? time->word : zone().wall_clock(time->word);
  if (micros % micros_per_day == 0 && in_calendar(micros / micros_per_day)) return micros / micros_per_day;
  problem_ = has_time;
  return std::nullopt;
}

bool MomentReader::needs_order() const { return problem_ == either_order; }

bool MomentReader::is_doubtful_number(std::string_view text) const {
  constexpr double first_year = 1000;
  constexpr double after_the_last_month = 1e6;
  // As seconds, this is in the year 2286; as milliseconds, in 1970.
  constexpr double least_milliseconds = 1e10;
  const auto number = conventions_.time_format.empty() ? plain_real(text) : std::nullopt;
  if (!number) return false;
  const bool last_day_of_all = *number >= last_day * 86400.0;
  return (*number >= first_year && *number < after_the_last_month) ||
         (*number >= least_milliseconds && !last_day_of_all) || (text.size() == 10 && calendar_digits(text));
}

}  // namespace synopsis::core
