#pragma once

// The writes that change a table's partitions. Each fills a transaction, which the caller commits.

#include "storage/store.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Checks the delivery against the table's definition, since it may come from anywhere.
RollInSummary store_delivery(Transaction& transaction, const Delivery& delivery, const CommitOptions& options);

void remove_partitions(Transaction& transaction, const Table& table, std::span<const StoredPartition> partitions);

RollInSummary merge_partitions(Transaction& transaction, const Table& table,
                               std::span<const StoredPartition> partitions, const std::string& into);

RollInSummary store_import(Transaction& transaction, const std::string& table, const std::string& column,
                           HashSample sample, const ImportOptions& options);

}  // namespace synopsis::core
