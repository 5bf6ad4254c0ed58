#pragma once

#include "query/choose/aggregates.h"
#include "query/rows/row_table.h"

namespace synopsis::core {

/// Runs a plan once. An aggregation over stored rows is estimated by the methods. If they cannot, and the samples under
/// it are whole, it is computed from those row by row.
class Executor {
 public:
  Executor(Reader& reader, const Plan& plan, const ChoiceOptions& options);

  /// The plan's rows, with the columns that the expressions read. Throws if it cannot be answered.
  RowTable run(const Exprs& wanted);
  Workspace& workspace() { return work_; }
  const std::vector<Answered>& answered() { return estimator_.measures().answered(); }
  /// For every row.
  const std::vector<std::string>& notes() { return estimator_.measures().notes(); }
  /// The rows of the rare groups that the result leaves out.
  double remainder() const { return remainder_; }

 private:
  /// Each gives nothing, and sets the obstacle, if it cannot be answered.
  std::optional<RowTable> rows_of(const Node& node, const ColumnUses& wanted);
  std::optional<RowTable> scan(const Scan& scan, const ColumnUses& wanted);
  std::optional<RowTable> join(const Join& join, ColumnUses wanted);
  std::optional<RowTable> look_up(const Node& node, ColumnUses wanted);
  std::optional<RowTable> look_up_in_set(const Node& node, RowTable left);
  std::optional<RowTable> project(const Node& node, ColumnUses wanted);
  std::optional<RowTable> operate(const Node& node, const ColumnUses& wanted);
  std::optional<RowTable> aggregate(const Node& node, const ColumnUses& wanted);
  std::optional<RowTable> estimate(const Node& node);

  Reader& reader_;
  const Plan& plan_;
  ChoiceOptions options_;
  Workspace work_;
  AggregateEstimator estimator_;
  Obstacle obstacle_;
  double remainder_ = 0;
  bool wanted_rows_ = false;  ///< The obstacle is that some table's rows are not all there.
};

}  // namespace synopsis::core
