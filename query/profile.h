#pragma once

// Keys, foreign keys and similar columns from the AKMVs alone: the uses that open Beyer et al.

#include "engine/base/budget.h"
#include "query/read/cache.h"
#include "storage/snapshot.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Of the given tables, or of all.
Profile profile(const Snapshot& snapshot, Cache& cache, Budget& budget, std::span<const std::string> tables);

}  // namespace synopsis::core
