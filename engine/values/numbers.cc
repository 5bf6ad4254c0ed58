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
constexpr std::string_view ambiguous =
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

}  // namespace

std::optional<int64_t> auto_integer(std::string_view text) {
  if (text.ends_with(".0")) text.remove_suffix(2);
  const size_t first = text.starts_with('-') ? 1 : 0;
  if (text.size() <= first || text.size() > 20 || (text[first] == '0' && text.size() > first + 1)) return std::nullopt;
  return plain_integer(text);
}

std::optional<double> plain_real(std::string_view text) {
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
  if (decimal_ != 0) return decimal_;
  const size_t last = digits.find_last_of(".,");
  if (last == std::string_view::npos) return '.';
  const char mark = digits[last];
  const char other = mark == '.' ? ',' : '.';
  const bool could_group = last >= 1 && last <= 3 && digits[0] != '0' && digits.size() == last + 4 &&
                           std::all_of(digits.begin() + last + 1, digits.end(), is_digit);
  if (could_group) {
    // 1.234 is taken as a float and 1,234 as an integer; the other two readings need the flag.
    if ((mark == ',') != for_integer) return 0;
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
    problem_ = ambiguous;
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
