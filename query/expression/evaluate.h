#pragma once

#include "engine/base/budget.h"
#include "query/expression/expression.h"

namespace synopsis::core {

/// Gives a row's cell in a column.
using RowReader = std::function<Cell(const ColumnRef&)>;

/// Evaluates expressions a row at a time, so that a branch that is not taken cannot fail.
class Evaluator {
 public:
  /// The seed is for comparing a key's hash with a value.
  Evaluator(uint64_t seed, const Budget& budget) : seed_(seed), budget_(budget) {}

  Cell evaluate(const Expr& expression, const RowReader& row);
  uint64_t seed() const { return seed_; }
  /// Counts work, and checks the budget now and then.
  void spend(size_t steps);

 private:
  Cell connective(const Expr& expression, const RowReader& row);
  Cell choose(const Expr& expression, const RowReader& row);
  Cell coalesce(const Expr& expression, const RowReader& row);
  Cell of_arguments(const Expr& expression, std::span<const Cell> arguments);
  Datum compare_values(const Comparison& comparison, const Datum& a, const Datum& b) const;
  Cell compare_cells(const Comparison& comparison, std::span<const Cell> sides) const;

  uint64_t seed_;
  const Budget& budget_;
  size_t steps_ = 0;
};

}  // namespace synopsis::core
