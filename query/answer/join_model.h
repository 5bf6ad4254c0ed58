#pragma once

#include "engine/families/count_sketch/sketch_join.h"
#include "query/answer/question.h"

namespace synopsis::core {

// The methods' raw results, without fallbacks. Each throws Missing if it lacks a synopsis.

JoinSum sample_sum(const Question& question, const JoinGraph& join);

struct SketchedJoin {
  SketchEstimate estimate;
  Params params;
  std::vector<double> rows;  ///< For each table, the rows that pass its filter and have no NULL key.
};
SketchedJoin sketch_join(const Question& question, const JoinGraph& join, const Params& params);

/// The fallback for when a method sees too little: the size that the join would have if its filters, and its different
/// keys, were independent. `rows` has each table's rows that pass its filter and have no NULL key.
double independent_join_size(const Question& question, const JoinGraph& join, std::span<const double> rows);

/// The share of a table's rows in which a key is not NULL.
double key_share(const Question& question, const TableRef& table, std::span<const std::string> key);

}  // namespace synopsis::core
