#include "tools/postgres/cheap.h"

#include <access/sysattr.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/selfuncs.h>

#include "tools/postgres/deparse.h"

List* children_of(PlannerInfo* root, RelOptInfo* parent) {
  List* children = NIL;
  ListCell* cell;
  foreach (cell, root->append_rel_list) {
    const AppendRelInfo* link = lfirst(cell);
    RelOptInfo* child = root->simple_rel_array[link->child_relid];
    if (link->parent_relid == parent->relid && child != NULL && !is_dummy_rel(child))
      children = lappend(children, child);
  }
  return children;
}

static bool leads_index(const RelOptInfo* rel, AttrNumber column) {
  ListCell* cell;
  foreach (cell, rel->indexlist) {
    if (((IndexOptInfo*)lfirst(cell))->indexkeys[0] == column) return true;
  }
  return false;
}

static double rows_alone(PlannerInfo* root, RelOptInfo* rel) {
  ListCell* cell;
  if (planner_rt_fetch(rel->relid, root)->inh) {
    double rows = 0;
    foreach (cell, children_of(root, rel)) rows += rows_alone(root, lfirst(cell));
    return rows;
  }
  List* indexed = NIL;
  foreach (cell, rel->baserestrictinfo) {
    RestrictInfo* condition = lfirst(cell);
    Bitmapset* columns = NULL;
    int column;
    pull_varattnos((Node*)condition->clause, rel->relid, &columns);
    if (bms_get_singleton_member(columns, &column) && leads_index(rel, column + FirstLowInvalidHeapAttributeNumber))
      indexed = lappend(indexed, condition);
  }
  return Max(rel->rows, rel->tuples * clauselist_selectivity(root, indexed, 0, JOIN_INNER, NULL));
}

/// Lowers what one side has to read to what it takes to look each of the other's rows up in an index.
static void look_up(PlannerInfo* root, Node* sought, Relids from, double* rows) {
  Var* column = column_of(sought);
  int other;
  if (column == NULL || !bms_get_singleton_member(from, &other) || other == column->varno) return;
  RelOptInfo* rel = root->simple_rel_array[column->varno];
  if (rows[other] >= rows[column->varno] || !leads_index(rel, column->varattno)) return;
  VariableStatData statistics;
  bool guessed;
  examine_variable(root, (Node*)column, 0, &statistics);
  const double per_value = rel->tuples / get_variable_numdistinct(&statistics, &guessed);
  ReleaseVariableStats(statistics);
  rows[column->varno] = Min(rows[column->varno], Max(rows[other], 1) * per_value);
}

static void look_up_once(PlannerInfo* root, double* rows) {
  ListCell* cell;
  foreach (cell, root->eq_classes) {
    List* members = NIL;
    ListCell* a;
    ListCell* b;
    foreach (a, ((EquivalenceClass*)lfirst(cell))->ec_members) {
      if (!((EquivalenceMember*)lfirst(a))->em_is_child) members = lappend(members, lfirst(a));
    }
    foreach (a, members) {
      foreach (b, members)
        look_up(root, (Node*)((EquivalenceMember*)lfirst(a))->em_expr, ((EquivalenceMember*)lfirst(b))->em_relids,
                rows);
    }
  }
  // Those of outer joins are in no class.
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    foreach (cell, root->simple_rel_array[index]->joininfo) {
      RestrictInfo* clause = lfirst(cell);
      if (!clause->can_join || clause->mergeopfamilies == NIL) continue;
      look_up(root, get_leftop(clause->clause), clause->right_relids, rows);
      look_up(root, get_rightop(clause->clause), clause->left_relids, rows);
    }
  }
}

double rows_to_read(PlannerInfo* root) {
  double* rows = palloc0(root->simple_rel_array_size * sizeof *rows);
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;)
    rows[index] = rows_alone(root, root->simple_rel_array[index]);
  double before = -1;
  for (int round = bms_num_members(root->all_baserels);; --round) {
    double sum = 0;
    for (int index = 0; index < root->simple_rel_array_size; ++index) sum += rows[index];
    if (round <= 1 || sum == before) return sum;
    before = sum;
    look_up_once(root, rows);
  }
}
