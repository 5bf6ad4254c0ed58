#include "query/choose/partition_column.h"

#include "engine/base/text.h"
#include "engine/families/families.h"
#include "engine/values/cell_test.h"
#include "query/expression/evaluate.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;

/// The column, if the expression reads just that one.
ExprPtr only_column(const ExprPtr& expression, const std::string& name) {
  const ColumnUses uses = uses_of({expression});
  const ExprPtr column = uses.size() == 1 ? uses.begin()->second.column : nullptr;
  return column && column->origin() != nullptr && column->origin()->folded == name && !column->is_list() ? column
                                                                                                         : nullptr;
}

bool is_moment(ValueType type) { return type == ValueType::date || type == ValueType::timestamp; }

/// Whether it goes only by the time that the column's cells mean, and not by their spelling.
bool reads_times(const Expr& expression) {
  if (expression.column() != nullptr) return is_moment(expression.type);
  const Expr* first = expression.arguments.empty() ? nullptr : expression.arguments[0].get();
  if (first != nullptr && first->origin() != nullptr && !is_moment(first->type)) {
    if (const Comparison* comparison = expression.comparison(); comparison != nullptr && comparison->by_test())
      return comparison->test->reads_only_times();
    return expression.op == Op::is_null ||
           ((expression.op == Op::cast || expression.op == Op::reading) && is_moment(expression.type));
  }
  return std::ranges::all_of(expression.arguments, [](const ExprPtr& each) { return reads_times(*each); });
}

/// A cell that covers the times in a span of the wall clock.
Cell times_in(const Span& rows, const Expr& column) {
  const ConventionsPtr& zone = column.origin()->zone;
  const auto at = [&](int64_t time) {
    return column.type == ValueType::date ? Datum::of_date(floor_divide(time, micros_per_day))
                                          : Datum::of_literal({Tag::timestamp, time, "", zone != nullptr}, zone);
  };
  Datum first = at(rows.from);
  Datum last = at(rows.to - 1);
  if (first.kind == Datum::Kind::timestamp && or_default(zone).zone.repeats(rows.from)) first.word -= micros_per_hour;
  return first == last ? Cell{first} : Cell::between(first, first, last);
}

/// Cells that together cover all that the partition has in its column.
std::vector<Cell> cells_in(const Provenance& provenance, const Expr& column) {
  const Coverage& coverage = provenance.coverage;
  const ConventionsPtr conventions = coverage.by_value && provenance.conventions.given()
                                         ? std::make_shared<Conventions>(provenance.conventions)
                                         : nullptr;
  std::vector<Cell> cells(coverage.nulls ? 1 : 0);
  for (const Literal& value : coverage.values)
    cells.push_back({Datum::of_cell({value.tag, value.word, value.text}, column.type, conventions)});
  for (size_t i = 0; !coverage.by_value && i < coverage.pieces.size(); ++i)
    cells.push_back(times_in(coverage.pieces[i].rows, column));
  return cells;
}

/// The longest unit throughout which a field of `extract` stays the same.
std::optional<CalendarUnit> unit_of_field(const std::string& field) {
  if (field == "quarter") return CalendarUnit::month;
  if (field == "isoyear") return CalendarUnit::week;
  if (field == "dow" || field == "isodow" || field == "doy") return CalendarUnit::day;
  return parse_calendar_unit(field);
}

