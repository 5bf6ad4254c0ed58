#include "tools/postgres/deparse.h"

#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/pg_statistic.h>
#include <catalog/pg_type.h>
#include <common/shortest_dec.h>
#include <common/string.h>
#include <float.h>
#include <math.h>
#include <mb/pg_wchar.h>
#include <miscadmin.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <pgtime.h>
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/datetime.h>
#include <utils/json.h>
#include <utils/lsyscache.h>
#include <utils/pg_locale.h>
#include <utils/selfuncs.h>

/// A longer condition costs more to send than its estimate is worth.
#define MOST_CONDITION_BYTES (32 * 1024)

struct Writer {
  PlannerInfo* root;
  RelOptInfo* table;
  StringInfoData text;
  const char* obstacle;
};

enum Kind { other_kind, number_kind, text_kind, time_kind, boolean_kind, label_kind };

static enum Kind kind_of(Oid type) {
  switch (type = getBaseType(type)) {
    case INT2OID:
    case INT4OID:
    case INT8OID:
    case FLOAT4OID:
    case FLOAT8OID:
    case NUMERICOID:
      return number_kind;
    case TEXTOID:
    case VARCHAROID:
    case BPCHAROID:
    case NAMEOID:
      return text_kind;
    case DATEOID:
    case TIMESTAMPOID:
    case TIMESTAMPTZOID:
      return time_kind;
    case BOOLOID:
      return boolean_kind;
    default:  // The warehouse has these as text, and so knows only which are equal.
      return type == UUIDOID || type_is_enum(type) ? label_kind : other_kind;
  }
}

static bool is_among(const char* name, const char* const* names) {
  while (*names != NULL && strcmp(name, *names) != 0) ++names;
  return *names != NULL;
}

static bool is_integer(Oid type) { return type == INT2OID || type == INT4OID || type == INT8OID; }

/// Whether it is a built-in cast that keeps every number, or text, as it is.
static bool widens(const FuncExpr* call) {
  const bool cast = call->funcformat == COERCE_IMPLICIT_CAST || call->funcformat == COERCE_EXPLICIT_CAST;
  if (!cast || call->funcid >= FirstGenbkiObjectId || list_length(call->args) != 1) return false;
  const Oid from = exprType(linitial(call->args));
  const Oid to = call->funcresulttype;
  if (kind_of(from) == text_kind) return to == TEXTOID;
  if (to == FLOAT8OID) return from == INT2OID || from == INT4OID || from == NUMERICOID;
  return is_integer(from) && (is_integer(to) || to == NUMERICOID);
}

/// A real is loaded as its shortest text, and that is another double unless it is as short as 0.5.
static bool is_exact_real(Node* operand) {
  if (!IsA(operand, Const) || ((Const*)operand)->constisnull || exprType(operand) != FLOAT8OID) return false;
  const double value = DatumGetFloat8(((Const*)operand)->constvalue);
  return fabs(value) <= FLT_MAX && strtod(float_to_shortest_decimal((float)value), NULL) == value &&
         (float)value == value;
}

const char* why_types_differ(Node* left, Node* right) {
  const Oid a = getBaseType(exprType(left));
  const Oid element = get_element_type(exprType(right));
  const Oid b = getBaseType(OidIsValid(element) ? element : exprType(right));
  long offset = 0;
  if ((a == TIMESTAMPTZOID) != (b == TIMESTAMPTZOID) &&
      (!pg_get_timezone_offset(session_timezone, &offset) || offset != 0))
    return "it goes by the session's time zone";
  if ((a == FLOAT4OID) != (b == FLOAT4OID) && !is_exact_real(a == FLOAT4OID ? right : left))
    return "the warehouse has a real by its digits, so it equals another number there";
  return NULL;
}

Var* column_of(Node* expression) {
  while (IsA(expression, RelabelType) || (IsA(expression, FuncExpr) && widens((FuncExpr*)expression)))
    expression =
        IsA(expression, RelabelType) ? (Node*)((RelabelType*)expression)->arg : linitial(((FuncExpr*)expression)->args);
  if (!IsA(expression, Var)) return NULL;
  Var* column = (Var*)expression;
  return column->varlevelsup == 0 && column->varattno > 0 ? column : NULL;
}

