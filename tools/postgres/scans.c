#include "tools/postgres/scans.h"

#include <access/htup_details.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <math.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <utils/selfuncs.h>
#include <utils/syscache.h>

#include "tools/postgres/cheap.h"
#include "tools/postgres/deparse.h"
#include "tools/postgres/explain.h"

/// PostgreSQL counts a large table from a sample of its pages, so a smaller change than this may be none.
#define LEAST_GROWTH 0.001
#define CHANGED_FACTOR 2.0
/// By default, a histogram has a hundred buckets and a hundred values are listed. A smaller share of a table may be a
/// guess.
#define STATISTICS_STEP 0.01

/// As of the last VACUUM or ANALYZE, or negative if there was none. A parent's is that of its own pages.
static double counted_rows(Oid relation) {
  HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relation));
  if (!HeapTupleIsValid(tuple)) return 0;
  const FormData_pg_class* table = (Form_pg_class)GETSTRUCT(tuple);
  const double rows = table->relkind == RELKIND_PARTITIONED_TABLE ? 0 : table->reltuples;
  ReleaseSysCache(tuple);
  return rows;
}

/// With the partitions that the query has pruned. Negative if PostgreSQL could only guess.
static double rows_now(PlannerInfo* root, RelOptInfo* rel) {
  const RangeTblEntry* entry = planner_rt_fetch(rel->relid, root);
  if (!entry->inh) return counted_rows(entry->relid) < 0 ? -1 : rel->tuples;
  double rows = 0;
  bool counted = false;
  ListCell* cell;
  foreach (cell, find_all_inheritors(entry->relid, NoLock, NULL)) {
    const double own = counted_rows(lfirst_oid(cell));
    rows += Max(own, 0);
    counted |= own > 0;
  }
  return counted ? rows : -1;
}

static bool has_statistics(PlannerInfo* root, Var* column) {
  VariableStatData statistics;
  examine_variable(root, (Node*)column, 0, &statistics);
  const bool found = HeapTupleIsValid(statistics.statsTuple);
  ReleaseVariableStats(statistics);
  return found;
}

/// PostgreSQL knows a single column well, and may have seen it since the warehouse did. If it expects far more rows
/// under one comparison, the warehouse is out of date, and its figure could be too low by any amount.
static bool has_changed(PlannerInfo* root, const struct Table* table, const struct AskedTable* asked, double own_rows) {
  const bool partitioned = planner_rt_fetch(table->rel->relid, root)->inh;
  const double rows = asked->rows * table->growth;
  ListCell* cell;
  foreach (cell, table->asked) {
    RestrictInfo* condition = lfirst(cell);
    const struct AskedCondition* answer = &asked->conditions[foreach_current_index(cell)];
    Var* column = answer->obstacle == NULL ? compared_column((Node*)condition->clause) : NULL;
    const bool known = column != NULL && has_statistics(root, column);
    if (column == NULL || (!known && !partitioned)) continue;
    // A parent's statistics are often missing or old. The sum over its partitions has passed all conditions.
    const double by_column = known ? rows * clause_selectivity(root, (Node*)condition, 0, JOIN_INNER, NULL) : 0;
    const double expected = Max(by_column, partitioned ? own_rows : 0);
    const double gap = expected - answer->high * table->growth;
    if (expected <= CHANGED_FACTOR * Max(answer->high * table->growth, 1)) continue;
    if (answer->high == 0 || gap > STATISTICS_STEP * rows || gap <= CHANGED_FACTOR * (rows - asked->rows)) return true;
  }
  return false;
}

static void scale_rows(struct Steering* steering, RelOptInfo* rel, double factor) {
  rel->rows = clamp_row_est(rel->rows * factor);
  sized(steering, rel);
  if (!planner_rt_fetch(rel->relid, steering->root)->inh) return;
  ListCell* cell;
  foreach (cell, children_of(steering->root, rel)) scale_rows(steering, lfirst(cell), factor);
}

