#pragma once

#include "engine/input/input.h"
#include "load/libpq.h"

namespace synopsis::core {

/// The rows of a query with these columns, as they come from PostgreSQL's COPY.
std::unique_ptr<Input> open_copy(std::shared_ptr<PostgresConnection> connection, const std::string& query,
                                 Schema schema, std::string name, std::function<void()> waiting);

}  // namespace synopsis::core
