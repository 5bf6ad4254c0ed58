#include "tools/postgres/joins.h"

#include <math.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <port/pg_bitutils.h>

#include "tools/postgres/costs.h"
#include "tools/postgres/explain.h"

bool set_quick_pass(bool on) {
  static bool quick;
  static bool hash_joins;
  static bool merge_joins;
  if (on == quick) return quick;
  if (on) {
    hash_joins = enable_hashjoin;
    merge_joins = enable_mergejoin;
  }
  enable_hashjoin = hash_joins && !on;
  enable_mergejoin = merge_joins && !on;
  quick = on;
  return !on;
}

/// A table that grows by new values of a unique key gives the other tables' rows no more partners.
static double growth_of_values(const struct Steering* steering, const struct Equality* equality) {
  const uint32 unique = equality->unique & equality->tables;
  return unique == 0 ? 1 : steering->tables[pg_rightmost_one_pos32(unique)].growth;
}

/// What is known of the join if it is made from this pair.
static struct Sized combined(struct Steering* steering, RelOptInfo* join, struct Pair* pair) {
  const struct Sized* left = sized(steering, pair->left);
  const struct Sized* right = sized(steering, pair->right);
  struct Sized out = {.rel = join, .residual = 1, .steered_joins = left->steered_joins + right->steered_joins};
  if (pair->kind.jointype != JOIN_INNER || left->tables == 0 || right->tables == 0) return out;
  out.tables = left->tables | right->tables;
  out.residual = left->residual * right->residual;
  List* unread = NIL;
  ListCell* cell;
  foreach (cell, pair->clauses) {
    const struct Equality* equality = equality_of(steering, lfirst(cell), left->tables, right->tables);
    if (equality == NULL) unread = lappend(unread, lfirst(cell));
    if (equality != NULL) out.residual /= growth_of_values(steering, equality);
  }
  out.residual = Max(out.residual * clauselist_selectivity(steering->root, unread, 0, JOIN_INNER, &pair->kind), 1e-100);
  return out;
}

static const char* why_not_estimated(const struct Steering* steering, const struct Pair* pair,
                                     const struct Sized* join) {
  if (pair->kind.jointype != JOIN_INNER) return "it is an outer, semi or anti join";
  if (join->tables == 0) return "a part of it is not from the warehouse";
  const struct JoinSize* size = size_of(steering, join->tables);
  if (size != NULL) return size->obstacle;
  uint32 reached = 1U << pg_rightmost_one_pos32(join->tables);
  for (int round = 0; round < list_length(steering->equalities); ++round) {
    ListCell* cell;
    foreach (cell, steering->equalities) {
      const uint32 tables = ((struct Equality*)lfirst(cell))->tables & join->tables;
      if ((tables & reached) != 0) reached |= tables;
    }
  }
  return reached == join->tables ? "the query has too many joins to estimate them all, or the time ran out"
                                 : "no equality that the warehouse has read connects its tables";
}

/// Without an estimate of its own, a join takes PostgreSQL's selectivity between the best known pair of its parts.
static void set_rows(struct Steering* steering, RelOptInfo* join, List* pairs) {
  struct Pair* best = linitial(pairs);
  struct Sized known = combined(steering, join, best);
  const struct JoinSize* size = known.tables == 0 ? NULL : size_of(steering, known.tables);
  if (size == NULL || size->obstacle != NULL) {
    ListCell* cell;
    for_each_from(cell, pairs, 1) {
      const struct Sized other = combined(steering, join, lfirst(cell));
      if (other.steered_joins <= known.steered_joins) continue;
      best = lfirst(cell);
      known = other;
    }
    if (best != linitial(pairs))
      set_joinrel_size_estimates(steering->root, join, best->left, best->right, &best->kind, best->clauses);
    *sized(steering, join) = known;
    if (explaining()) explain_rows(steering->root, join, why_not_estimated(steering, best, &known));
    return;
  }
  const double own = join->rows;
  const double most = best->left->rows * best->right->rows;
  join->rows = clamp_row_est(Min(trusted_rows(size, own / known.residual) * known.residual, most));
  known.steered_joins = pg_popcount32(known.tables) - 1;
  *sized(steering, join) = known;
  explain_estimate(steering->root, join, own, size, known.residual);
}

