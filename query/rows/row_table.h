#pragma once

// Rows in memory: the groups that were estimated, and the rows of whole samples. Every step on them follows SQL where
// the cells are exact, and carries intervals through where they are not.

#include "query/expression/evaluate.h"
#include "query/plan/plan.h"

namespace synopsis::core {

struct Row {
  std::vector<Cell> cells;
  Weight weight{};
  /// It stands for the groups that a sample may have missed. Such a row, and any other whose weight has the value 0, is
  /// never shown, but widens what is computed of it.
  bool unseen = false;
};

class RowTable {
 public:
  void add_column(ColumnId id) { positions_.emplace(id, width_++); }
  /// Those of another, after its own.
  void add_columns(const RowTable& other);
  size_t width() const { return width_; }
  bool has(ColumnId id) const { return positions_.contains(id); }
  bool has_all(const ExprPtr& expression) const;
  const Cell& cell(const Row& row, ColumnId id) const { return row.cells[positions_.at(id)]; }

  const std::vector<Row>& rows() const { return rows_; }
  std::vector<Row>& rows() { return rows_; }
  /// Drops a row that is certainly not there. Refuses more rows than may be held.
  void add(Row row, Budget& budget);

 private:
  std::map<ColumnId, size_t> positions_;
  size_t width_ = 0;
  std::vector<Row> rows_;
};

/// What every step needs.
struct Workspace {
  Evaluator evaluator;
  Budget& budget;
  double confidence;  ///< Of each estimated cell by itself.

  Cell evaluate(const ExprPtr& expression, const RowTable& table, const Row& row);
  std::vector<Cell> evaluate(const Exprs& expressions, const RowTable& table, const Row& row);
  /// Equal for cells that GROUP BY puts together.
  uint64_t identity(std::span<const Cell> cells) const;
};

inline bool all_exact(std::span<const Cell> cells) {
  return std::all_of(cells.begin(), cells.end(), std::mem_fn(&Cell::exact));
}

// joins.cc
RowTable join_rows(Workspace& work, std::vector<RowTable> inputs, Exprs conditions);
RowTable look_up_rows(Workspace& work, const Node& node, RowTable left, const RowTable& right);

// grouping.cc
RowTable aggregate_rows(Workspace& work, const Node& node, const RowTable& input, const ColumnUses& wanted);
/// Each input has the operation's columns, in order.
RowTable combine_rows(Workspace& work, SetOp op, std::vector<RowTable> inputs);
/// By their first cells, as groups come when no order is asked for.
void sort_groups(RowTable& table, size_t keys);

// ordering.cc
RowTable order_rows(Workspace& work, const OrderAndLimit& order, RowTable input);

}  // namespace synopsis::core
