#pragma once

// What a table's roll-ins must keep, from its columns and the tracked queries.

#include "storage/store.h"

namespace synopsis::core {

/// The table as it is, or as a first roll-in with this shorthand would create it, with an id of 0.
Table table_for(const Snapshot& snapshot, const std::string& name, const TableOptions& shorthand);

BuildPlan make_plan(const Snapshot& snapshot, const std::string& table, const TableOptions& shorthand);

/// The same for parts that are to be stored. Those of format 1 have the sample that was then the default.
BuildPlan plan_for(const Snapshot& snapshot, const Delivery& delivery);

/// The spec of every table's sample. Only its id is meaningful.
uint64_t sample_id();

}  // namespace synopsis::core
