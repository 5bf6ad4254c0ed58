#pragma once

// Helpers for programs that put users' names into statements, or show them to people.

#include <string>
#include <string_view>

#include "synopsis/export.h"

namespace synopsis {

/// A table or column name, or a partition name, spelled so that the language reads it as that name and nothing else.
SYNOPSIS_API std::string quote_name(std::string_view name);
SYNOPSIS_API std::string quote_partition(std::string_view name);

/// Whether running the statements needs a writable handle. Nothing after a syntax error counts.
SYNOPSIS_API bool writes(std::string_view statements);

/// The text with control characters and invalid bytes written as \xNN, so that it cannot steer a terminal.
SYNOPSIS_API std::string printable(std::string_view text);

/// "640 B", "1.5 MB".
SYNOPSIS_API std::string readable_bytes(double bytes);

}  // namespace synopsis
