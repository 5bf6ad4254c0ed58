#pragma once

#include <postgres.h>
// The rest needs that first.
#include <nodes/pathnodes.h>

/// About how many rows the query has to read, if it uses its indexes well. It needs no paths, so that a cheap query is
/// not planned twice to find that it is cheap.
double rows_to_read(PlannerInfo* root);

/// The relations that a partitioned or inherited one is made of, one level down.
List* children_of(PlannerInfo* root, RelOptInfo* parent);
