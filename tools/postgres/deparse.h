#pragma once

// PostgreSQL's conditions as the warehouse's SQL, where the two mean the same.

#include <postgres.h>
// The rest needs that first.
#include <nodes/pathnodes.h>
#include <parser/parsetree.h>

/// The column that the expression is, but for casts that change nothing; or null.
Var* column_of(Node* expression);

/// Why the warehouse's values of the column are not PostgreSQL's, or null if they are.
const char* why_column_differs(PlannerInfo* root, Var* column);

/// Why the warehouse would compare these two otherwise than PostgreSQL, or null. The right one may be an array.
const char* why_types_differ(Node* left, Node* right);

/// The column, if the condition only tests it or compares it with constants; or null.
Var* compared_column(Node* clause);

/// The condition's text. If it returns null, `*obstacle` says why.
const char* deparse_condition(PlannerInfo* root, RelOptInfo* table, RestrictInfo* condition, const char** obstacle);
