#pragma once

#include "engine/families/count_sketch/sketch_join.h"
#include "query/estimate/question.h"

namespace synopsis::core {

struct SketchedJoin {
  SketchEstimate estimate;
  Params params;
  std::vector<double> rows;  ///< For each table, the rows that pass its filter and have no NULL key.
};
/// The offer of the Count sketches for a join that is trackable.
Offer offer_sketches(const Question& question, const JoinGraph& join);
SketchedJoin sketch_join(const Question& question, const JoinGraph& join, const Params& params);

/// The fallback for when a method sees too little: the size that the join would have if its filters, and its different
/// keys, were independent. `rows` has each table's rows that pass its filter and have no NULL key.
double independent_join_size(const Question& question, const JoinGraph& join, std::span<const double> rows);

/// The share of a table's rows in which a key is not NULL.
double key_share(const Question& question, const Scan& table, std::span<const std::string> key);

}  // namespace synopsis::core
