#include "tools/postgres/request.h"

#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/pg_class.h>
#include <catalog/pg_inherits.h>
#include <miscadmin.h>
#include <optimizer/paths.h>
#include <utils/acl.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
#include <utils/syscache.h>

#include "tools/postgres/deparse.h"
#include "tools/postgres/explain.h"

/// These keep a request within the server's limits.
#define MOST_COLUMNS 256
#define MOST_CONDITIONS 32
#define MOST_TABLE_BYTES (32 * 1024)
/// A column with more values than this share of its rows is taken for unique.
#define UNIQUE_SHARE 0.9

static const char* why_left_out(RangeTblEntry* entry) {
  if (entry->rtekind != RTE_RELATION || entry->relkind == RELKIND_FOREIGN_TABLE) return "it is no stored table";
  if (entry->relid < FirstNormalObjectId) return "it is a system catalog";
  if (entry->tablesample != NULL) return "it has TABLESAMPLE";
  HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(entry->relid));
  if (!HeapTupleIsValid(tuple)) return "it is no stored table";
  const FormData_pg_class* table = (Form_pg_class)GETSTRUCT(tuple);
  const bool secured = table->relrowsecurity || entry->securityQuals != NIL;
  const bool temporary = table->relpersistence == RELPERSISTENCE_TEMP;
  const bool only = table->relhassubclass && !entry->inh;
  ReleaseSysCache(tuple);
  if (secured) return "it is under row security";
  // An estimate would tell of rows and columns that a view or a grant hides.
  if (pg_class_aclcheck(entry->relid, GetUserId(), ACL_SELECT) != ACLCHECK_OK)
    return "this role may not read all of it";
  if (temporary) return "it is a temporary table";
  return only && find_inheritance_children(entry->relid, NoLock) != NIL ? "ONLY leaves out its children" : NULL;
}

static void add_table(struct Steering* steering, RelOptInfo* rel, Oid relation) {
  const int index = steering->exchange.table_count++;
  struct Table* table = &steering->tables[index];
  struct AskedTable* asked = &steering->exchange.tables[index];
  *table = (struct Table){.rel = rel, .growth = 1};
  *asked = (struct AskedTable){.schema = get_namespace_name(get_rel_namespace(relation)),
                               .name = get_rel_name(relation),
                               .conditions = palloc0(list_length(rel->baserestrictinfo) * sizeof *asked->conditions)};
  size_t bytes = 0;
  ListCell* cell;
  foreach (cell, rel->baserestrictinfo) {
    RestrictInfo* condition = lfirst(cell);
    if (condition->pseudoconstant) continue;
    const char* obstacle = NULL;
    const char* text = deparse_condition(steering->root, rel, condition, &obstacle);
    if (text != NULL && (asked->condition_count == MOST_CONDITIONS || bytes + strlen(text) > MOST_TABLE_BYTES))
      obstacle = "the table has too many conditions";
    if (obstacle != NULL) {
      table->unread = lappend(table->unread, condition);
      explain_condition(steering->root, rel, condition->clause, obstacle);
      continue;
    }
    bytes += strlen(text);
    asked->conditions[asked->condition_count++].text = text;
    table->asked = lappend(table->asked, condition);
  }
}

static int table_of(const struct Steering* steering, const Var* column) {
  for (int i = 0; i < steering->exchange.table_count; ++i) {
    if ((int)steering->tables[i].rel->relid == column->varno) return i;
  }
  return -1;
}

static bool is_unique(PlannerInfo* root, Var* column) {
  VariableStatData statistics;
  bool guessed;
  examine_variable(root, (Node*)column, 0, &statistics);
  const double values = get_variable_numdistinct(&statistics, &guessed);
  const bool unique = statistics.isunique || (!guessed && values >= UNIQUE_SHARE * statistics.rel->tuples);
  ReleaseVariableStats(statistics);
  return unique;
}

