// Queries that give several answers: `for each` and GROUP BY.

#include "engine/base/limits.h"
#include "query/answer/planner.h"

namespace synopsis::core {
namespace {

const Join& join_of(const Query& query) {
  return query.sets.empty() ? query.join : std::get<SetExpr::Projection>(query.sets[0]->node).join;
}

/// The condition that picks the rows with one of a column's values.
Predicate equal_to(const Values& values, size_t row, Type type) {
  const Tag tag = values.tag(row);
  if (tag == Tag::null) return {Predicate::Op::is_null};
  // As text, an `auto` cell matches only itself; as a number, 1 would also match the text 1.00.
  const bool by_word = type != Type::automatic && (tag == Tag::integer || tag == Tag::real);
  return {.op = Predicate::Op::in,
          .literals = {by_word ? Literal{tag, values.word(row)} : Literal{Tag::text, 0, values.spelled(row)}}};
}

}  // namespace

std::vector<std::string> each_partition(Reader& reader, const Query& query) {
  if (!query.for_each) return {};
  std::vector<std::string> names = reader.partition_names(query.for_each->table);
  if (names.size() > limits::answers)
    fail(ErrorCode::over_limit, "for each may give at most {} answers; select fewer partitions", limits::answers);
  return names;
}

std::vector<std::pair<std::optional<std::string>, Condition>> each_group(Reader& reader, const Query& query,
                                                                         bool& complete) {
  if (!query.group_by) return {};
  const BoundJoin join(join_of(query), reader.catalog());
  const TableColumn grouped = join.resolve(*query.group_by);
  const TableRef& reference = join.tables()[grouped.table];
  const SelectionPtr selection = reader.select(reference);
  const ColumnInfo& column = require_column(*selection->table, grouped.name);
  Predicate filter = bound_filter(*selection->table, reference.filter);
  const Predicate stored = {.children = {filter, {.op = Predicate::Op::is_null, .column = grouped.name}}};
  SampledTable table;
  try {
    table = reader.samples(*selection, stored, {});
  } catch (const Missing& missing) {
    fail(ErrorCode::unanswerable,
         "{}; GROUP BY needs it and the other filtered columns as filters, as in: alter table {} ({} filter); then "
         "roll in again with `replace`",
         missing.what(), printable(quote_name(selection->table->name)), printable(quote_name(column.name)));
  }
  table.filter = std::move(filter);
  complete = table.whole();
  const Values values = sampled_groups(table, grouped.name, limits::groups);
  std::vector<std::pair<std::optional<std::string>, Condition>> groups;
  for (size_t row = 0; row < values.size(); ++row) {
    groups.emplace_back(values.tag(row) == Tag::null ? std::nullopt : std::optional(values.spelled(row)),
                        Condition{.kind = Condition::Kind::comparison,
                                  .column = *query.group_by,
                                  .comparison = equal_to(values, row, column.type)});
  }
  return groups;
}

Query with_condition(Query query, Condition condition) {
  if (query.sets.empty()) {
    query.join.conditions.push_back(std::move(condition));
    return query;
  }
  auto projection = std::get<SetExpr::Projection>(query.sets[0]->node);
  projection.join.conditions.push_back(std::move(condition));
  query.sets[0] = std::make_shared<SetExpr>(SetExpr{std::move(projection)});
  return query;
}

Result run_query(const Snapshot& snapshot, Cache& cache, Budget& budget, const Query& query, double confidence) {
  Result result;
  result.series = query.for_each || query.group_by;
  const auto answer = [&](const Query& one, const std::optional<std::string>& each) -> Answer& {
    budget.check();
    Reader reader(snapshot, cache, budget);
    if (query.for_each && each) reader.bind({query.for_each->variable, *each});
    Answer& added = result.answers.emplace_back(to_answer(reader, one, decide(reader, one, {confidence}), confidence));
    added.each = each;
    return added;
  };
  if (!result.series) {
    answer(query, std::nullopt);
    return result;
  }
  Reader reader(snapshot, cache, budget);
  for (const std::string& partition : each_partition(reader, query)) answer(query, partition);
  bool complete = true;
  for (auto& [value, condition] : each_group(reader, query, complete)) {
    Answer& added = answer(with_condition(query, std::move(condition)), value);
    if (!complete) added.notes.emplace_back("rare values that are not in the sample have no row here");
    if (added.exact && added.estimate == 0 && join_of(query).tables.size() > 1) result.answers.pop_back();
  }
  if (result.answers.empty())
    result.message = query.for_each ? "for each matches no partition" : "no sampled row is in any group";
  return result;
}

}  // namespace synopsis::core