/// Its value, if that is the same for all that the cell may be.
std::optional<Datum> settled(const Expr& expression, const Cell& cell) {
  const Budget unlimited;
  Evaluator evaluator(0, unlimited);
  const RowReader row = [&](const ColumnRef&) { return cell; };
  const Cell result = evaluator.evaluate(expression, row);
  if (result.exact() || (!result.may_be_null() && result.value == result.low() && result.value == result.high()))
    return result.value;
  if (cell.exact()) return std::nullopt;
  if (expression.op == Op::is_null && expression.arguments[0]->column() != nullptr) return Datum::of_boolean(false);
  if (expression.op == Op::in_list && expression.arguments[0]->column() != nullptr) {
    const auto outside = [&](const Datum& member) {
      return compare(likely_moment(member), cell.low()) < 0 || compare(likely_moment(member), cell.high()) > 0;
    };
    if (std::ranges::all_of(expression.members().values, outside)) return Datum::of_boolean(false);
  }
  if (expression.op != Op::call || std::get<const Function*>(expression.detail)->name != "extract" ||
      expression.arguments[0]->constant() == nullptr || expression.arguments[1]->type != ValueType::timestamp)
    return std::nullopt;
  const std::optional<CalendarUnit> unit = unit_of_field(fold(expression.arguments[0]->constant()->text));
  const Cell time = evaluator.evaluate(*expression.arguments[1], row);
  const bool same = unit && !time.low().is_null() && !time.high().is_null() &&
                    time.high().wall_clock() < Period(time.low().wall_clock(), *unit).span().to;
  return same ? std::optional(result.value) : std::nullopt;
}

std::optional<Datum> settled(const Expr& expression, std::span<const Cell> cells) {
  std::optional<Datum> value;
  try {
    for (const Cell& cell : cells) {
      const std::optional<Datum> next = settled(expression, cell);
      if (!next || value.value_or(*next) != *next) return std::nullopt;
      value = next;
    }
  } catch (const Error&) {
    return std::nullopt;  // Other conditions may keep every such row from it.
  }
  return value;
}

/// The share of a partition's time, or of its values, that passes conditions on its column alone.
double passing_share(const Exprs& conditions, const PartitionRef& partition) {
  constexpr int64_t points = 240;
  const ExprPtr all = make_condition(Op::all, conditions);
  const Coverage& coverage = partition.coverage();
  const ExprPtr column = only_column(all, coverage.column);
  if (!column || !(coverage.by_value || reads_times(*all))) return 0.5;
  std::vector<Cell> cells = coverage.by_value ? cells_in(*partition.provenance, *column) : std::vector<Cell>();
  for (size_t i = 0; !coverage.by_value && i < coverage.pieces.size(); ++i) {
    const Span& rows = coverage.pieces[i].rows;
    for (int64_t point = 0; point < points; ++point) {
      const int64_t time = rows.from + (rows.to - rows.from) / (2 * points) * (2 * point + 1);
      cells.push_back(times_in({time, time + 1}, *column));
    }
  }
  const auto passes = [&](const Cell& cell) { return settled(*all, {&cell, 1}).value_or(Datum()).is_true(); };
  return (static_cast<double>(std::ranges::count_if(cells, passes)) + 0.5) / static_cast<double>(cells.size() + 1);
}

/// Some partitions, and the conditions that some of them may fail.
struct Kept {
  Found found;
  std::vector<bool> needed;

  void add(const CutPartition& each, const std::vector<bool>& open) {
    each.share == 1 ? found.whole.push_back(each.partition) : found.cut.push_back(each);
    std::transform(open.begin(), open.end(), needed.begin(), needed.begin(), std::logical_or<>());
  }
  Scan scan(const Scan& original, const Exprs& conjuncts) const {
    Exprs conditions;
    for (size_t i = 0; i < conjuncts.size(); ++i) {
      if (needed[i]) conditions.push_back(conjuncts[i]);
    }
    Scan out = original.with_conditions(std::move(conditions));
    out.selection = std::make_shared<Selection>(original.table, found);
    return out;
  }
};

}  // namespace

bool reads_partition_column(const ExprPtr& expression, const Selection& selection) {
  return !selection.split_by.empty() && std::ranges::any_of(uses_of({expression}), [&](const auto& use) {
    return selection.split_by.contains(use.second.column->origin()->folded);
  });
}

