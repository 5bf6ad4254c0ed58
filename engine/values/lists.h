#pragma once

// A cell of a `list` column is kept as text: a JSON array, or one value alone.

#include <string>
#include <string_view>
#include <vector>

namespace synopsis::core {

/// The plain text of each element, with NULLs left out. It also takes Python's ['a', 'b'] and PostgreSQL's {a,b}. Any
/// other text is a list of itself.
std::vector<std::string> list_elements(std::string_view cell);

/// Adds an element to a JSON array that has been opened, and not closed.
void append_element(std::string_view element, std::string& array);

/// The plain text of a JSON number: that of its double, unless that would lose digits.
std::string json_number_text(std::string_view token);

}  // namespace synopsis::core
