#pragma once

#include "storage/store.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Writes a warehouse at `target` with all that is intact in the one at `source`, which is not changed.
Salvage salvage(const std::string& source, const std::string& target, const StoreOptions& options);

}  // namespace synopsis::core
