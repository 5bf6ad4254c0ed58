#pragma once

#include "engine/base/budget.h"
#include "query/estimate/question.h"
#include "storage/store.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Runs a statement that writes, and says what it did. The caller commits.
std::string apply_statement(Transaction& transaction, Cache& cache, Budget& budget, const BoundStatement& statement,
                            double confidence);

/// Whether the plan asks for the size of a set, which can then be saved or exported.
bool is_one_set(const Plan& plan);
/// That set, by the best method that yields it.
Attempt evaluate_set(Reader& reader, const Plan& plan, double confidence);

/// The columns that a kind of statement lists. None for one that gives no listing.
std::vector<std::string> listing_columns(StatementKind kind);

Listing show_tables(const Catalog& catalog);

/// Of one table, or of everything if the name is empty.
Listing describe(const Snapshot& snapshot, int64_t format, const std::string& table);

}  // namespace synopsis::core
