#include <array>

#include "engine/base/limits.h"
#include "query/bind/binder.h"
#include "query/expression/public_values.h"
#include "query/plan/lowering.h"

namespace synopsis::core {
namespace {

/// As tools ask for a table's columns: with LIMIT 0, or a condition that is false.
bool is_plainly_empty(const Node& node) {
  if (const auto* order = std::get_if<OrderAndLimit>(&node.step))
    return order->limit == 0 || is_plainly_empty(*order->input);
  if (const auto* project = std::get_if<Project>(&node.step)) return is_plainly_empty(*project->input);
  const auto is_false = [](const ExprPtr& each) { return each->constant() != nullptr && !each->constant()->is_true(); };
  const auto* join = std::get_if<Join>(&node.step);
  return join != nullptr && std::ranges::any_of(join->conditions, is_false);
}

Plan without_rows(NamedColumns outputs) {
  for (Plan::Output& output : outputs) output.value = make_constant({}, output.value->type);
  return {make_node(OrderAndLimit{make_node(Join()), {}, 0, 0}), std::move(outputs), nullptr, nullptr, true, false};
}

}  // namespace

Binder::Binder(const BindContext& context, const Scanner& text, StatementKind kind)
    : context_(context),
      text_(text),
      tracking_(kind == StatementKind::track || kind == StatementKind::untrack),
      types_(context.catalog.seed, !tracking_) {}

void Binder::spend(size_t parts) {
  constexpr size_t parts_between_checks = 256;
  if (parts_ % parts_between_checks + parts >= parts_between_checks) context_.budget.check();
  if ((parts_ += parts) <= limits::expression_nodes) return;
  fail(ErrorCode::over_limit, "a statement may have at most {} parts, with what WITH names written out at each use",
       limits::expression_nodes);
}

ExprPtr Binder::parameter(size_t number) {
  if (tracking_) fail(ErrorCode::bad_input, "a tracked query cannot have a parameter; write the value in");
  ExprPtr placeholder = types_.placeholder(number);
  if (!context_.parameters) return placeholder;
  if (number > context_.parameters->size())
    fail(ErrorCode::bad_input, "there is no value for ${}; {} given", number,
         counted(context_.parameters->size(), "parameter"));
  parameters_used_.insert(number);
  Datum value = to_datum((*context_.parameters)[number - 1]);
  const ValueType type = value.kind == Datum::Kind::text ? ValueType::unknown : value.type();
  return make_constant(std::move(value), type);
}

// Like a quoted literal, it takes its type from its use.
ExprPtr Binder::variable(const std::string& name) {
  if (tracking_) fail(ErrorCode::bad_input, "a tracked filter cannot have a variable; declare the column as a filter");
  const size_t index = std::ranges::find(variables_, name, &syntax::Query::ForEach::variable) - variables_.begin();
  if (index == variables_.size())
    fail(ErrorCode::bad_input, "${0} is not defined; end the query with: for each {0} in TABLE.COLUMN",
         printable(name));
  uses_variables_ = true;
  unset_variables_ |= index >= context_.variables.size();
  return make_constant(index < context_.variables.size() ? Datum::of_text(context_.variables[index]) : Datum(),
                       ValueType::unknown);
}

Plan::ForEach Binder::bind_for_each(const syntax::Query::ForEach& each) {
  Plan::ForEach out = {each.variable, bind_scan(each.table), each.unit};
  if (!each.column) return out;
  const ExprPtr column =
      at(each.column->position, [&] { return relation_of(out.table).require(join(each.column->parts, ".")).value; });
  refuse_list(*column);
  // SELECT column FROM table GROUP BY 1 ORDER BY 1
  const uint32_t relation = new_relation();
  const ExprPtr value = make_column({{relation, 0}, column->column()->origin}, column->type);
  const NodePtr groups = aggregate({make_node(out.table, out.table.relation), {column}}, relation);
  Plan values = {
      make_node(OrderAndLimit{groups, {{value}}}), {{each.variable, value}}, nullptr, value, true, false, {out.table}};
  out.values = std::make_shared<Plan>(std::move(values));
  return out;
}

Selector Binder::bind_selector(Selector selector) {
  for (SelectorItem& item : selector) {
    for (Bound* bound : {&item.from, &item.to}) {
      if (bound->parameter == 0) continue;
      const ExprPtr value = parameter(std::exchange(bound->parameter, 0));
      const bool counts = item.kind == SelectorItem::Kind::last || item.kind == SelectorItem::Kind::before_last;
      const Datum given =
          *(counts ? types_.coerce(value, ValueType::integer, "last") : types_.cast(value, "text"))->constant();
      if (context_.parameters && (counts ? given.is_null() || given.word < 0 : given.text.empty()))
        fail(ErrorCode::bad_input, "{} {}", counts ? "last needs a count, not" : "no partition is named",
             shown(to_text(given)));
      bound->name = given.text;
      item.count = given.word;
    }
  }
  return selector;
}

NodePtr Binder::aggregate(Aggregation aggregation, uint32_t relation) {
  if (context_.parameters) {
    Lowering lowering(context_.budget);
    Estimation estimation = lowering.estimate(aggregation);
    aggregation.why_not_estimated = lowering.obstacle();
    if (lowering.obstacle().empty()) aggregation.estimation = std::move(estimation);
  }
  return make_node(std::move(aggregation), relation);
}

NodePtr Binder::measure_of_sets(AggregateKind kind, std::vector<SetPtr> sets, uint32_t relation) {
  const Measure::Kind measured = kind == AggregateKind::count            ? Measure::Kind::rows
                                 : kind == AggregateKind::count_distinct ? Measure::Kind::distinct
                                 : kind == AggregateKind::jaccard        ? Measure::Kind::jaccard
                                                                         : Measure::Kind::containment;
  Aggregation aggregation = {.input = nullptr, .aggregates = {{kind}}, .estimation = Estimation()};
  aggregation.estimation->aggregates.push_back({kind, std::vector<Summand>(1)});
  aggregation.estimation->aggregates[0].summands[0].branches.push_back({{measured, {}, std::move(sets)}});
  return make_node(std::move(aggregation), relation);
}

Plan Binder::bind_query(const syntax::Query& query) {
  using Kind = syntax::Query::Kind;
  Plan plan;
  if (query.kind == Kind::select) {
    BoundSelect select = bind_select(*query.select, nullptr);
    if (lists_stored_rows(*select.node)) {
      if (is_plainly_empty(*select.node)) return without_rows(std::move(select.outputs));
      fail(Topic::unsupported, ErrorCode::bad_input,
           "selecting rows is not supported, since a warehouse does not keep them; count them, or use GROUP BY or "
           "DISTINCT");
    }
    return {select.node, std::move(select.outputs), select.first_aggregate, select.first_group, true, select.one_row};
  }
  // In the order of the kinds.
  static constexpr std::array<std::pair<std::string_view, AggregateKind>, 5> measures = {
      {{"distinct", AggregateKind::count_distinct},
       {"rows", AggregateKind::count},
       {"jaccard", AggregateKind::jaccard},
       {"containment", AggregateKind::containment},
       {"rows", AggregateKind::count}}};
  const auto [name, kind] = measures.at(static_cast<size_t>(query.kind));
  const uint32_t relation = new_relation();
  std::vector<SetPtr> sets;
  for (const syntax::SetPtr& set : query.sets) sets.push_back(bind_set(*set));
  if (sets.size() == 2 && !tracking_) check_comparable(*sets[0], *sets[1]);
  if (SetPtr saved = lone_saved_set(query.from)) sets = {std::move(saved)};
  const ValueType type = sets.size() == 2 ? ValueType::real : ValueType::integer;
  plan.root = sets.empty() ? aggregate({bind_from(query.from, nullptr).node, {}, {{kind}}}, relation)
                           : measure_of_sets(kind, std::move(sets), relation);
  plan.first_aggregate = make_column({{relation, 0}}, type, true);
  plan.outputs = {{std::string(name), plan.first_aggregate}};
  return plan;
}

BoundStatement Binder::bind(const syntax::Statement& statement) {
  const syntax::Query& query = statement.query;
  BoundStatement bound = {statement.kind, statement.name, {}, statement.columns, statement.optional};
  Plan& plan = bound.plan;
  variables_ = query.for_each;
  if (!query.text.empty()) plan = at(query.position, [&] { return bind_query(query); });
  plan.scans = std::move(scans_);
  for (const syntax::Query::ForEach& each : query.for_each) {
    variables_ = std::span(query.for_each).first(plan.for_each.size());
    plan.for_each.push_back(at(each.table.position, [&] { return bind_for_each(each); }));
  }
  plan.method = query.method;
  plan.settings = query.settings;
  plan.text = query.text;
  plan.fixed = parameters_used_.empty() && !now_;
  for (const size_t number : parameters_used_)
    plan.text += fmt::format(" /* ${} is {} */", number, shown(to_string((*context_.parameters)[number - 1])));
  bound.parameters = types_.parameter_types();
  return bound;
}

}  // namespace synopsis::core
