#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/base/budget.h"

namespace synopsis::core {

/// By Unicode's simple case mapping.
std::string lower_case(std::string_view text);

/// SQL's LIKE. `escape` is one character, or empty for none. It takes time up to the product of the two lengths, and
/// checks the budget on the way.
bool like(std::string_view text, std::string_view pattern, std::string_view escape, const Budget& budget);

}  // namespace synopsis::core
