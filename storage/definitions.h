#pragma once

// What a table's roll-ins must keep, from its columns, the tracked queries and the hot keys.

#include "storage/store.h"

namespace synopsis::core {

/// The table as it is, or as a first roll-in with this shorthand would create it, with an id of 0.
Table table_for(const Snapshot& snapshot, const std::string& name, const TableOptions& shorthand);

BuildPlan make_plan(const Snapshot& snapshot, const std::string& table, const TableOptions& shorthand);

/// The spec of every table's sample. Only its id is meaningful.
uint64_t sample_id();

/// Adds the frequent keys of partitions that have just been rolled in to the table's hot keys.
void learn_hot_keys(Transaction& transaction, const Table& table, std::span<const Partition> partitions);

/// The keys that are hot in any table, hottest first.
std::vector<FrequentKey> hot_keys(const Snapshot& snapshot);

}  // namespace synopsis::core
