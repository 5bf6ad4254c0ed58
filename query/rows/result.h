#pragma once

// From a plan to what the caller gets.

#include "query/rows/executor.h"
#include "query/rows/steps.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Gathers the rows of a plan's runs: one, or one for each step of `for each`.
class ResultBuilder {
 public:
  ResultBuilder(const Plan& plan, double confidence);

  /// `plan` is the step's own.
  void add_run(Reader& reader, Executor& executor, const Plan& plan, const Step& step);
  Result finish();

 private:
  struct Line {
    std::vector<Cell> cells;
    Answer answer;
  };
  ColumnType settled_type(size_t column, ColumnType declared) const;

  const Plan& plan_;
  double confidence_;
  std::vector<Line> lines_;
  Estimate without_rows_;  ///< For its notes, on the runs that gave no row.
};

Result run_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);
Result explain_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);

}  // namespace synopsis::core