static void clear_paths(RelOptInfo* join) {
  // A foreign server offers its own join only once.
  if (join->fdwroutine != NULL) return;
  join->pathlist = NIL;
  join->partial_pathlist = NIL;
  join->ppilist = NIL;
}

/// The genetic search makes each join from one pair, and then forgets it. So its first direction is costed again at
/// once.
static void steer_genetic_join(struct Steering* steering, RelOptInfo* join, struct Pair* pair, JoinType type) {
  const double before = join->rows;
  set_rows(steering, join, list_make1(pair));
  if (type != JOIN_INNER || pair->kind.jointype != JOIN_INNER || fabs(join->rows / before - 1) < 0.01) return;
  List* changes = adjust_costs(steering, join, pair);
  clear_paths(join);
  steering->search = not_searching;
  add_paths_to_joinrel(steering->root, join, pair->left, pair->right, type, &pair->kind, pair->clauses);
  steering->search = genetic_search;
  restore_costs(changes);
}

void found_pair(struct Steering* steering, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner, JoinType type,
                JoinPathExtraData* extra) {
  if (steering->search == not_searching || join->reloptkind != RELOPT_JOINREL) return;
  const bool symmetric = type == JOIN_INNER || type == JOIN_FULL;
  const bool swapped = symmetric ? !bms_overlap(outer->relids, extra->sjinfo->min_lefthand)
                                 : type == JOIN_RIGHT || type == JOIN_UNIQUE_OUTER;
  struct Pair pair = {swapped ? inner : outer, swapped ? outer : inner, *extra->sjinfo, extra->restrictlist};
  if (steering->search == genetic_search) {
    if (outer == pair.left) steer_genetic_join(steering, join, &pair, type);
    return;
  }
  struct Sized* found = sized(steering, join);
  const struct Pair* last = found->pairs == NIL ? NULL : llast(found->pairs);
  if (last != NULL && (last->left == outer || last->left == inner)) return;
  found->pairs = lappend(found->pairs, memcpy(palloc(sizeof pair), &pair, sizeof pair));
}

static void find_pairs(struct Steering* steering, int level) {
  steering->search = finding_pairs;
  set_quick_pass(true);
  PG_TRY();
  { join_search_one_level(steering->root, level); }
  PG_FINALLY();
  { set_quick_pass(false); }
  PG_END_TRY();
  steering->search = not_searching;
}

static void steer_join(struct Steering* steering, RelOptInfo* join) {
  List* pairs = sized(steering, join)->pairs;
  if (pairs == NIL || is_dummy_rel(join)) return;
  set_rows(steering, join, pairs);
  clear_paths(join);
  ListCell* cell;
  foreach (cell, pairs) {
    struct Pair* pair = lfirst(cell);
    List* changes = adjust_costs(steering, join, pair);
    make_join_rel(steering->root, pair->left, pair->right);
    restore_costs(changes);
  }
}

RelOptInfo* search_joins(struct Steering* steering, int levels, List* initial_rels) {
  PlannerInfo* root = steering->root;
  List** found = (List**)palloc0((levels + 1) * sizeof *found);
  root->join_rel_level = found;
  found[1] = initial_rels;
  for (int level = 2; level <= levels; ++level) {
    find_pairs(steering, level);
    ListCell* cell;
    foreach (cell, found[level]) {
      RelOptInfo* join = lfirst(cell);
      steer_join(steering, join);
      generate_partitionwise_join_paths(root, join);
      if (level < levels) generate_useful_gather_paths(root, join, false);
      set_cheapest(join);
    }
  }
  if (found[levels] == NIL) elog(ERROR, "failed to build any %d-way joins", levels);
  root->join_rel_level = NULL;
  return linitial(found[levels]);
}
