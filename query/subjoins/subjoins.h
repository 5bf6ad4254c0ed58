#pragma once

#include "query/read/reader.h"
#include "synopsis/joins.h"

namespace synopsis::core {

JoinEstimates estimate_joins(const Snapshot& snapshot, Cache& cache, Budget& budget, const JoinRequest& request);

}  // namespace synopsis::core
