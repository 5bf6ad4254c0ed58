#pragma once

#include "query/local_backend.h"
#include "server/conversation.h"

namespace synopsis::core::postgres {

/// PostgreSQL's protocol 3. The service must outlive it, and serves this backend.
Protocol protocol(Service& service, std::shared_ptr<LocalBackend> backend);

}  // namespace synopsis::core::postgres
