#include "tools/postgres/explain.h"

#include <executor/spi.h>
#include <funcapi.h>
#include <math.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <parser/parser.h>
#include <rewrite/rewriteManip.h>
#include <utils/builtins.h>
#include <utils/ruleutils.h>

enum Field {
  level_field,
  relations_field,
  part_field,
  source_field,
  rows_field,
  low_field,
  high_field,
  postgres_rows_field,
  note_field,
  field_count
};

struct Line {
  Datum values[field_count];
  bool nulls[field_count];
};

struct Explanation {
  ReturnSetInfo* result;
  MemoryContext memory;
  /// The query levels and the joins that have a line. The genetic search comes by the same join many times.
  List* roots;
  List* joins;
};

static struct Explanation* current;

bool explaining(void) { return current != NULL; }

static void set(struct Line* line, enum Field field, Datum value) {
  line->values[field] = value;
  line->nulls[field] = false;
}

static struct Line start_line(PlannerInfo* root, RelOptInfo* rel, const char* source) {
  struct Line line = {{0}, {0}};
  memset(line.nulls, true, sizeof line.nulls);
  StringInfoData names;
  initStringInfo(&names);
  for (int index = -1; (index = bms_next_member(rel->relids, index)) >= 0;)
    appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", planner_rt_fetch(index, root)->eref->aliasname);
  set(&line, level_field, Int32GetDatum((int32)root->query_level));
  set(&line, relations_field, CStringGetTextDatum(names.data));
  set(&line, source_field, CStringGetTextDatum(source));
  return line;
}

static void add_line(struct Line* line, const char* note) {
  if (note != NULL) set(line, note_field, CStringGetTextDatum(note));
  tuplestore_putvalues(current->result->setResult, current->result->setDesc, line->values, line->nulls);
}

static bool is_new(PlannerInfo* root, RelOptInfo* rel) {
  ListCell* seen_root;
  ListCell* seen_join;
  if (rel->reloptkind != RELOPT_JOINREL || root->join_rel_level != NULL) return true;
  forboth(seen_root, current->roots, seen_join, current->joins) {
    if (lfirst(seen_root) == root && bms_equal(lfirst(seen_join), rel->relids)) return false;
  }
  MemoryContext before = MemoryContextSwitchTo(current->memory);
  current->roots = lappend(current->roots, root);
  current->joins = lappend(current->joins, bms_copy(rel->relids));
  MemoryContextSwitchTo(before);
  return true;
}

void explain_rows(PlannerInfo* root, RelOptInfo* rel, const char* obstacle) {
  if (!explaining() || !is_new(root, rel)) return;
  struct Line line = start_line(root, rel, "postgres");
  set(&line, rows_field, Float8GetDatum(rel->rows));
  set(&line, postgres_rows_field, Float8GetDatum(rel->rows));
  add_line(&line, obstacle);
}

void explain_estimate(PlannerInfo* root, RelOptInfo* rel, double postgres_rows, const struct JoinSize* size,
                      double residual) {
  if (!explaining() || !is_new(root, rel)) return;
  const bool leans = trusted_rows(size, postgres_rows / residual) > size->estimate;
  struct Line line = start_line(root, rel, "synopsis");
  set(&line, rows_field, Float8GetDatum(rel->rows));
  set(&line, low_field, Float8GetDatum(rint(size->low * residual)));
  set(&line, high_field, Float8GetDatum(rint(size->high * residual)));
  set(&line, postgres_rows_field, Float8GetDatum(postgres_rows));
  const char* scaled = psprintf("times %.3g, for the parts that are PostgreSQL's", residual);
  add_line(&line, leans                        ? "the interval is wide, so it leans towards PostgreSQL's higher figure"
                  : fabs(residual - 1) > 0.005 ? scaled
                                               : NULL);
}

static void explain_part(PlannerInfo* root, RelOptInfo* table, const char* part, const char* obstacle) {
  struct Line line = start_line(root, table, "postgres");
  set(&line, part_field, CStringGetTextDatum(part));
  add_line(&line, obstacle);
}

void explain_growth(PlannerInfo* root, RelOptInfo* table, double growth) {
  if (explaining())
    explain_part(root, table, "its size", psprintf("it has %.3g times the rows that were loaded", growth));
}

/// Such nodes can be printed only with the finished plan at hand.
static bool needs_plan(Node* node, void* context) {
  if (node == NULL) return false;
  if (IsA(node, Param)) return ((Param*)node)->paramkind != PARAM_EXTERN;
  return IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || IsA(node, PlaceHolderVar) ||
         expression_tree_walker(node, needs_plan, context);
}

void explain_condition(PlannerInfo* root, RelOptInfo* table, Expr* condition, const char* obstacle) {
  if (!explaining()) return;
  const char* text = "a condition";
  if (!needs_plan((Node*)condition, NULL) && bms_is_subset(pull_varnos(root, (Node*)condition), table->relids)) {
    const RangeTblEntry* entry = planner_rt_fetch(table->relid, root);
    Node* alone = copyObjectImpl(condition);
    ChangeVarNodes(alone, (int)table->relid, 1, 0);
    text = deparse_expression(alone, deparse_context_for(entry->eref->aliasname, entry->relid), false, false);
  }
  explain_part(root, table, text, obstacle);
}

void explain_column(PlannerInfo* root, RelOptInfo* table, const char* column, const char* obstacle) {
  if (explaining()) explain_part(root, table, psprintf("the join on %s", quote_identifier(column)), obstacle);
}

PGDLLEXPORT Datum synopsis_explain(FunctionCallInfo fcinfo);
PG_FUNCTION_INFO_V1(synopsis_explain);

/// It goes through EXPLAIN, which checks the caller's rights and runs nothing.
Datum synopsis_explain(FunctionCallInfo fcinfo) {
  const char* query = text_to_cstring(PG_GETARG_TEXT_PP(0));
  if (list_length(raw_parser(query, RAW_PARSE_DEFAULT)) != 1)
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("synopsis_explain takes one statement"));
  InitMaterializedSRF(fcinfo, 0);
  struct Explanation explanation = {(ReturnSetInfo*)fcinfo->resultinfo, CurrentMemoryContext, NIL, NIL};
  struct Explanation* const outer = current;
  SPI_connect();
  current = &explanation;
  PG_TRY();
  { SPI_execute(psprintf("EXPLAIN (COSTS) %s", query), false, 0); }
  PG_FINALLY();
  { current = outer; }
  PG_END_TRY();
  SPI_finish();
  return (Datum)0;
}
