#include "query/estimate/group_figures.h"

#include <cmath>

namespace synopsis::core {
namespace {

using Kind = Measure::Kind;
using Groups = GroupedRows::Groups;

void add_figure(const Question& question, std::vector<Datum> key, Cell figure, Breakdown& out) {
  const uint64_t identity = group_identity(key, question.reader.catalog.seed);
  if (key.empty())
    out.elsewhere = std::move(figure);
  else
    out.groups.emplace(identity, Breakdown::Group{std::move(key), std::move(figure)});
}

/// Shows the figures an argument's values in the rows that fail only conditions on other columns.
void allow_for_failing_rows(const Question& question, const GroupedRows& rows, const TableExpr& argument,
                            ValueFigures& figures) {
  const Scan& scan = rows.source().join.tables[argument.table];
  const ColumnUses read = uses_of({argument.value});
  Exprs own = scan.conjuncts();
  const size_t on_others = std::erase_if(own, [&](const ExprPtr& condition) {
    return std::ranges::none_of(uses_of({condition}), [&](const auto& use) { return read.contains(use.first); });
  });
  if (on_others == 0 && !own.empty()) return;
  const SampledTable& table = question.reader.synopses.samples(question.select(scan));
  if (rows.rows()[argument.table].size() == table.entries()) return;
  Evaluator evaluator(question.reader.catalog.seed, question.reader.budget);
  SampledExpression values(table, argument.value, evaluator);
  SampledRows others;
  try {
    for (const SampledRow& row : passing_rows(table, own, evaluator)) {
      const Datum& value = values.at(row).value;
      if (value.is_number()) others.push_back({row.part, row.row, 0, value.number()});
    }
  } catch (const Error& error) {
    // The conditions may be what keeps the expression from failing. The rows before that one will do.
    if (error.code() != ErrorCode::bad_input) throw;
  }
  figures.allow_for(rows.rows(), argument.table, table, others);
}

}  // namespace

Breakdown by_group(const Question& question, const GroupedRows& rows,
                   const std::function<Cell(const JoinRows&)>& figure, bool reads_arguments) {
  Breakdown out;
  const auto figure_of = [&](const GroupedRows::Group& group) { return figure(group.rows); };
  for (auto& [key, cell] : rows.map(Groups::met, figure_of, reads_arguments))
    add_figure(question, std::move(key), std::move(cell), out);
  if (!rows.source().groups.empty()) out.elsewhere = figure(rows.no_rows());
  return out;
}

Breakdown by_size(const Question& question, const GroupedRows& rows, const GroupedRows::Sizes& sizes,
                  const std::function<Cell(const JoinRows&, const SampledSize&)>& figure, HashMap<double>* sampled) {
  Breakdown out;
  const auto figure_of = [&](const GroupedRows::Group& group) {
    const std::optional<SampledSize>& size = sizes.groups[group.index];
    return size ? figure(group.rows, *size) : Cell();
  };
  auto next = sizes.groups.begin();
  for (auto& [key, cell] : rows.map(Groups::possible, figure_of)) {
    const std::optional<SampledSize>& size = *next++;
    if (size && sampled != nullptr && !key.empty())
      (*sampled)[group_identity(key, question.reader.catalog.seed)] = std::round(size->total.entries());
    if (size) add_figure(question, std::move(key), std::move(cell), out);
  }
  if (!rows.source().groups.empty()) out.elsewhere = figure(rows.no_rows(), sizes.elsewhere);
  return out;
}

ValueFigures figures_of(const Question& question, const GroupedRows& rows) {
  const Source& source = rows.source();
  const auto integral = [](const TableExpr& factor) { return factor.value->type == ValueType::integer; };
  const bool whole_numbers = question.measure.kind == Kind::sum && std::ranges::all_of(source.arguments, integral);
  uint32_t valued = 0;
  for (const TableExpr& factor : source.arguments) valued |= 1U << factor.table;
  ValueFigures figures(rows.totals(), rows.rows(), valued, question.confidence, whole_numbers);
  for (const TableExpr& factor : source.arguments) {
    if (figures.shows_little(rows.rows(), factor.table)) allow_for_failing_rows(question, rows, factor, figures);
  }
  return figures;
}

}  // namespace synopsis::core
