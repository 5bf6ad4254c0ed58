#pragma once

// PostgreSQL costs a join's paths as soon as it finds the join, before any hook can set its rows. So each level of the
// search runs twice: once quickly, to find the joins and the pairs that make them, and once with the rows in place.

#include "tools/postgres/steering.h"

/// In place of standard_join_search.
RelOptInfo* search_joins(struct Steering* steering, int levels, List* initial_rels);

/// For each two relations that PostgreSQL has joined, in each direction.
void found_pair(struct Steering* steering, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner, JoinType type,
                JoinPathExtraData* extra);

/// The quick pass turns hash and merge joins off. A statement that is planned within it must not see that, so it turns
/// the pass off, and then back to what this returns.
bool set_quick_pass(bool on);
