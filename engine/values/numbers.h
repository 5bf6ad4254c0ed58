#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace synopsis::core {

/// The integer that an `auto` cell is, if it is one: no leading zero, no plus, and perhaps a trailing ".0".
std::optional<int64_t> auto_integer(std::string_view text);

/// A number in the plain spelling of programming languages.
std::optional<double> plain_real(std::string_view text);

/// The bits of a double, with -0.0 and every NaN folded as DataSketches does.
int64_t real_word(double value);

/// The integer that equals `value`, if there is one.
std::optional<int64_t> whole_number(double value);

/// The shortest text that reads back as `value`.
std::string real_text(double value);
/// The same, but a whole number is written as an integer: the plain text of a typed value.
std::string plain_number_text(double value);

/// What the cells of a typed column have shown about its decimal mark, as a set of bits.
namespace marks {
inline constexpr uint8_t point = 1;    ///< A cell that needs "." as the decimal mark.
inline constexpr uint8_t comma = 2;    ///< A cell that needs ",".
inline constexpr uint8_t assumed = 4;  ///< A cell such as 1.234, read with "." for want of a better clue.
}  // namespace marks

/// Reads the cells of `int` and `float` columns, with thousands separators and either decimal mark. A failed call
/// returns nothing and leaves its cause in `problem`.
class NumberReader {
 public:
  /// `decimal` is '.', ',' or 0 for unknown.
  explicit NumberReader(char decimal) : decimal_(decimal) {}

  std::optional<int64_t> integer(std::string_view text);
  std::optional<double> real(std::string_view text);

  std::string_view problem() const { return problem_; }
  uint8_t marks() const { return marks_; }

 private:
  bool make_plain(std::string_view text, bool for_integer);
  char choose_decimal(std::string_view digits, bool for_integer);

  char decimal_;
  uint8_t marks_ = 0;
  std::string plain_;
  std::string_view problem_;
};

}  // namespace synopsis::core
