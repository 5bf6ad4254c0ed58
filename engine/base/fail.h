#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "engine/base/phrase.h"
#include "synopsis/error.h"

namespace synopsis::core {

/// What a failure is about, for a front end that has finer codes than ErrorCode.
enum class Topic : uint8_t {
  other,
  syntax,
  unsupported,
  table,
  column,
  function,
  division,
  value,
  setting,
  protocol,
  password,
  transaction_active,
  transaction_failed,
  transaction_missing,
  read_only,
  savepoint,
  statement_missing,
  statement_taken,
  portal_missing,
  portal_taken,
  changed_types,
};

/// An error's parts, with their options still marked.
struct ErrorText {
  Place place;
  std::string cause;
  std::string hint;
  bool outcome_unknown = false;
  Topic topic = Topic::other;

  static const ErrorText& of(const Error& error) { return *error.text_; }
  Error with_code(ErrorCode code) const { return {code, std::make_shared<ErrorText>(*this)}; }
};

/// From the text of a `phrase`.
Error make_error(ErrorCode code, Place place, std::string_view text);
Error placed(const Error& error, Place place);
Error with_hint(const Error& error, std::string hint);
Error about(Topic topic, const Error& error);
/// For a failure that may have come before the commit or after it.
Error unknown_outcome(const Error& error);

[[noreturn]] void throw_formatted(ErrorCode code, Place place, fmt::string_view format, fmt::format_args arguments);

/// The format is that of a `phrase`: "cause; hint".
template <typename... Args>
[[noreturn]] void fail_at(Place place, ErrorCode code, fmt::format_string<Args...> format, Args&&... arguments) {
  throw_formatted(code, std::move(place), format, fmt::make_format_args(arguments...));
}

template <typename... Args>
[[noreturn]] void fail(ErrorCode code, fmt::format_string<Args...> format, Args&&... arguments) {
  throw_formatted(code, {}, format, fmt::make_format_args(arguments...));
}

template <typename... Args>
[[noreturn]] void fail(Topic topic, ErrorCode code, fmt::format_string<Args...> format, Args&&... arguments) {
  throw about(topic, make_error(code, {}, phrase(format, std::forward<Args>(arguments)...)));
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
