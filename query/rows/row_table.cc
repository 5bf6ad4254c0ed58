#include "query/rows/row_table.h"

#include "engine/base/limits.h"
#include "query/estimate/breakdown.h"

namespace synopsis::core {

void RowTable::add_columns(const RowTable& other) {
  for (const auto& [id, position] : other.positions_) positions_.emplace(id, width_ + position);
  width_ += other.width_;
}

bool RowTable::has_all(const ExprPtr& expression) const {
  const ColumnUses uses = uses_of({expression});
  return std::all_of(uses.begin(), uses.end(), [&](const auto& use) { return has(use.first); });
}

void RowTable::add(Row row, Budget& budget) {
  if (row.weight.never()) return;
  if (rows_.size() == limits::working_rows) {
    fail(
        ErrorCode::over_limit,
        "a step of this query goes row by row, and may hold at most {} rows; add a filter, or join by equalities alone",
        limits::working_rows);
  }
  size_t bytes = sizeof row + row.cells.size() * sizeof(Cell);
  for (const Cell& cell : row.cells) bytes += cell.value.text.size();
  budget.keep(bytes);
  rows_.push_back(std::move(row));
}

Cell Workspace::evaluate(const ExprPtr& expression, const RowTable& table, const Row& row) {
  return evaluator.evaluate(*expression, [&](const ColumnRef& column) { return table.cell(row, column.id); });
}

std::vector<Cell> Workspace::evaluate(const Exprs& expressions, const RowTable& table, const Row& row) {
  std::vector<Cell> cells;
  for (const ExprPtr& expression : expressions) cells.push_back(evaluate(expression, table, row));
  return cells;
}

uint64_t Workspace::identity(std::span<const Cell> cells) const {
  uint64_t group = extend_group(0, 0);
  for (const Cell& cell : cells) {
    // A whole number is the same whether it is held as an integer or as a real.
    const auto whole =
        cell.value.kind == Datum::Kind::real && !cell.exact() ? convert(cell.value, ValueType::integer) : std::nullopt;
    group = extend_group(group, core::identity(whole.value_or(cell.value), evaluator.seed()));
  }
  return group;
}

}  // namespace synopsis::core
