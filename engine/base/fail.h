#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "synopsis/error.h"

namespace synopsis::core {

[[noreturn]] void throw_formatted(ErrorCode code, fmt::string_view format, fmt::format_args arguments);

template <typename... Args>
[[noreturn]] void fail(ErrorCode code, fmt::format_string<Args...> format, Args&&... arguments) {
  throw_formatted(code, format, fmt::make_format_args(arguments...));
}

/// For decoders: throws ErrorCode::damaged, naming `what`, unless `sound`.
inline void require_sound(bool sound, std::string_view what) {
  if (!sound) fail(ErrorCode::damaged, "damaged record: {}", what);
}

inline int64_t checked_add(int64_t a, int64_t b) {
  int64_t sum = 0;
  if (__builtin_add_overflow(a, b, &sum) || sum == INT64_MIN) {
    fail(ErrorCode::over_limit, "a count would pass 2^63; use smaller weights");
  }
  return sum;
}

/// The system's words for an errno value.
std::string system_message(int error);

}  // namespace synopsis::core
