#pragma once

// COPY (query) TO STDOUT, by which ADBC and ConnectorX read every result.

#include "server/postgres/outcome.h"

namespace synopsis::core::postgres {

struct Copy {
  std::string query;  ///< With blanks before it, so that errors keep their places.
  bool binary = false;
};
/// Nothing unless the statement starts with "COPY (".
std::optional<Copy> parse_copy(std::string_view statement);

void write_copy(MessageWriter& out, const Outcome& outcome, bool binary);

}  // namespace synopsis::core::postgres
