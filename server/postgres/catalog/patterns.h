#pragma once

#include <string_view>

#include "engine/base/budget.h"

namespace synopsis::core::postgres::catalog {

/// Whether a regular expression matches anywhere in a name. It has what psql makes of its patterns: ^ $ . * + ? |
/// groups and classes. Unlike std::regex, it takes neither unbounded stack nor time that cannot be stopped.
bool matches(std::string_view text, std::string_view pattern, const Budget& budget);

}  // namespace synopsis::core::postgres::catalog
