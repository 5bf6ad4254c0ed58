#pragma once

// The operators and functions that give NULL for any NULL argument. The others are kinds of Expr.

#include <span>
#include <vector>

#include "query/expression/cell.h"

namespace synopsis::core {

using Arguments = std::span<const Datum>;

/// One overload.
struct Function {
  /// How the ends of the result's interval follow from the arguments'.
  enum class Shape : uint8_t {
    irregular,   ///< They do not.
    increasing,  ///< In every argument.
    difference,  ///< Increasing in all but the last argument, and decreasing in that.
    product,
    quotient,
    magnitude,
    root,  ///< Increasing, and only for numbers that are not negative.
  };

  std::string_view name;
  ValueType result;
  std::vector<ValueType> parameters;
  Datum (*apply)(Arguments arguments);
  Shape shape = Shape::irregular;
  /// How many of the leading or trailing arguments are settings, such as a unit, that the shape does not cover.
  uint8_t leading_settings = 0;
  uint8_t trailing_settings = 0;
};

/// In order of preference where two overloads fit equally well.
std::span<const Function> functions();

/// The function of cells, with their intervals carried through.
Cell apply_function(const Function& function, std::span<const Cell> arguments);

/// The same for "+", "-", "*" and "/" of numbers. The division is not an integer one.
Cell arithmetic(std::string_view name, const Cell& a, const Cell& b);

// The parts of `functions`.
std::vector<Function> number_functions();
std::vector<Function> text_functions();
std::vector<Function> time_functions();

}  // namespace synopsis::core