static void steer_scan(struct Steering* steering, int index) {
  PlannerInfo* root = steering->root;
  struct Table* table = &steering->tables[index];
  RelOptInfo* rel = table->rel;
  const struct AskedTable* asked = &steering->exchange.tables[index];
  const struct JoinSize* size = size_of(steering, 1U << index);
  const double own = rel->rows;
  const char* obstacle = asked->obstacle != NULL ? asked->obstacle
                         : size == NULL          ? "the server's time ran out"
                         : asked->rows <= 0      ? "the warehouse has no rows of this table"
                                                 : size->obstacle;
  if (obstacle != NULL) {
    explain_rows(root, rel, obstacle);
    return;
  }
  const double now = rows_now(root, rel);
  if (now >= 0 && fabs(now / asked->rows - 1) > LEAST_GROWTH) table->growth = Max(now, 1) / asked->rows;
  const double passing = clauselist_selectivity(root, table->unread, 0, JOIN_INNER, NULL);
  List* read = list_difference_ptr(table->asked, table->unread);
  const double residual = read == NIL ? own / asked->rows : Max(table->growth * passing, 1e-100);
  const double rows = clamp_row_est(Min(trusted_rows(size, own / residual), asked->rows) * residual);
  if (has_changed(root, table, asked, own)) {
    explain_rows(root, rel, "PostgreSQL's statistics show rows that the warehouse has not seen, so load it again");
    return;
  }
  *sized(steering, rel) = (struct Sized){.rel = rel, .tables = 1U << index, .residual = residual};
  scale_rows(steering, rel, rows / own);
  // An index scan is costed from its conditions, and not from the relation's rows.
  if (list_length(read) == 1) ((RestrictInfo*)linitial(read))->norm_selec = Min(rows / residual / asked->rows, 1);
  explain_estimate(root, rel, own, size, residual);
  if (table->growth != 1) explain_growth(root, rel, table->growth);
}

static void rebuild_paths(PlannerInfo* root, RelOptInfo* rel) {
  rel->pathlist = NIL;
  rel->partial_pathlist = NIL;
  rel->ppilist = NIL;
  add_path(rel, create_seqscan_path(root, rel, rel->lateral_relids, 0));
  const int workers = rel->consider_parallel && rel->lateral_relids == NULL
                          ? compute_parallel_worker(rel, rel->pages, -1, max_parallel_workers_per_gather)
                          : 0;
  if (workers > 0) add_partial_path(rel, create_seqscan_path(root, rel, NULL, workers));
  create_index_paths(root, rel);
  create_tidscan_paths(root, rel);
}

/// Whether its paths are those that `rebuild_paths` makes.
static bool is_plain(PlannerInfo* root, RelOptInfo* rel) {
  const RangeTblEntry* entry = planner_rt_fetch(rel->relid, root);
  return entry->rtekind == RTE_RELATION && !entry->inh && entry->tablesample == NULL &&
         entry->relkind != RELKIND_FOREIGN_TABLE && !is_dummy_rel(rel);
}

void steer_scans(struct Steering* steering, RelOptInfo* built) {
  for (int index = 0; index < steering->exchange.table_count; ++index) steer_scan(steering, index);
  if (is_plain(steering->root, built)) rebuild_paths(steering->root, built);
}

void steer_lookups(struct Steering* steering, RelOptInfo* rel) {
  if (hash_search(steering->sizes, (const void*)&rel, HASH_FIND, NULL) == NULL || !is_plain(steering->root, rel))
    return;
  ListCell* cell;
  foreach (cell, rel->ppilist) {
    ParamPathInfo* lookup = lfirst(cell);
    lookup->ppi_rows = clamp_row_est(
        rel->rows * clauselist_selectivity(steering->root, lookup->ppi_clauses, (int)rel->relid, JOIN_INNER, NULL));
  }
  foreach (cell, rel->pathlist) {
    Path* path = lfirst(cell);
    if (path->param_info != NULL) path->rows = path->param_info->ppi_rows;
  }
}
