#pragma once

// The rows of synopsis_explain(). Outside that function, these do nothing.

#include "tools/postgres/steering.h"

bool explaining(void);

/// A relation whose rows are PostgreSQL's, and why.
void explain_rows(PlannerInfo* root, RelOptInfo* rel, const char* obstacle);
/// A relation that has its rows from the warehouse. `postgres_rows` are those that it had before.
void explain_estimate(PlannerInfo* root, RelOptInfo* rel, double postgres_rows, const struct JoinSize* size,
                      double residual);

void explain_growth(PlannerInfo* root, RelOptInfo* table, double growth);

/// A condition or a join column that keeps PostgreSQL's selectivity, and why.
void explain_condition(PlannerInfo* root, RelOptInfo* table, Expr* condition, const char* obstacle);
void explain_column(PlannerInfo* root, RelOptInfo* table, const char* column, const char* obstacle);
