#include "engine/values/numbers.h"

#include <fast_float/fast_float.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr std::string_view not_integer = "is not an integer; fix the cell, or declare the column as float or text";
constexpr std::string_view not_number = "is not a number; fix the cell, or declare the column as text";
constexpr std::string_view needs_decimal =
    "could have a decimal mark or a thousands separator; say which is the decimal mark with `decimal=.` or `decimal=,`";

std::optional<int64_t> plain_integer(std::string_view text) {
  int64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

/// The length of the thousands separator that starts `text`, or 0.
size_t separator_length(std::string_view text, char decimal) {
  static constexpr std::array<std::string_view, 8> separators = {",",      ".",      " ",      "'",
                                                                 "\u00A0", "\u202F", "\u2009", "\u2019"};
  for (const std::string_view separator : separators) {
    if (text.starts_with(separator) && separator[0] != decimal) return separator.size();
  }
  return 0;
}

/// The power of ten of a plain number's first significant digit.
int64_t order_of_magnitude(std::string_view text) {
  const std::string_view mantissa = text.substr(0, text.find_first_of("eE"));
  const auto first = static_cast<int64_t>(mantissa.find_first_of("123456789"));
  const auto point = static_cast<int64_t>(std::min(mantissa.find('.'), mantissa.size()));
  const double exponent = mantissa.size() < text.size() ? plain_real(text.substr(mantissa.size() + 1)).value_or(0) : 0;
  return point - first - (first < point ? 1 : 0) + static_cast<int64_t>(std::clamp(exponent, -1e15, 1e15));
}

std::string mantissa_digits(std::string_view text) {
  return significant_digits(text.substr(0, text.find_first_of("eE")));
}

}  // namespace

std::string significant_digits(std::string_view text) {
  std::string digits;
  for (const char c : text) {
    if (is_digit(c) && (c != '0' || !digits.empty())) digits += c;
  }
  return digits.substr(0, digits.find_last_not_of('0') + 1);
}

std::string_view exact_digits(std::string_view text) {
  constexpr size_t always_kept = 15;
  constexpr size_t most_of_a_double = 17;
  if (text.size() <= always_kept) return {};
  const bool whole = without_padding(text).find_first_not_of("+-0123456789") == std::string_view::npos;
  return whole || mantissa_digits(text).size() > most_of_a_double ? text : std::string_view();
}

int compare_decimals(std::string_view a, std::string_view b) {
  const std::string left = mantissa_digits(a);
  const std::string right = mantissa_digits(b);
  const int sign = left.empty() ? 0 : a.starts_with('-') ? -1 : 1;
  const int other_sign = right.empty() ? 0 : b.starts_with('-') ? -1 : 1;
  if (sign != other_sign || sign == 0) return sign - other_sign;
  const int64_t apart = order_of_magnitude(a) - order_of_magnitude(b);
  return sign * static_cast<int>(std::clamp<int64_t>(apart != 0 ? apart : left.compare(right), -1, 1));
}

std::string_view without_padding(std::string_view decimal) {
  const size_t point = decimal.find('.');
  if (point == std::string_view::npos || !std::all_of(decimal.begin() + point + 1, decimal.end(), is_digit))
    return decimal;
  const size_t last = decimal.find_last_not_of('0');
  return decimal.substr(0, last == point ? last : last + 1);
}

bool NumberReader::ambiguous() const { return problem_ == needs_decimal; }

std::optional<int64_t> auto_integer(std::string_view text) {
  if (text.ends_with(".0")) text.remove_suffix(2);
  const size_t first = text.starts_with('-') ? 1 : 0;
  if (text.size() <= first || text.size() > 20 || (text[first] == '0' && text.size() > first + 1)) return std::nullopt;
  return plain_integer(text);
}

