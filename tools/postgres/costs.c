#include "tools/postgres/costs.h"

#include <access/stratnum.h>
#include <optimizer/optimizer.h>
#include <port/pg_bitutils.h>
#include <utils/selfuncs.h>

struct Change {
  double* place;
  double before;
};

static List* change(List* changes, double* place, double value) {
  struct Change* own = palloc(sizeof *own);
  *own = (struct Change){place, *place};
  *place = value;
  return lcons(own, changes);
}

void restore_costs(List* changes) {
  ListCell* cell;
  foreach (cell, changes) *((struct Change*)lfirst(cell))->place = ((struct Change*)lfirst(cell))->before;
}

/// Hash and merge joins cost their output from their clauses' selectivity.
static List* match_selectivity(PlannerInfo* root, RelOptInfo* join, struct Pair* pair, List* changes) {
  const double product = pair->left->rows * pair->right->rows;
  const double assumed = product * clauselist_selectivity(root, pair->clauses, 0, JOIN_INNER, &pair->kind);
  ListCell* cell;
  foreach (cell, pair->clauses) {
    RestrictInfo* clause = lfirst(cell);
    if (!clause->can_join || clause->mergeopfamilies == NIL || clause->norm_selec < 0 || clause->norm_selec > 1)
      continue;
    const double share = assumed > 0 ? clause->norm_selec * join->rows / assumed : join->rows / product;
    return change(changes, &clause->norm_selec, Min(share, 1));
  }
  return changes;
}

/// An index lookup is costed for an average key, and the outer side's keys may find more rows.
static List* weigh_lookups(RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner, List* changes) {
  ListCell* cell;
  foreach (cell, inner->pathlist) {
    Path* path = lfirst(cell);
    const double factor = join->rows / outer->rows / path->rows;
    if (path->param_info == NULL || !bms_is_subset(PATH_REQ_OUTER(path), outer->relids) || !(factor > 1)) continue;
    changes = change(changes, &path->rows, path->rows * factor);
    changes = change(changes, &path->total_cost, path->startup_cost + factor * (path->total_cost - path->startup_cost));
  }
  return changes;
}

/// The shares of its inputs that a merge join in ascending order would read, where PostgreSQL will look for them.
static MergeScanSelCache* merged_shares(PlannerInfo* root, RestrictInfo* clause, Oid collation) {
  const Oid family = linitial_oid(clause->mergeopfamilies);
  ListCell* cell;
  foreach (cell, clause->scansel_cache) {
    MergeScanSelCache* shares = lfirst(cell);
    if (shares->opfamily == family && shares->collation == collation && shares->strategy == BTLessStrategyNumber &&
        !shares->nulls_first)
      return shares;
  }
  MemoryContext before = MemoryContextSwitchTo(root->planner_cxt);
  MergeScanSelCache* shares = palloc(sizeof *shares);
  *shares = (MergeScanSelCache){.opfamily = family, .collation = collation, .strategy = BTLessStrategyNumber};
  clause->scansel_cache = lappend(clause->scansel_cache, shares);
  MemoryContextSwitchTo(before);
  mergejoinscansel(root, (Node*)clause->clause, family, BTLessStrategyNumber, false, &shares->leftstartsel,
                   &shares->leftendsel, &shares->rightstartsel, &shares->rightendsel);
  return shares;
}

/// A merge join is taken to stop where one column's values end, before the other's NULLs for one. A side that was
/// joined on the same key has lost those rows already, and the larger it is, the more a false discount would favour it.
static List* read_joined_sides_whole(struct Steering* steering, struct Pair* pair, List* changes) {
  RelOptInfo* const sides[] = {pair->left, pair->right};
  const uint32 tables[] = {sized(steering, pair->left)->tables, sized(steering, pair->right)->tables};
  ListCell* cell;
  foreach (cell, pair->clauses) {
    RestrictInfo* clause = lfirst(cell);
    const struct Equality* equality = equality_of(steering, clause, tables[0], tables[1]);
    for (int side = 0; side < 2 && equality != NULL && clause->mergeopfamilies != NIL; ++side) {
      if (pg_popcount32(equality->tables & tables[side]) < 2) continue;
      MergeScanSelCache* shares = merged_shares(steering->root, clause, equality->members->ec_collation);
      const bool left = bms_is_subset(clause->left_relids, sides[side]->relids);
      changes = change(changes, left ? &shares->leftstartsel : &shares->rightstartsel, 0);
      changes = change(changes, left ? &shares->leftendsel : &shares->rightendsel, 1);
    }
  }
  return changes;
}

List* adjust_costs(struct Steering* steering, RelOptInfo* join, struct Pair* pair) {
  if (pair->kind.jointype != JOIN_INNER || sized(steering, join)->steered_joins == 0) return NIL;
  List* changes = match_selectivity(steering->root, join, pair, NIL);
  changes = weigh_lookups(join, pair->left, pair->right, changes);
  changes = weigh_lookups(join, pair->right, pair->left, changes);
  return read_joined_sides_whole(steering, pair, changes);
}
