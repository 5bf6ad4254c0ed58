#pragma once

// From a plan to what the caller gets.

#include "query/rows/executor.h"
#include "synopsis/result.h"

namespace synopsis::core {

/// Gathers the rows of a plan's runs: one, or one for each partition of `for each`.
class ResultBuilder {
 public:
  ResultBuilder(const Plan& plan, double confidence);

  void add_run(Reader& reader, Executor& executor, const std::optional<std::string>& partition);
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

/// The partitions of a `for each`; without one, a single nothing.
std::vector<std::optional<std::string>> runs_of(const Snapshot& snapshot, Cache& cache, Budget& budget,
                                                const Plan& plan);
std::optional<Variable> variable_of(const Plan& plan, const std::optional<std::string>& partition);

Result run_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);
Result explain_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);

}  // namespace synopsis::core
