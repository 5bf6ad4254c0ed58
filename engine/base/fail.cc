#include "engine/base/fail.h"

#include <array>
#include <system_error>

namespace synopsis {

std::string_view to_string(ErrorCode code) {
  static constexpr std::array<std::string_view, 12> names = {"bad_input",    "not_found", "conflict",  "unanswerable",
                                                             "over_limit",   "busy",      "denied",    "damaged",
                                                             "newer_format", "io",        "cancelled", "internal"};
  const auto index = static_cast<size_t>(code);
  return index < names.size() ? names[index] : names.back();
}

namespace core {

void throw_formatted(ErrorCode code, fmt::string_view format, fmt::format_args arguments) {
  throw Error(code, fmt::vformat(format, arguments));
}

std::string system_message(int error) { return std::generic_category().message(error); }

}  // namespace core
}  // namespace synopsis
