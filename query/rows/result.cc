#include "query/rows/result.h"

#include <cmath>

#include "engine/base/limits.h"
#include "query/expression/public_values.h"

namespace synopsis::core {
namespace {

constexpr std::string_view unseen_note = "rare values that are not in the sample have no row here";

double as_number(const Datum& datum, double missing) {
  const Datum number = read_as(datum, Reading::natural);
  return number.is_number() ? number.number() : missing;
}

/// What is said of every row about those that are not shown.
std::vector<std::string> notes_on_hidden(const RowTable& table, double remainder) {
  bool doubtful = false;
  bool unseen = false;
  for (const Row& row : table.rows()) {
    if (row.weight.value == 0 && row.weight.high > 0) (row.unseen ? unseen : doubtful) = true;
  }
  std::vector<std::string> notes;
  if (remainder > 0) {
    notes.push_back(
        fmt::format("the remainder is about {:.0f} rows, whose values are too rare to have a row here", remainder));
  } else if (unseen) {
    notes.emplace_back(unseen_note);
  }
  if (doubtful) notes.emplace_back("going by their intervals, rows that are not shown may belong here");
  return notes;
}

/// The outputs, and then the first aggregate and the first group where there are any.
Exprs wanted_of(const Plan& plan) {
  Exprs wanted;
  for (const Plan::Output& output : plan.outputs) wanted.push_back(output.value);
  for (const ExprPtr& described : {plan.first_aggregate, plan.first_group})
    wanted.push_back(described ? described : make_constant({}, ValueType::unknown));
  return wanted;
}

}  // namespace

ResultBuilder::ResultBuilder(const Plan& plan, double confidence) : plan_(plan), confidence_(confidence) {}

void ResultBuilder::add_run(Reader& reader, Executor& executor, const Plan& plan, const Step& step) {
  const std::vector<std::string> values = step.values();
  const Exprs wanted = wanted_of(plan);
  const RowTable table = executor.run(wanted);
  Estimate common = {.notes = reader.selections.notes()};
  for (const std::string& note : executor.notes()) common.note(note);
  for (const std::string& note : step.notes) common.note(note);
  const std::vector<std::string> on_hidden = notes_on_hidden(table, executor.remainder());
  const uint64_t partitions = reader.selections.partitions();
  const size_t before = lines_.size();
  for (const Row& row : table.rows()) {
    if (row.weight.value == 0) continue;
    std::vector<Cell> cells = executor.workspace().evaluate(wanted, table, row);
    Estimate noted = common;
    for (const Cell& cell : cells) {
      for (size_t i = 0; !cell.exact() && i < cell.uncertainty->notes.size(); ++i)
        noted.note(cell.uncertainty->notes[i]);
    }
    for (size_t i = 0; i < plan.outputs.size(); ++i) {
      if (!cells[i].exact() && !plan.outputs[i].value->estimated)
        noted.note(fmt::format("the value of {} is a guess here, since the samples cannot tell which row it comes from",
                               shown(plan.outputs[i].name)));
    }
    if (row.weight.low == 0) noted.note("going by the intervals, this row may not belong here");
    for (const std::string& note : on_hidden) noted.note(note);
    const Cell& figure = cells[cells.size() - 2];
    const Datum& group = cells.back().value;
    const double nothing = std::nan("");
    Answer answer = {as_number(figure.value, nothing),
                     as_number(figure.low(), figure.exact() ? nothing : -unbounded),
                     as_number(figure.high(), figure.exact() ? nothing : unbounded),
                     confidence_,
                     figure.exact(),
                     !plan_.is_select && plan_.first_aggregate->type == ValueType::real,
                     std::string(!figure.method.empty() ? figure.method
                                 : plan_.scans.empty()  ? "catalog"
                                                        : "sample"),
                     partitions,
                     std::move(noted.notes),
                     !values.empty()   ? join(values, ", ")
                     : group.is_null() ? std::nullopt
                                       : std::optional(to_text(group))};
    for (size_t i = 0; i < values.size(); ++i) cells.insert(cells.begin() + i, {Datum::of_text(values[i])});
    if (static_cast<double>(lines_.size() - before) + row.weight.value > limits::groups)
      fail(ErrorCode::over_limit, "GROUP BY would give more than {} answers; add a filter, or LIMIT", limits::groups);
    lines_.insert(lines_.end(), static_cast<size_t>(row.weight.value), {std::move(cells), std::move(answer)});
  }
  if (lines_.size() > limits::answers)
    fail(ErrorCode::over_limit, "for each may give at most {} answers; select fewer partitions", limits::answers);
  if (lines_.size() == before) {
    for (const std::string& note : on_hidden) without_rows_.note(note);
  }
}

/// An `auto` column is of numbers if all its cells are, and no two spellings of one number would look alike.
ColumnType ResultBuilder::settled_type(size_t column, ColumnType declared) const {
  if (declared != ColumnType::automatic) return declared;
  std::vector<const Datum*> values;
  for (const Line& line : lines_) {
    if (!line.cells[column].value.is_null()) values.push_back(&line.cells[column].value);
  }
  if (values.empty()) return ColumnType::text;
  if (std::all_of(values.begin(), values.end(), [](const Datum* value) { return value->kind == Datum::Kind::integer; }))
    return ColumnType::integer;
  const bool estimated = plan_.outputs[column - plan_.for_each.size()].value->estimated;
  std::map<double, std::string> spellings;
  const auto is_number = [&](const Datum* value) {
    const Datum number = read_as(*value, Reading::natural);
    // An id of twenty digits must keep them all.
    if (!number.is_number() || std::abs(number.number()) >= 0x1p53) return false;
    return estimated || spellings.try_emplace(number.number(), to_text(*value)).first->second == to_text(*value);
  };
  return std::all_of(values.begin(), values.end(), is_number) ? ColumnType::real : ColumnType::text;
}

Result ResultBuilder::finish() {
  Result result;
  result.series = !plan_.for_each.empty() || !plan_.one_row;
  result.select = plan_.is_select;
  std::vector<RowSet::Column>& columns = result.rows.columns = plan_.columns();
  for (size_t i = 0; i < columns.size(); ++i) columns[i].type = settled_type(i, columns[i].type);
  const auto is_text = [](const Line& line) {
    const Datum& figure = line.cells[line.cells.size() - 2].value;
    return !figure.is_null() && !read_as(figure, Reading::natural).is_number();
  };
  const bool has_answers = plan_.first_aggregate && std::none_of(lines_.begin(), lines_.end(), is_text);
  const auto described = [&](const Plan::Output& output) {
    return same(*output.value, *plan_.first_aggregate) ||
           (plan_.first_group && plan_.for_each.empty() && same(*output.value, *plan_.first_group));
  };
  result.plain = has_answers && plan_.first_aggregate->estimated &&
                 std::all_of(plan_.outputs.begin(), plan_.outputs.end(), described);
  for (Line& line : lines_) {
    RowSet::Row& row = result.rows.rows.emplace_back(RowSet::Row{{}, line.answer.notes});
    for (size_t i = 0; i < columns.size(); ++i) {
      const Cell& cell = line.cells[i];
      const auto typed = [&](const Datum& value) {
        const bool undefined = !plan_.is_select && value.kind == Datum::Kind::real && std::isnan(value.number());
        return undefined ? Value() : to_value(value, columns[i].type);
      };
      const bool bounded = columns[i].estimated || !cell.exact();
      row.cells.push_back({typed(cell.value), bounded ? typed(cell.low()) : Value(),
                           bounded ? typed(cell.high()) : Value(), cell.exact()});
    }
    line.answer.fractional = has_answers && plan_.first_aggregate->type != ValueType::integer;
    if (has_answers) result.answers.push_back(std::move(line.answer));
  }
  result.rows.notes = without_rows_.notes;
  if (lines_.empty()) {
    result.message = !plan_.for_each.empty() && plan_.one_row
                         ? plan_.for_each.back().values ? "for each finds no value" : "for each matches no partition"
                     : without_rows_.notes.empty() ? "no rows"
                                                   : "no group can be shown: " + join(without_rows_.notes, "; ");
  }
  return result;
}

Result run_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence) {
  auto [steps, unseen] = steps_of(snapshot, cache, budget, plan, confidence);
  const PlanPtr first = plan_for(plan, steps.empty() ? Step() : steps[0]);
  ResultBuilder builder(*first, confidence);
  for (Step& step : steps) {
    if (unseen) step.notes.emplace_back(unseen_note);
    const PlanPtr own = &step == steps.data() ? first : plan_for(plan, step);
    Reader reader(snapshot, cache, budget, step.variables);
    Executor executor(reader, *own, ChoiceOptions::of(plan, confidence));
    builder.add_run(reader, executor, *own, step);
  }
  Result result = builder.finish();
  if (unseen && steps.empty()) {
    result.message = fmt::format("for each finds no value: {}", unseen_note);
    result.rows.notes.emplace_back(unseen_note);
  }
  return result;
}

}  // namespace synopsis::core