static bool often_empty(PlannerInfo* root, Var* column) {
  VariableStatData statistics;
  AttStatsSlot common;
  bool empty = false;
  examine_variable(root, (Node*)column, 0, &statistics);
  if (HeapTupleIsValid(statistics.statsTuple) &&
      get_attstatsslot(&common, statistics.statsTuple, STATISTIC_KIND_MCV, InvalidOid, ATTSTATSSLOT_VALUES)) {
    for (int i = 0; i < common.nvalues && !empty; ++i) {
      const char* value = TextDatumGetCString(common.values[i]);
      empty = value[getBaseType(column->vartype) == BPCHAROID ? strspn(value, " ") : 0] == '\0' ||
              strcmp(value, "\\N") == 0;
    }
    free_attstatsslot(&common);
  }
  ReleaseVariableStats(statistics);
  return empty;
}

const char* why_column_differs(PlannerInfo* root, Var* column) {
  const enum Kind kind = kind_of(column->vartype);
  if (kind == other_kind) return psprintf("the warehouse does not have the type %s", format_type_be(column->vartype));
  if (kind != text_kind || getBaseType(column->vartype) == NAMEOID) return NULL;
  if (OidIsValid(column->varcollid) && !get_collation_isdeterministic(column->varcollid))
    return "the column's collation takes different texts for equal";
  return often_empty(root, column) ? "the column has empty text or \\N, which is NULL in the warehouse" : NULL;
}

static bool refuse(struct Writer* out, const char* obstacle) {
  out->obstacle = obstacle;
  return false;
}

static bool write_text(struct Writer* out, const char* text) {
  appendStringInfoString(&out->text, text);
  return out->text.len <= MOST_CONDITION_BYTES || refuse(out, "the condition is too long");
}

static bool write_quoted(struct Writer* out, const char* text, char mark) {
  if (GetDatabaseEncoding() != PG_UTF8 && !pg_is_ascii(text)) return refuse(out, "the text is not in UTF-8");
  appendStringInfoChar(&out->text, mark);
  for (; *text != '\0' && out->text.len <= MOST_CONDITION_BYTES; ++text) {
    if (*text == mark) appendStringInfoChar(&out->text, mark);
    appendStringInfoChar(&out->text, *text);
  }
  appendStringInfoChar(&out->text, mark);
  return write_text(out, "");
}

static bool write_value(struct Writer* out, Datum value, bool null, Oid type) {
  if (null) return write_text(out, "NULL");
  type = getBaseType(type);
  const enum Kind kind = kind_of(type);
  if (kind == other_kind) return refuse(out, psprintf("the warehouse does not have the type %s", format_type_be(type)));
  if (kind == boolean_kind) return write_text(out, DatumGetBool(value) ? "true" : "false");
  if (kind == time_kind) {
    const int utc = 0;
    char time[MAXDATELEN + 1];
    return write_quoted(out, JsonEncodeDateTime(time, value, type, &utc), '\'');
  }
  Oid output;
  bool varlena;
  getTypeOutputInfo(type, &output, &varlena);
  // Their own output functions go by extra_float_digits.
  char* text = type == FLOAT8OID   ? double_to_shortest_decimal(DatumGetFloat8(value))
               : type == FLOAT4OID ? float_to_shortest_decimal(DatumGetFloat4(value))
                                   : OidOutputFunctionCall(output, value);
  if (kind == number_kind)
    return strpbrk(text, "NI") != NULL ? refuse(out, "a number is not finite")
                                       : write_text(out, psprintf("(%s)", text));
  for (size_t size = strlen(text); type == BPCHAROID && size > 0 && text[size - 1] == ' ';) text[--size] = '\0';
  if (*text == '\0' || strcmp(text, "\\N") == 0) return refuse(out, "empty text and \\N are NULL in the warehouse");
  return write_quoted(out, text, '\'');
}

static bool write_expression(struct Writer* out, Node* expression);

static bool write_list(struct Writer* out, List* expressions, const char* separator) {
  ListCell* cell;
  if (!write_text(out, "(")) return false;
  foreach (cell, expressions) {
    if ((foreach_current_index(cell) > 0 && !write_text(out, separator)) || !write_expression(out, lfirst(cell)))
      return false;
  }
  return write_text(out, ")");
}

