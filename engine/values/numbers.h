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

/// A plain number's own text if a double would lose some of it, as for an integer of over 15 digits or any number of
/// over 17. Else nothing.
std::string_view exact_digits(std::string_view text);
/// Orders two plain numbers of any length.
int compare_decimals(std::string_view a, std::string_view b);
/// The digits in a text, without the zeros at either end.
std::string significant_digits(std::string_view text);
/// "1.50" as "1.5", and "2.00" as "2".
std::string_view without_padding(std::string_view decimal);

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

/// In place of a decimal mark: there are signs of both, so that 1.234 is not taken for a float.
inline constexpr char either_decimal = '?';

/// Reads the cells of `int` and `float` columns, with thousands separators and either decimal mark. A failed call
/// returns nothing and leaves its cause in `problem`.
class NumberReader {
 public:
  /// `decimal` is '.', ',', 0 for unknown, or `either_decimal`.
  explicit NumberReader(char decimal) : decimal_(decimal) {}

  std::optional<int64_t> integer(std::string_view text);
  std::optional<double> real(std::string_view text);

  /// After a call that succeeded with a cell that needed it: the cell in the plain spelling.
  const std::string& plain() const { return plain_; }
  std::string_view problem() const { return problem_; }
  /// Whether the problem is that either mark could be the decimal one.
  bool ambiguous() const;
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
