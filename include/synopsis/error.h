#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "synopsis/export.h"

namespace synopsis {

/// What went wrong, sorted by what the caller does next. The numbers are part of the protocol.
enum class ErrorCode {
  bad_input = 0,     ///< Fix the statement, the option or the data.
  not_found = 1,     ///< No such warehouse, table, column, partition or saved set.
  conflict = 2,      ///< The warehouse's contents forbid this write.
  unanswerable = 3,  ///< No stored synopsis can answer; the message says what to track.
  over_limit = 4,    ///< Past a documented limit; ask for less.
  busy = 5,          ///< Someone else holds the warehouse; try again.
  denied = 6,        ///< A read-only handle, or a missing or wrong token.
  damaged = 7,       ///< Stored or received bytes are corrupt; restore a backup.
  newer_format = 8,  ///< Written by a later release; upgrade.
  io = 9,            ///< The disk or the network failed.
  cancelled = 10,    ///< The caller asked to stop.
  internal = 11,     ///< A fault in this library.
};

/// The enumerator's name, such as "bad_input".
SYNOPSIS_API std::string_view to_string(ErrorCode code);

/// The one exception that this library throws, std::bad_alloc aside. `what()` names the place, the cause and the way
/// out; control characters from users' data are escaped in it.
class SYNOPSIS_API Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  ErrorCode code() const noexcept { return code_; }

 private:
  ErrorCode code_;
};

}  // namespace synopsis
