#pragma once

#include <optional>
#include <string>

#include "engine/values/values.h"

namespace synopsis::core {

/// One value that owns its text.
struct Literal {
  Tag tag = Tag::integer;
  int64_t word = 0;
  /// Of a real, its `exact_digits`; of a timestamp, its decimals past the sixth. Both are mostly empty.
  std::string text{};
  bool floating = true;  ///< A timestamp as a wall clock shows it, and not an instant.

  bool operator==(const Literal&) const = default;
};

/// Orders two numbers, or two timestamps, to their last digit. NaN equals itself and is above every number. The result
/// is negative, 0 or positive.
int compare_sizes(const Literal& a, const Literal& b);

/// The number that text in the plain spelling is.
std::optional<Literal> plain_number(std::string_view text);

}  // namespace synopsis::core