static bool write_column(struct Writer* out, Var* column) {
  if (column->varno != (int)out->table->relid) return refuse(out, "it reads another table");
  if ((out->obstacle = why_column_differs(out->root, column)) != NULL) return false;
  const Oid table = planner_rt_fetch(out->table->relid, out->root)->relid;
  return write_quoted(out, get_attname(table, column->varattno, false), '"');
}

static bool write_operator(struct Writer* out, OpExpr* call) {
  static const char* const orderings[] = {"<", "<=", ">", ">=", NULL};
  static const char* const arithmetic[] = {"+", "-", "*", "/", "%", NULL};
  static const char* const patterns[] = {"~~", " LIKE ", "!~~", " NOT LIKE ", "~~*", " ILIKE ", "!~~*", " NOT ILIKE "};
  const char* name = get_opname(call->opno);
  const enum Kind kind = list_length(call->args) == 2 && call->opno < FirstGenbkiObjectId
                             ? kind_of(exprType(linitial(call->args)))
                             : other_kind;
  const Oid left = kind == other_kind ? InvalidOid : exprType(linitial(call->args));
  if (kind != other_kind && (out->obstacle = why_types_differ(linitial(call->args), lsecond(call->args))) != NULL)
    return false;
  // A pattern sees the blanks that pad a char(n), and the warehouse has none.
  for (size_t i = 0; kind == text_kind && left != BPCHAROID && i < lengthof(patterns); i += 2) {
    if (strcmp(name, patterns[i]) == 0) return write_list(out, call->args, patterns[i + 1]);
  }
  if (is_among(name, orderings) && (kind == label_kind || (kind == text_kind && !lc_collate_is_c(call->inputcollid))))
    return refuse(out, "the warehouse orders these values by their bytes");
  // The warehouse has a numeric as a double, which rounds otherwise. It would divide two doubles that were cast as
  // integers.
  const bool computes = kind == number_kind && is_among(name, arithmetic) &&
                        (is_integer(call->opresulttype) || (call->opresulttype == FLOAT8OID && *name != '/'));
  const bool known = strcmp(name, "=") == 0 || strcmp(name, "<>") == 0 || is_among(name, orderings) || computes;
  if (kind == other_kind || !known)
    return refuse(out, psprintf("the warehouse does not have the operator %s for these types", name));
  return write_list(out, call->args, psprintf(" %s ", name));
}

static bool write_members(struct Writer* out, ScalarArrayOpExpr* test) {
  Node* list = lsecond(test->args);
  if (test->opno >= FirstGenbkiObjectId || strcmp(get_opname(test->opno), test->useOr ? "=" : "<>") != 0 ||
      !IsA(list, Const) || ((Const*)list)->constisnull)
    return refuse(out, "it is no IN or NOT IN with constants");
  if ((out->obstacle = why_types_differ(linitial(test->args), list)) != NULL) return false;
  ArrayType* array = DatumGetArrayTypeP(((Const*)list)->constvalue);
  if (!write_text(out, "(") || !write_expression(out, linitial(test->args)) ||
      !write_text(out, test->useOr ? " IN (" : " NOT IN ("))
    return false;
  ArrayIterator members = array_create_iterator(array, 0, NULL);
  Datum value;
  bool null;
  int count = 0;
  while (array_iterate(members, &value, &null)) {
    if ((count++ > 0 && !write_text(out, ", ")) || !write_value(out, value, null, ARR_ELEMTYPE(array))) return false;
  }
  return count > 0 ? write_text(out, "))") : refuse(out, "the list is empty");
}

static bool write_call(struct Writer* out, FuncExpr* call) {
  static const char* const functions[] = {"abs",        "floor",     "ceil",       "lower",   "upper",
                                          "length",     "left",      "strpos",     "right",   "date",
                                          "date_trunc", "date_part", "split_part", "extract", NULL};
  if (widens(call)) return write_expression(out, linitial(call->args));
  const char* name = get_func_name(call->funcid);
  // One that is only stable goes by the session's time zone.
  if (call->funcid >= FirstGenbkiObjectId || !is_among(name, functions) || func_volatile(call->funcid) != 'i')
    return refuse(out, psprintf("the warehouse does not have this function %s", name));
  return write_text(out, strcmp(name, "extract") == 0 ? "date_part" : name) && write_list(out, call->args, ", ");
}

