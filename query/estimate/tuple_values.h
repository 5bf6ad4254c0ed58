#pragma once

// Conditions and expressions on the tuples of a projection, from the values that its two sides keep.

#include "engine/families/pairs/project.h"
#include "query/estimate/question.h"
#include "query/expression/evaluate.h"
#include "query/plan/projected_join.h"

namespace synopsis::core {

class TupleValues {
 public:
  /// The cells must have the columns that are read. All arguments must outlive it.
  TupleValues(const Question& question, const ProjectedJoin& join, std::array<const PartCells*, 2> cells);

  /// `parts` has the tuple's part of each side that the expression reads.
  Cell evaluate(const ExprPtr& expression, std::array<uint64_t, 2> parts);
  /// Whether a part passes its side's late conditions.
  const Weight& passes(size_t side, uint64_t part);

  /// Leaves the tuples that are likely to pass all late conditions, and puts those in doubt that may not.
  void filter(Projected& tuples);

 private:
  Weight passes(const Exprs& conditions, std::array<uint64_t, 2> parts);
  Weight passes(std::array<uint64_t, 2> parts);
  std::pair<const Values*, size_t> cell_of(size_t side, const std::string& column, uint64_t part) const;

  const ProjectedJoin& join_;
  std::array<const PartCells*, 2> cells_;
  std::array<ConventionsPtr, 2> conventions_;
  Evaluator evaluator_;
  std::map<ColumnId, ValueType> types_;
  std::array<HashMap<std::optional<Weight>>, 2> passing_;
  std::string doubt_;
};

/// A tuple's two parts, from its hash and the left one.
inline std::array<uint64_t, 2> parts_of(uint64_t hash, uint64_t left) {
  return {left, (hash - left) & whole_threshold};
}

/// The tuples at some ascending places among the seen and among the open ones.
Projected subset(const Projected& all, std::span<const uint32_t> seen, std::span<const uint32_t> open,
                 double scale = 1);

}  // namespace synopsis::core
