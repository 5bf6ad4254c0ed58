#pragma once

// Messages are written once, and each front end words them. In a format, `replace` or `date_order=dmy` in backticks is
// an option, and the first "; " starts the hint. Both become control characters, which users' text cannot hold, since
// that enters a message only through `printable`.

#include <fmt/core.h>

#include <string>
#include <string_view>

#include "synopsis/error.h"

namespace synopsis::core {

/// Stands for "; " before a hint.
inline constexpr char hint_mark = '\x03';

/// The text with its options and its hint marked.
std::string marked(std::string_view text);

template <typename... Args>
std::string phrase(fmt::format_string<Args...> format, Args&&... arguments) {
  const fmt::string_view text = format;
  return fmt::vformat(marked({text.data(), text.size()}), fmt::make_format_args(arguments...));
}

/// Marked text as a front end's users read it.
std::string worded(std::string_view text, const Wording& wording = {});

/// "orders.csv:12", "row 12" or "line 1, column 7".
std::string to_text(const Place& place);

}  // namespace synopsis::core
