#include "query/rows/executor.h"

#include "engine/families/families.h"
#include "query/choose/caveats.h"
#include "query/choose/doubts.h"
#include "query/estimate/sample_rows.h"
#include "query/estimate/sample_sets.h"

namespace synopsis::core {
namespace {

void add_uses(const Exprs& expressions, bool needs_values, ColumnUses& uses) {
  for (const ExprPtr& expression : expressions) collect_uses(expression, needs_values, uses);
}

bool needs_values(const ColumnUses& wanted, uint32_t relation, size_t index) {
  const auto found = wanted.find({relation, static_cast<uint32_t>(index)});
  return found != wanted.end() && found->second.needs_values;
}

/// Whether a group has rows, from their count.
Weight presence(const Cell& rows) {
  if (rows.range().low >= 1) return {};
  return rows.exact() ? Weight::exactly(0) : Weight{rows.value.number() > 0 ? 1.0 : 0, 0, 1, false};
}

/// Whether the rows of `node` are those of the plan, but for conditions, order and computed columns.
bool is_shown(const Node& node, const Node& root) {
  if (&node == &root) return true;
  if (const auto* order = std::get_if<OrderAndLimit>(&root.step)) return is_shown(node, *order->input);
  if (const auto* project = std::get_if<Project>(&root.step)) return is_shown(node, *project->input);
  const auto* join = std::get_if<Join>(&root.step);
  return join != nullptr && join->inputs.size() == 1 && is_shown(node, *join->inputs[0]);
}

/// Such a group is listed because it was lucky, so its interval, which allows for ordinary luck, starts too high.
Cell of_rare_group(const Cell& figure, AggregateKind kind) {
  if (figure.exact() || !figure.value.is_number() || (kind != AggregateKind::count && kind != AggregateKind::sum))
    return figure;
  const Range range = figure.range();
  return derived(figure.value,
                 Range{std::min(range.low, kind == AggregateKind::count ? 1.0 : 0.0), std::max(range.high, 0.0)},
                 {&figure, 1});
}

}  // namespace

Executor::Executor(Reader& reader, const Plan& plan, const ChoiceOptions& options)
    : reader_(reader),
      plan_(plan),
      options_(options),
      work_{Evaluator(reader.catalog.seed, reader.budget), reader.budget, options.confidence},
      estimator_(reader, options) {}

RowTable Executor::run(const Exprs& wanted) {
  for (const Scan& table : plan_.scans) reader_.selections.of(table);
  std::optional<RowTable> rows = rows_of(*plan_.root, uses_of(wanted));
  if (!rows && wanted_rows_) {
    obstacle_ = {fmt::format("a subquery among the outputs, or another use of rows outside an aggregate, is supported "
                             "only where the samples are whole and have the columns, and {}",
                             obstacle_.cause),
                 0, ErrorCode::bad_input};
  }
  if (!rows) refuse(obstacle_, plan_, reader_.catalog);
  return std::move(*rows);
}

std::optional<RowTable> Executor::scan(const Scan& scan, const ColumnUses& wanted) {
  const Selection& selection = reader_.selections.of(scan);
  SampleNeeds needs(scan);
  Exprs columns;
  for (const auto& [id, use] : wanted) {
    if (id.relation == scan.relation) needs.add(columns.emplace_back(use.column), use.needs_values);
  }
  const bool possible =
      selection.whole_samples && selection.cut.empty() && options_.method.value_or(Method::sample) == Method::sample;
  const std::optional<Obstacle> lack = possible ? needs.lack(reader_) : lack_of(selection, {Method::sample});
  if (lack || !possible) {
    obstacle_ = {lack ? lack->cause
                      : fmt::format("that of table {} is not{}", shown(scan.table->name),
                                    selection.cut.empty() ? "" : ", since the range cuts a partition")};
    wanted_rows_ = true;
    return std::nullopt;
  }
  const SampledTable& table = reader_.synopses.samples(selection);
  RowTable out;
  std::vector<SampledExpression> cells;
  for (const ExprPtr& column : columns) {
    out.add_column(column->column()->id);
    cells.emplace_back(table, column, work_.evaluator);
  }
  Exprs read = scan.conditions;
  read.insert(read.end(), columns.begin(), columns.end());
  for (const auto& [id, use] : uses_of(read)) {
    for (const std::string& note : notes_on(use.column->origin()->info)) estimator_.measures().note(note);
  }
  const std::string doubts = doubts_in(reader_, scan, scan.conjuncts());
  if (!doubts.empty()) estimator_.measures().note(doubts);
  SampledExpression passes(table, make_condition(Expr::Op::all, scan.conditions), work_.evaluator);
  for (const SampledRow& sampled :
       passing_rows(table, doubts.empty() ? scan.conditions : leaning(scan, false).conditions, work_.evaluator)) {
    Row row = {{}, Weight::exactly(static_cast<double>(table.parts[sampled.part].data().counts[sampled.row]))};
    if (!doubts.empty()) row.weight = row.weight * Weight::of({passes.at(sampled).value, passes.at(sampled).doubt});
    for (SampledExpression& cell : cells) row.cells.push_back({cell.at(sampled).value});
    out.add(std::move(row), work_.budget);
  }
  return out;
}

std::optional<RowTable> Executor::join(const Join& join, ColumnUses wanted) {
  Exprs conditions;
  for (const ExprPtr& condition : join.conditions) split_conjuncts(condition, conditions);
  add_uses(conditions, true, wanted);
  std::vector<RowTable> inputs;
  for (const NodePtr& input : join.inputs) {
    std::optional<RowTable> rows = rows_of(*input, wanted);
    if (!rows) return std::nullopt;
    inputs.push_back(std::move(*rows));
  }
  return join_rows(work_, std::move(inputs), std::move(conditions));
}

std::optional<RowTable> Executor::look_up_in_set(const Node& node, RowTable left) {
  const auto& lookup = std::get<Lookup>(node.step);
  const Measure nothing;
  const Question question = {reader_, nothing, options_.confidence};
  std::optional<Obstacle> lack = lack_of_partner(question, *lookup.set);
  if (std::string why = estimator_.measures().why_open({Measure::Kind::distinct, {}, {lookup.set}}); !why.empty())
    lack = {std::move(why)};
  const PartnerKeys keys = lack ? PartnerKeys() : partner_keys(question, {lookup.set});
  if (lack || keys.doubtful || keys.likely.threshold != whole_threshold) {
    obstacle_ = {lack ? lack->cause : "the set is not"};
    wanted_rows_ = true;
    return std::nullopt;
  }
  for (Row& row : left.rows()) {
    const Cell key = work_.evaluate(lookup.conditions[0], left, row);
    const uint64_t hash = identity(key.value, reader_.catalog.seed);
    row.cells.push_back(key.exact() ? Cell{Datum::of_boolean(keys.likely.surely_holds(hash, hash))} : Cell::anything());
  }
  left.add_column({node.relation, 0});
  return left;
}

std::optional<RowTable> Executor::look_up(const Node& node, ColumnUses wanted) {
  const auto& lookup = std::get<Lookup>(node.step);
  const bool marks = lookup.kind == Lookup::Kind::exists;
  if (marks && !wanted.contains({node.relation, 0})) return rows_of(*lookup.left, wanted);
  add_uses(lookup.conditions, !lookup.set, wanted);
  std::optional<RowTable> left = rows_of(*lookup.left, wanted);
  if (!left || lookup.set) return left ? look_up_in_set(node, std::move(*left)) : std::nullopt;
  const std::optional<RowTable> right = rows_of(*lookup.right, marks ? uses_of(lookup.conditions) : wanted);
  return right ? std::optional(look_up_rows(work_, node, std::move(*left), *right)) : std::nullopt;
}

std::optional<RowTable> Executor::project(const Node& node, ColumnUses wanted) {
  const auto& project = std::get<Project>(node.step);
  std::vector<uint32_t> computed;
  for (uint32_t i = 0; i < project.values.size(); ++i) {
    if (!wanted.contains({node.relation, i})) continue;
    computed.push_back(i);
    collect_uses(project.values[i], needs_values(wanted, node.relation, i), wanted);
  }
  std::optional<RowTable> table = rows_of(*project.input, wanted);
  for (size_t i = 0; table && i < computed.size(); ++i) {
    for (Row& row : table->rows()) row.cells.push_back(work_.evaluate(project.values[computed[i]], *table, row));
    work_.budget.keep(table->rows().size() * sizeof(Cell));
    table->add_column({node.relation, computed[i]});
  }
  return table;
}

std::optional<RowTable> Executor::operate(const Node& node, const ColumnUses& wanted) {
  const auto& operation = std::get<SetOperation>(node.step);
  std::vector<RowTable> inputs;
  for (const SetOperation::Input& input : operation.inputs) {
    RowTable& out = inputs.emplace_back();
    Exprs columns;
    ColumnUses uses;
    for (uint32_t i = 0; i < input.columns.size(); ++i) {
      if (operation.op == SetOp::union_all && !wanted.contains({node.relation, i})) continue;
      out.add_column({node.relation, i});
      collect_uses(columns.emplace_back(input.columns[i]), needs_values(wanted, node.relation, i), uses);
    }
    const std::optional<RowTable> rows = rows_of(*input.rows, uses);
    if (!rows) return std::nullopt;
    for (const Row& row : rows->rows())
      out.add({work_.evaluate(columns, *rows, row), row.weight, row.unseen}, work_.budget);
  }
  return combine_rows(work_, operation.op, std::move(inputs));
}

std::optional<RowTable> Executor::estimate(const Node& node) {
  const auto& aggregation = std::get<Aggregation>(node.step);
  auto estimated = estimator_.estimate(*aggregation.estimation);
  if (auto* obstacle = std::get_if<Obstacle>(&estimated)) return obstacle_ = std::move(*obstacle), std::nullopt;
  const auto& figures = std::get<std::vector<Breakdown>>(estimated);
  const size_t keys = aggregation.groups.size();
  RowTable out;
  for (uint32_t i = 0; i < keys + aggregation.aggregates.size(); ++i) out.add_column({node.relation, i});
  const auto add = [&](Row row, uint64_t identity, bool rare = false) {
    for (size_t i = 0; i < aggregation.aggregates.size(); ++i) {
      const Cell& figure = figures[i].at(identity);
      row.cells.push_back(rare ? of_rare_group(figure, aggregation.estimation->aggregates[i].kind) : figure);
    }
    out.add(std::move(row), work_.budget);
  };
  if (keys == 0) return add({}, 0), out;
  const Breakdown& all = figures[aggregation.estimation->all_rows];
  // Rare groups are each too large, but add up rightly, so they stay wherever more is computed of them.
  const bool with_remainder = is_shown(node, *plan_.root);
  double unseen = all.unseen;
  bool any_rare = false;
  for (const auto& [identity, group] : all.groups) {
    if (group.rare && with_remainder) {
      remainder_ += group.cell.value.number();
      ++unseen;
      continue;
    }
    any_rare |= group.rare;
    Row row = {{}, presence(group.cell)};
    for (const Datum& value : group.key) row.cells.push_back({value});
    add(std::move(row), identity, group.rare);
  }
  if (any_rare) {
    estimator_.measures().note(
        "most groups are too rare for the sample, and those that it has look too large, so trust only the interval");
  }
  if (unseen > 0) add({std::vector(keys, Cell::anything()), {0, 0, unseen, false}, true}, 0);
  sort_groups(out, keys);
  return out;
}

std::optional<RowTable> Executor::aggregate(const Node& node, const ColumnUses& wanted) {
  const auto& aggregation = std::get<Aggregation>(node.step);
  if (aggregation.estimation) {
    std::optional<RowTable> estimated = estimate(node);
    if (estimated || !aggregation.input) return estimated;
  }
  const Obstacle of_estimation = obstacle_;
  ColumnUses uses;
  const size_t keys = aggregation.groups.size();
  for (size_t i = 0; i < keys; ++i) collect_uses(aggregation.groups[i], needs_values(wanted, node.relation, i), uses);
  for (uint32_t i = 0; i < aggregation.aggregates.size(); ++i) {
    const Aggregation::Aggregate& each = aggregation.aggregates[i];
    if (!wanted.contains({node.relation, static_cast<uint32_t>(keys + i)})) continue;
    for (size_t j = 0; each.kind == AggregateKind::count_distinct && j < each.arguments.size(); ++j) {
      if (each.arguments[j]->is_list())
        return obstacle_ = elements_not_sampled(each.arguments[j]->origin()->info), std::nullopt;
    }
    add_uses(each.arguments, each.kind != AggregateKind::count && each.kind != AggregateKind::count_distinct, uses);
    if (each.filter) collect_uses(each.filter, true, uses);
  }
  wanted_rows_ = false;
  if (const std::optional<RowTable> input = rows_of(*aggregation.input, uses))
    return aggregate_rows(work_, node, *input, wanted);
  if (aggregation.estimation) {
    obstacle_ = of_estimation;
  } else if (wanted_rows_) {
    obstacle_ = {fmt::format("{}, unless the samples are whole and have the columns, and {}",
                             aggregation.why_not_estimated, obstacle_.cause),
                 0, ErrorCode::bad_input};
  }
  wanted_rows_ = false;
  return std::nullopt;
}

std::optional<RowTable> Executor::rows_of(const Node& node, const ColumnUses& wanted) {
  reader_.budget.check();
  if (const auto* step = std::get_if<Scan>(&node.step)) return scan(*step, wanted);
  if (const auto* step = std::get_if<Join>(&node.step)) return join(*step, wanted);
  if (std::holds_alternative<Lookup>(node.step)) return look_up(node, wanted);
  if (std::holds_alternative<Project>(node.step)) return project(node, wanted);
  if (std::holds_alternative<SetOperation>(node.step)) return operate(node, wanted);
  if (std::holds_alternative<Aggregation>(node.step)) return aggregate(node, wanted);
  const auto& order = std::get<OrderAndLimit>(node.step);
  ColumnUses uses = wanted;
  for (const OrderAndLimit::Key& key : order.keys) collect_uses(key.value, true, uses);
  std::optional<RowTable> input = rows_of(*order.input, uses);
  return input ? std::optional(order_rows(work_, order, std::move(*input))) : std::nullopt;
}

}  // namespace synopsis::core
