#pragma once

#include "query/backend.h"
#include "synopsis/options.h"

namespace synopsis::core {

/// Connects to tcp://host:port or tls://host:port. Each call under way has a connection of its own, from a pool.
std::shared_ptr<Backend> connect_backend(std::string_view location, const OpenOptions& options);

}  // namespace synopsis::core
