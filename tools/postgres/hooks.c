// The extension's entry, and its places in PostgreSQL's planner.

#include <postgres.h>
// The rest needs that first.
#include <access/parallel.h>
#include <fmgr.h>
#include <miscadmin.h>
#include <optimizer/geqo.h>
#include <optimizer/paths.h>
#include <optimizer/planner.h>

#include "tools/postgres/cheap.h"
#include "tools/postgres/explain.h"
#include "tools/postgres/joins.h"
#include "tools/postgres/request.h"
#include "tools/postgres/scans.h"
#include "tools/postgres/server.h"
#include "tools/postgres/settings.h"

PG_MODULE_MAGIC;

/// A statement that is being planned. Planning may call a function that plans another.
struct Statement {
  struct Statement* outer;
  List* steerings;
  double milliseconds_left;
};

static struct Statement* statement;

static planner_hook_type next_planner;
static set_rel_pathlist_hook_type next_scan_hook;
static set_join_pathlist_hook_type next_join_hook;
static join_search_hook_type next_join_search;

static PlannedStmt* plan_statement(Query* query, const char* text, int options, ParamListInfo parameters) {
  struct Statement own = {statement, NIL, statement != NULL ? statement->milliseconds_left : settings.timeout};
  PlannedStmt* volatile plan = NULL;
  const bool quick = set_quick_pass(false);
  statement = &own;
  PG_TRY();
  { plan = (next_planner != NULL ? next_planner : standard_planner)(query, text, options, parameters); }
  PG_FINALLY();
  {
    if (own.outer != NULL) own.outer->milliseconds_left = statement->milliseconds_left;
    statement = own.outer;
    set_quick_pass(quick);
  }
  PG_END_TRY();
  return plan;
}

static struct Steering* steering_of(PlannerInfo* root) {
  ListCell* cell;
  foreach (cell, statement == NULL ? NIL : statement->steerings) {
    if (((struct Steering*)lfirst(cell))->root == root) return lfirst(cell);
  }
  return NULL;
}

/// Null unless the server has answered for this query level.
static struct Steering* answered(PlannerInfo* root) {
  struct Steering* steering = steering_of(root);
  return steering != NULL && steering->sizes != NULL ? steering : NULL;
}

static const char* why_not_asked(PlannerInfo* root) {
  if (!settings.enabled) return "synopsis.enabled is off";
  if (*settings.server == '\0') return "synopsis.server is not set";
  if (IsParallelWorker()) return "a parallel worker plans it";
  if (rows_to_read(root) < settings.min_rows) return "the query has fewer rows to read than synopsis.min_rows";
  return why_left_alone();
}

/// By the time that the first relation has paths, all have their sizes.
static void start_steering(PlannerInfo* root, RelOptInfo* first) {
  struct Steering* steering = palloc0(sizeof *steering);
  steering->root = root;
  statement->steerings = lcons(steering, statement->steerings);
  const char* obstacle = why_not_asked(root);
  if (obstacle != NULL) {
    for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;)
      explain_rows(root, root->simple_rel_array[index], obstacle);
    return;
  }
  obstacle = make_request(steering) ? ask_server(&steering->exchange, &statement->milliseconds_left)
                                    : "there is no condition or join that the warehouse could read";
  if (obstacle != NULL) {
    for (int i = 0; i < steering->exchange.table_count; ++i) explain_rows(root, steering->tables[i].rel, obstacle);
    return;
  }
  take_answer(steering);
  steer_scans(steering, first);
}

static void after_scan_paths(PlannerInfo* root, RelOptInfo* rel, Index index, RangeTblEntry* entry) {
  if (statement != NULL && steering_of(root) == NULL) start_steering(root, rel);
  struct Steering* steering = answered(root);
  if (steering != NULL) steer_lookups(steering, rel);
  if (next_scan_hook != NULL) next_scan_hook(root, rel, index, entry);
}

static void after_join_paths(PlannerInfo* root, RelOptInfo* join, RelOptInfo* outer, RelOptInfo* inner, JoinType type,
                             JoinPathExtraData* extra) {
  struct Steering* steering = answered(root);
  if (steering != NULL) found_pair(steering, join, outer, inner, type, extra);
  if (next_join_hook != NULL && (steering == NULL || steering->search != finding_pairs))
    next_join_hook(root, join, outer, inner, type, extra);
}

/// Another extension's search is left as it is, and gets only the tables' rows.
static RelOptInfo* join_search(PlannerInfo* root, int levels, List* initial_rels) {
  if (next_join_search != NULL) return next_join_search(root, levels, initial_rels);
  struct Steering* steering = answered(root);
  if (!enable_geqo || levels < geqo_threshold)
    return steering != NULL ? search_joins(steering, levels, initial_rels)
                            : standard_join_search(root, levels, initial_rels);
  if (steering != NULL) steering->search = genetic_search;
  RelOptInfo* join = geqo(root, levels, initial_rels);
  if (steering != NULL) steering->search = not_searching;
  return join;
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
PGDLLEXPORT void _PG_init(void);

void _PG_init(void) {
  // NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
  define_settings();
  if (process_shared_preload_libraries_in_progress) share_failures();
  next_planner = planner_hook;
  planner_hook = plan_statement;
  next_scan_hook = set_rel_pathlist_hook;
  set_rel_pathlist_hook = after_scan_paths;
  next_join_hook = set_join_pathlist_hook;
  set_join_pathlist_hook = after_join_paths;
  next_join_search = join_search_hook;
  join_search_hook = join_search;
}
