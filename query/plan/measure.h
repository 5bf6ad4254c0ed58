#pragma once

// What the methods are asked. An aggregate over stored rows is made of measures, each of one inner join or of sets.

#include "query/plan/set.h"

namespace synopsis::core {

/// An expression on one table of a join.
struct TableExpr {
  size_t table = 0;
  ExprPtr value;
};

/// The rows of an acyclic inner join, with what is computed of each.
struct Source {
  std::shared_ptr<const BoundJoin> bound;
  JoinGraph join;
  std::vector<TableExpr> groups{};
  /// The factors of a sum, or the values to count or to take the extreme of. A row with a NULL among them is left out.
  std::vector<TableExpr> arguments{};
};

/// The values of its arguments. Null unless those are stored columns.
SetPtr set_of_arguments(const Source& source);

struct Measure {
  enum class Kind { rows, distinct, jaccard, containment, sum, average, minimum, maximum };

  Kind kind = Kind::rows;
  /// One, but any number for `distinct`. With `sets` too, the two say the same, and a method takes what suits it.
  std::vector<Source> sources{};
  std::vector<SetPtr> sets{};

  bool grouped() const { return !sources.empty() && !sources[0].groups.empty(); }
  Measure as(Kind other) const { return {other, sources, sets}; }
  /// The join, if the measure is no more than its size.
  const JoinGraph* join_size() const {
    const bool plain =
        kind == Kind::rows && !sources.empty() && sources[0].groups.empty() && sources[0].arguments.empty();
    return plain ? &sources[0].join : nullptr;
  }
};

struct Branch;

/// Open if the branches have any row, or else if they have none. NOT IN, for one, passes nothing if its subquery has a
/// NULL.
struct Gate {
  bool wants_rows = false;
  std::vector<Branch> branches;
  int64_t least = 1;  ///< Fewer rows than this are taken as none.
};

/// A measure that counts only if all its gates are open.
struct Branch {
  Measure measure;
  std::vector<Gate> gates{};
};

/// Branches whose rows are taken together.
struct Summand {
  std::vector<Branch> branches;
  bool at_most_one = false;         ///< Their rows count as one, as those of a NULL do under DISTINCT.
  std::optional<Datum> constant{};  ///< The aggregate's argument is this in every row, so only the rows are measured.
};

enum class AggregateKind { count, count_distinct, sum, average, minimum, maximum, jaccard, containment };

/// How an aggregation is answered from synopses.
struct Estimation {
  struct Aggregate {
    AggregateKind kind = AggregateKind::count;
    std::vector<Summand> summands{};
    Reading reading = Reading::plain;  ///< Of the values, for an extreme.
  };
  std::vector<Aggregate> aggregates;
  /// With groups: the aggregate that counts all rows, and so tells which groups there are.
  size_t all_rows = 0;
  /// A count of distinct values that tells it in its place, if that comes from a tracked projection.
  std::optional<size_t> all_values{};
  /// The above is right only if these are open.
  std::vector<Gate> requirements{};
};

/// Visits the measures of all aggregates, gates and requirements.
void visit_measures(const Estimation& estimation, const std::function<void(const Measure&)>& visit);

}  // namespace synopsis::core