std::optional<double> plain_real(std::string_view text) {
  // Most words can be told by their first letter, which is not that of "inf" or "nan".
  if (text.empty() || (text[0] > '9' && (text[0] | 0x20) != 'i' && (text[0] | 0x20) != 'n')) return std::nullopt;
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

int64_t real_word(double value) {
  if (std::isnan(value)) return 0x7FF8000000000000;
  return value == 0 ? 0 : std::bit_cast<int64_t>(value);
}

std::optional<int64_t> whole_number(double value) {
  if (!(value >= -0x1p63 && value < 0x1p63) || value != std::trunc(value)) return std::nullopt;
  return static_cast<int64_t>(value);
}

std::string real_text(double value) { return std::isnan(value) ? "nan" : fmt::format("{}", value); }

std::string plain_number_text(double value) {
  const auto integer = whole_number(value);
  return integer ? std::to_string(*integer) : real_text(value);
}

/// The decimal mark of one cell, or 0 if the cell is ambiguous.
char NumberReader::choose_decimal(std::string_view digits, bool for_integer) {
  if (decimal_ != 0 && decimal_ != either_decimal) return decimal_;
  const size_t last = digits.find_last_of(".,");
  if (last == std::string_view::npos) return '.';
  const char mark = digits[last];
  const char other = mark == '.' ? ',' : '.';
  const bool could_group = last >= 1 && last <= 3 && digits[0] != '0' && digits.size() == last + 4 &&
                           std::all_of(digits.begin() + last + 1, digits.end(), is_digit);
  if (could_group) {
    // 1.234 is taken as a float and 1,234 as an integer; the other two readings need the flag.
    if ((mark == ',') != for_integer || decimal_ == either_decimal) return 0;
    marks_ |= marks::assumed;
    return '.';
  }
  const bool groups = digits.find(mark) != last || (digits.size() == last + 4 && for_integer && mark == ',' &&
                                                    digits.find(other) == std::string_view::npos);
  const char decimal = groups ? other : mark;
  marks_ |= decimal == '.' ? marks::point : marks::comma;
  return decimal;
}

bool NumberReader::make_plain(std::string_view text, bool for_integer) {
  problem_ = for_integer ? not_integer : not_number;
  plain_.clear();
  text = trim(text);
  for (const std::string_view sign : {"-", "\u2212", "+"}) {
    if (!text.starts_with(sign)) continue;
    if (sign != "+") plain_ += '-';
    text.remove_prefix(sign.size());
    break;
  }
  const char decimal = choose_decimal(text, for_integer);
  if (decimal == 0) {
    problem_ = needs_decimal;
    return false;
  }
  size_t run = 0;
  size_t groups = 0;
  while (!text.empty()) {
    if (is_digit(text[0])) {
      plain_ += text[0];
      text.remove_prefix(1);
      ++run;
      continue;
    }
    const size_t separator = separator_length(text, decimal);
    if (separator == 0) break;
    // Inner groups of two digits are the Indian way: 12,34,567.
    if (run == 0 || run > 3 || (groups > 0 && run < 2)) return false;
    text.remove_prefix(separator);
    run = 0;
    ++groups;
  }
  if ((groups > 0 && run != 3) || text.starts_with('-') || text.starts_with('+')) return false;
  if (text.starts_with(decimal)) {
    plain_ += '.';
    text.remove_prefix(1);
  }
  plain_ += text;
  return true;
}

std::optional<int64_t> NumberReader::integer(std::string_view text) {
  if (const auto value = plain_integer(text)) return value;
  if (!make_plain(text, true)) return std::nullopt;
  std::string_view digits = plain_;
  const size_t point = digits.find('.');
  if (point != std::string_view::npos && digits.find_first_not_of('0', point + 1) == std::string_view::npos) {
    digits = digits.substr(0, point);
  }
  // An exponent is refused: spreadsheets write long ids that way after rounding them.
  return plain_integer(digits);
}

std::optional<double> NumberReader::real(std::string_view text) {
  return make_plain(text, false) ? plain_real(plain_) : std::nullopt;
}

}  // namespace synopsis::core
