#pragma once

// Errors and notices, as PostgreSQL's clients take them.

#include "server/postgres/messages.h"
#include "synopsis/error.h"

namespace synopsis::core::postgres {

struct Notice {
  std::string text;
  bool warning = false;
};

/// `position` counts the characters of the client's query from 1, and is 0 if there is none.
void write_error(MessageWriter& out, const Error& error, bool fatal, size_t position = 0);
void write_notice(MessageWriter& out, const Notice& notice);

/// That of an error in the statement that starts so many bytes into a query.
size_t position_of(const Error& error, std::string_view query, size_t statement_start);

}  // namespace synopsis::core::postgres
