#pragma once

// From a plan to what the caller gets.

#include "query/rows/executor.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Gathers the rows of a plan's runs: one, or one for each step of `for each`.
class ResultBuilder {
 public:
  ResultBuilder(const Plan& plan, double confidence);

  void add_run(Reader& reader, Executor& executor, const Variables& variables);
  Result finish();

 private:
  struct Line {
    std::vector<Cell> cells;
    Answer answer;
  };
  ColumnType settled_type(size_t column, ColumnType declared) const;

  const Plan& plan_;
  double confidence_;
  Exprs wanted_;  ///< The outputs, and then the first aggregate and the first group where there are any.
  std::vector<Line> lines_;
  std::vector<std::string> notes_without_rows_;
};

/// The values of the variables in each step of `for each`. Without it there is one step.
std::vector<Variables> runs_of(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan);

Result run_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);
Result explain_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);

}  // namespace synopsis::core
