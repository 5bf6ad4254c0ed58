#pragma once

// What the extension knows while one query level is planned. A subquery that is planned apart has its own.

#include <postgres.h>
// The rest needs that first.
#include <nodes/pathnodes.h>
#include <parser/parsetree.h>
#include <utils/hsearch.h>

#include "tools/postgres/bridge.h"

#define MOST_TABLES 32

/// A table of the request. It has the same index as its AskedTable.
struct Table {
  RelOptInfo* rel;
  List* asked;    ///< The RestrictInfos that were sent, in their order.
  List* unread;   ///< Those that were not, and after the answer, those that the warehouse left out.
  double growth;  ///< Its rows now, over its rows in the warehouse.
};

struct Equality {
  EquivalenceClass* members;
  uint32 tables;  ///< Whose columns the warehouse has joined.
  uint32 unique;  ///< In which no value repeats.
};

/// What is known of a scan or a join.
struct Sized {
  RelOptInfo* rel;
  /// Its tables, if the warehouse has them all and it has only inner joins; else 0.
  uint32 tables;
  /// Its rows over the warehouse's: growth, and the selectivity of all that the warehouse has not read.
  double residual;
  int steered_joins;  ///< How many of its joins rest on the warehouse.
  List* pairs;        ///< The ways to make it that have been found.
};

/// One way to make a join. The left side is that of the join's kind.
struct Pair {
  RelOptInfo* left;
  RelOptInfo* right;
  SpecialJoinInfo kind;
  List* clauses;
};

enum JoinSearch {
  not_searching,
  finding_pairs,  ///< Paths are thrown away, once it is known which relations meet.
  genetic_search,
};

struct Steering {
  PlannerInfo* root;
  struct Exchange exchange;
  struct Table tables[MOST_TABLES];
  List* equalities;
  HTAB* sizes;  ///< Null unless the server has answered.
  enum JoinSearch search;
};

/// Null if the warehouse gave none.
const struct JoinSize* size_of(const struct Steering* steering, uint32 tables);
/// The equality that the clause comes from, if the warehouse has joined these two sets of tables by it; or null.
const struct Equality* equality_of(const struct Steering* steering, const RestrictInfo* clause, uint32 left,
                                   uint32 right);
/// One that is not known yet has no tables.
struct Sized* sized(struct Steering* steering, RelOptInfo* rel);

/// The warehouse's estimate, unless its interval is wide and PostgreSQL expects more. All are in the warehouse's rows.
double trusted_rows(const struct JoinSize* size, double postgres_rows);