static bool write_test(struct Writer* out, Expr* argument, const char* test) {
  return write_text(out, "(") && write_expression(out, (Node*)argument) && write_text(out, test) &&
         write_text(out, ")");
}

static bool write_expression(struct Writer* out, Node* expression) {
  // In the order of BoolTestType.
  static const char* const truths[] = {" IS TRUE",      " IS NOT TRUE", " IS FALSE",
                                       " IS NOT FALSE", " IS NULL",     " IS NOT NULL"};
  check_stack_depth();
  Var* column = column_of(expression);
  if (column != NULL) return write_column(out, column);
  switch (nodeTag(expression)) {
    case T_Const: {
      const Const* constant = (Const*)expression;
      return write_value(out, constant->constvalue, constant->constisnull, constant->consttype);
    }
    case T_RelabelType:
      return write_expression(out, (Node*)((RelabelType*)expression)->arg);
    case T_OpExpr:
      return write_operator(out, (OpExpr*)expression);
    case T_ScalarArrayOpExpr:
      return write_members(out, (ScalarArrayOpExpr*)expression);
    case T_FuncExpr:
      return write_call(out, (FuncExpr*)expression);
    case T_CoalesceExpr:
      return write_text(out, "coalesce") && write_list(out, ((CoalesceExpr*)expression)->args, ", ");
    case T_BoolExpr: {
      BoolExpr* logic = (BoolExpr*)expression;
      if (logic->boolop != NOT_EXPR) return write_list(out, logic->args, logic->boolop == AND_EXPR ? " AND " : " OR ");
      return write_text(out, "(NOT ") && write_list(out, logic->args, "") && write_text(out, ")");
    }
    case T_NullTest: {
      NullTest* test = (NullTest*)expression;
      return write_test(out, test->arg, test->nulltesttype == IS_NULL ? " IS NULL" : " IS NOT NULL");
    }
    case T_BooleanTest:
      return write_test(out, ((BooleanTest*)expression)->arg, truths[((BooleanTest*)expression)->booltesttype]);
    case T_Param:
      return refuse(out, "it has a parameter whose value is not known yet");
    case T_SubPlan:
    case T_AlternativeSubPlan:
      return refuse(out, "it has a subquery");
    default:
      return refuse(out, "the warehouse does not have this kind of expression");
  }
}

Var* compared_column(Node* clause) {
  if (IsA(clause, NullTest)) return column_of((Node*)((NullTest*)clause)->arg);
  const bool in_list = IsA(clause, ScalarArrayOpExpr);
  if (!in_list && !is_opclause(clause))
    return column_of(is_notclause(clause) ? (Node*)get_notclausearg(clause) : clause);
  List* operands = in_list ? ((ScalarArrayOpExpr*)clause)->args : ((OpExpr*)clause)->args;
  const Oid operator_id = in_list ? ((ScalarArrayOpExpr*)clause)->opno : ((OpExpr*)clause)->opno;
  if (list_length(operands) != 2 || operator_id >= FirstGenbkiObjectId || !OidIsValid(get_oprrest(operator_id)))
    return NULL;
  if (!contain_var_clause(lsecond(operands))) return column_of(linitial(operands));
  return in_list || contain_var_clause(linitial(operands)) ? NULL : column_of(lsecond(operands));
}

const char* deparse_condition(PlannerInfo* root, RelOptInfo* table, RestrictInfo* condition, const char** obstacle) {
  struct Writer out = {root, table, {0}, NULL};
  initStringInfo(&out.text);
  // Working out a stable function could fail, where running the query would never have called it. So that is done
  // only in a plain comparison with a column, for which PostgreSQL's own estimate has done it too.
  Node* clause = (Node*)condition->clause;
  const bool written =
      write_expression(&out, compared_column(clause) != NULL ? estimate_expression_value(root, clause) : clause);
  *obstacle = out.obstacle;
  return written ? out.text.data : NULL;
}
