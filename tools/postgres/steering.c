#include "tools/postgres/steering.h"

#include <math.h>

/// An interval whose upper end is over so many times the estimate is wide.
#define WIDE_REACH 4.0

const struct JoinSize* size_of(const struct Steering* steering, uint32 tables) {
  for (int i = 0; i < steering->exchange.join_count; ++i) {
    if (steering->exchange.joins[i].tables == tables) return &steering->exchange.joins[i];
  }
  return NULL;
}

const struct Equality* equality_of(const struct Steering* steering, const RestrictInfo* clause, uint32 left,
                                   uint32 right) {
  ListCell* cell;
  foreach (cell, steering->equalities) {
    const struct Equality* equality = lfirst(cell);
    if (equality->members == clause->parent_ec && (equality->tables & left) != 0 && (equality->tables & right) != 0)
      return equality;
  }
  return NULL;
}

struct Sized* sized(struct Steering* steering, RelOptInfo* rel) {
  bool found;
  struct Sized* entry = hash_search(steering->sizes, (const void*)&rel, HASH_ENTER, &found);
  if (!found) *entry = (struct Sized){.rel = rel, .residual = 1};
  return entry;
}

// Too few rows lead to nested loops that take hours, and too many to a hash join that takes a little longer.
double trusted_rows(const struct JoinSize* size, double postgres_rows) {
  if (size->high <= WIDE_REACH * Max(size->estimate, 1)) return size->estimate;
  return Max(size->estimate, Min(postgres_rows, size->high));
}
