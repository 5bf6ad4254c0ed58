#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/values/period.h"

namespace synopsis::core {

/// A partition's name, or the variable of `for each` with an offset. Empty for a range's open end.
struct Bound {
  std::string name{};
  bool variable = false;
  int64_t offset = 0;
  size_t parameter = 0;  ///< In a syntax tree: the number of the parameter that gives the name, or the count of `last`.
};

struct SelectorItem {
  enum class Kind { name, glob, range, last, before_last };
  Kind kind = Kind::name;
  Bound from{};  ///< Also the name, or the glob.
  Bound to{};
  uint64_t count = 0;
  std::optional<CalendarUnit> unit{};  ///< That `last` counts, if not partitions.
};

/// No items means all partitions.
using Selector = std::vector<SelectorItem>;

/// The selector in the language.
std::string to_text(const Selector& selector);

bool matches_glob(std::string_view glob, std::string_view name);

}  // namespace synopsis::core
