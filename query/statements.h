#pragma once

#include "engine/base/budget.h"
#include "query/read/cache.h"
#include "query/syntax/syntax.h"
#include "storage/store.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Runs a statement that writes, and says what it did. The caller commits.
std::string apply_statement(Transaction& transaction, Cache& cache, Budget& budget, const Statement& statement,
                            double confidence);

/// Of one table, or of everything if the name is empty.
Listing describe(const Snapshot& snapshot, const std::string& table);

}  // namespace synopsis::core
