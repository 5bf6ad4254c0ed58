#pragma once

// PostgreSQL costs a join partly from its columns' statistics, and not from its rows. Where those would contradict the
// rows, they are changed while one pair is costed.

#include "tools/postgres/steering.h"

/// Returns the changes, for `restore_costs`.
List* adjust_costs(struct Steering* steering, RelOptInfo* join, struct Pair* pair);
void restore_costs(List* changes);