ExprPtr within(const ExprPtr& expression, const PartitionRef& partition) {
  const Coverage& coverage = partition.coverage();
  return rewrite(expression, [&](const ExprPtr& part) -> ExprPtr {
    const ExprPtr column = only_column(part, coverage.column);
    if (!column || !(coverage.by_value || reads_times(*part))) return nullptr;
    std::optional<Datum> value = settled(*part, cells_in(*partition.provenance, *column));
    return value ? make_constant(std::move(*value), part->type) : nullptr;
  });
}

std::optional<Datum> group_within(Reader& reader, const ExprPtr& group, const TablePtr& table,
                                  const PartitionPtr& partition) {
  if (const ExprPtr known = within(group, *partition); known->constant() != nullptr) return *known->constant();
  const Coverage& coverage = partition->coverage();
  if (group->origin() == nullptr || !only_column(group, coverage.column) || coverage.by_value) return std::nullopt;
  const std::vector<Cell> cells = cells_in(*partition->provenance, *group);
  if (cells.size() != 1 || !cells[0].exact()) return std::nullopt;
  if (cells[0].value.is_null()) return Datum();
  // Only a sample knows how the time was written.
  const Selection alone(table, {{partition}, {}, {}});
  if (group->origin()->info.filter && alone.has(Spec{Method::sample}) && !alone.partitions.empty()) {
    const SampledPart& part = reader.synopses.samples(alone).parts[0];
    const Values* values = part.data().filter(coverage.column);
    if (values != nullptr && values->size() > 0) return Datum::of_cell(values->cell(0), group->type, part.conventions);
  }
  if (group->type == ValueType::integer) return std::nullopt;
  const int64_t time = cells[0].value.wall_clock();
  return Datum::of_text(time % micros_per_day == 0 ? date_text(time / micros_per_day) : timestamp_text(time));
}

Narrowed narrow(const Scan& scan, const Selection& selection) {
  const Exprs conjuncts = scan.conjuncts();
  std::vector<bool> reads;
  std::vector<bool> reads_only;
  for (const ExprPtr& conjunct : conjuncts) {
    reads.push_back(reads_partition_column(conjunct, selection));
    reads_only.push_back(reads.back() && uses_of({conjunct}).size() == 1);
  }
  if (std::ranges::count(reads, true) == 0) return {scan, std::nullopt, scan};
  Kept all = {{}, std::vector<bool>(conjuncts.size())};
  Kept inside = all;
  Kept edge = all;
  Kept by_shares = all;
  const auto sort_in = [&](const CutPartition& each) {
    std::vector<bool> open(conjuncts.size(), true);
    std::vector<bool> others = open;
    Exprs cutting;
    for (size_t i = 0; i < conjuncts.size(); ++i) {
      const ExprPtr known = reads[i] ? within(conjuncts[i], *each.partition) : conjuncts[i];
      if (reads[i] && known->constant() != nullptr && !known->constant()->is_true()) return;
      open[i] = !reads[i] || known->constant() == nullptr;
      others[i] = open[i] && !reads_only[i];
      if (open[i] && reads_only[i]) cutting.push_back(conjuncts[i]);
    }
    all.add(each, open);
    (cutting.empty() ? inside : edge).add(each, open);
    by_shares.add({each.partition, each.share * (cutting.empty() ? 1 : passing_share(cutting, *each.partition))},
                  others);
  };
  for (const PartitionPtr& partition : selection.partitions) sort_in({partition, 1});
  std::ranges::for_each(selection.cut, sort_in);
  Narrowed out = {all.scan(scan, conjuncts)};
  const bool cuts = !edge.found.whole.empty() || !edge.found.cut.empty();
  if (cuts) out.inside_and_edge = {inside.scan(scan, conjuncts), edge.scan(scan, conjuncts)};
  out.by_shares = cuts ? by_shares.scan(scan, conjuncts) : out.all;
  return out;
}

}  // namespace synopsis::core