/// A class with a constant has become a condition on each of its tables, and joins nothing.
static void add_equality(struct Steering* steering, EquivalenceClass* members) {
  if (members->ec_has_const || members->ec_has_volatile || members->ec_broken || list_length(members->ec_members) < 2)
    return;
  struct Exchange* exchange = &steering->exchange;
  struct Equality equality = {members, 0, 0};
  const int first = exchange->column_count;
  Node* first_column = NULL;
  ListCell* cell;
  foreach (cell, members->ec_members) {
    EquivalenceMember* member = lfirst(cell);
    Var* column = member->em_is_child ? NULL : column_of((Node*)member->em_expr);
    const int table = column == NULL ? -1 : table_of(steering, column);
    if (table < 0 || (equality.tables >> table & 1) != 0 || exchange->column_count == MOST_COLUMNS) continue;
    const char* name = get_attname(planner_rt_fetch(column->varno, steering->root)->relid, column->varattno, false);
    const char* obstacle = why_column_differs(steering->root, column);
    if (obstacle == NULL && first_column != NULL) obstacle = why_types_differ(first_column, (Node*)column);
    // Under a cast, a column may be in two classes.
    for (int i = 0; i < first && obstacle == NULL; ++i) {
      if (exchange->columns[i].table == table && pg_strcasecmp(exchange->columns[i].name, name) == 0)
        obstacle = "it is joined in two ways";
    }
    if (obstacle != NULL) {
      explain_column(steering->root, steering->tables[table].rel, name, obstacle);
      continue;
    }
    if (first_column == NULL) first_column = (Node*)column;
    equality.tables |= 1U << table;
    if (is_unique(steering->root, column)) equality.unique |= 1U << table;
    exchange->columns[exchange->column_count++] =
        (struct AskedColumn){list_length(steering->equalities), table, name, NULL};
  }
  if (exchange->column_count - first < 2) {
    exchange->column_count = first;
    return;
  }
  steering->equalities = lappend(steering->equalities, memcpy(palloc(sizeof equality), &equality, sizeof equality));
}

bool make_request(struct Steering* steering) {
  PlannerInfo* root = steering->root;
  struct Exchange* exchange = &steering->exchange;
  exchange->tables = palloc(MOST_TABLES * sizeof *exchange->tables);
  exchange->columns = palloc(MOST_COLUMNS * sizeof *exchange->columns);
  bool conditions = false;
  for (int index = -1; (index = bms_next_member(root->all_baserels, index)) >= 0;) {
    RelOptInfo* rel = root->simple_rel_array[index];
    RangeTblEntry* entry = planner_rt_fetch(index, root);
    const char* obstacle = is_dummy_rel(rel)                      ? "it is known to have no rows"
                           : exchange->table_count == MOST_TABLES ? "the query has too many tables"
                                                                  : why_left_out(entry);
    if (obstacle != NULL) {
      explain_rows(root, rel, obstacle);
      continue;
    }
    add_table(steering, rel, entry->relid);
    conditions |= exchange->tables[exchange->table_count - 1].condition_count > 0;
  }
  ListCell* cell;
  foreach (cell, root->eq_classes) add_equality(steering, lfirst(cell));
  return conditions || exchange->column_count > 0;
}

void take_answer(struct Steering* steering) {
  const struct Exchange* exchange = &steering->exchange;
  for (int t = 0; t < exchange->table_count; ++t) {
    struct Table* table = &steering->tables[t];
    for (int c = 0; c < exchange->tables[t].condition_count && exchange->tables[t].obstacle == NULL; ++c) {
      const char* obstacle = exchange->tables[t].conditions[c].obstacle;
      if (obstacle == NULL) continue;
      RestrictInfo* condition = list_nth(table->asked, c);
      table->unread = lappend(table->unread, condition);
      explain_condition(steering->root, table->rel, condition->clause, obstacle);
    }
  }
  for (int c = 0; c < exchange->column_count; ++c) {
    const struct AskedColumn* column = &exchange->columns[c];
    if (column->obstacle == NULL) continue;
    ((struct Equality*)list_nth(steering->equalities, column->equality))->tables &= ~(1U << column->table);
    if (exchange->tables[column->table].obstacle == NULL)
      explain_column(steering->root, steering->tables[column->table].rel, column->name, column->obstacle);
  }
  HASHCTL layout = {.keysize = sizeof(RelOptInfo*), .entrysize = sizeof(struct Sized), .hcxt = CurrentMemoryContext};
  steering->sizes = hash_create("pg_synopsis sizes", 64, &layout, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}
