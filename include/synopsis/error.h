#pragma once

#include <cstdint>
#include <functional>
#include <memory>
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
  /// Only from `precise_code`: the write may or may not have been made. Look, or repeat it with its batch id.
  outcome_unknown = 12,
};

/// The enumerator's name, such as "bad_input".
SYNOPSIS_API std::string_view to_string(ErrorCode code);

/// Where a fault lies. Parts that do not apply are empty or 0.
struct Place {
  std::string name{};     ///< A file, a directory or a server.
  uint64_t line = 0;      ///< Of the file or the statements, from 1. For data in memory, the row.
  uint64_t column = 0;    ///< Of the statements' line, in characters from 1.
  std::string excerpt{};  ///< That line, and under it a caret.
};

/// How a front end names an option, with the value to give it if there is one: ("date_order", "dmy") is
/// `--date-order dmy` in the command. The names are those of the Python keywords. An empty Wording names the fields of
/// synopsis/options.h.
using Wording = std::function<std::string(std::string_view option, std::string_view value)>;

namespace core {
struct ErrorText;
}

/// The one exception that this library throws, std::bad_alloc aside. `what()` is `message()`. Control characters from
/// users' data are escaped in every part.
class SYNOPSIS_API Error : public std::runtime_error {
 public:
  Error(ErrorCode code, const std::string& message);
  Error(ErrorCode code, Place place, std::string cause, std::string hint = "");

  ErrorCode code() const noexcept { return code_; }
  /// The same, but `outcome_unknown` where the failure, by then `io` or `cancelled`, came at the moment of a commit.
  ErrorCode precise_code() const noexcept;
  const Place& place() const noexcept;
  /// What is wrong.
  std::string cause(const Wording& wording = {}) const;
  /// The way out, or nothing if there is none to suggest.
  std::string hint(const Wording& wording = {}) const;
  /// "place: cause; hint", and then the excerpt.
  std::string message(const Wording& wording = {}) const;

  /// The same error, with `name` before the name of its place: the file that the statements came from, say.
  Error in(const std::string& name) const;

 private:
  friend struct core::ErrorText;
  Error(ErrorCode code, std::shared_ptr<const core::ErrorText> text);

  ErrorCode code_;
  std::shared_ptr<const core::ErrorText> text_;
};

}  // namespace synopsis
