// Whole queries: WITH, set operations, DISTINCT, ORDER BY and LIMIT.

#include <cmath>

#include <deque>

#include "engine/base/limits.h"
#include "query/bind/select_binder.h"

namespace synopsis::core {
namespace {

/// The stored column that stands for all of a set operation's, if they are stored and can be told equal by hash.
std::shared_ptr<const StoredColumn> common_origin(const Exprs& columns) {
  if (columns[0]->origin() == nullptr) return nullptr;
  StoredColumn common = *columns[0]->origin();
  for (const ExprPtr& column : columns) {
    const StoredColumn* origin = column->origin();
    if (origin == nullptr || hash_apart(common.info.kinds, origin->info.kinds)) return nullptr;
    if (origin->info.type != common.info.type && !is_untyped(*column) && common.info.type != Type::automatic)
      return nullptr;
    if (origin->info.type != common.info.type) common.info.type = Type::automatic;
    common.info.kinds |= origin->info.kinds;
  }
  const bool untyped = common.info.type == Type::automatic;
  const auto spelled = [](const ExprPtr& each) {
    return is_untyped(*each) || each->type == ValueType::integer || each->type == ValueType::text;
  };
  return !untyped || std::all_of(columns.begin(), columns.end(), spelled) ? std::make_shared<StoredColumn>(common)
                                                                          : nullptr;
}

/// Decides which columns a row's Answer describes.
void choose_described(BoundSelect& select) {
  const auto first = [&](auto suits) {
    const auto found = std::find_if(select.outputs.begin(), select.outputs.end(),
                                    [&](const Plan::Output& each) { return suits(*each.value); });
    return found == select.outputs.end() ? nullptr : found->value;
  };
  const auto numeric = [](const Expr& value) {
    return value.type == ValueType::integer || value.type == ValueType::real || value.type == ValueType::automatic;
  };
  if (ExprPtr shown = first([&](const Expr& value) { return value.estimated && numeric(value); }))
    select.first_aggregate = shown;
  if (!select.first_aggregate && select.one_row) select.first_aggregate = first(numeric);
  if (!select.first_group && !select.one_row)
    select.first_group = first([](const Expr& value) { return !value.estimated; });
}

}  // namespace

BoundSelect Binder::distinct(BoundSelect select) {
  const uint32_t relation = new_relation();
  Aggregation aggregation = {select.node};
  for (Plan::Output& output : select.outputs) {
    const ExprPtr value = aggregation.groups.emplace_back(output.value);
    const ColumnRef column = {{relation, static_cast<uint32_t>(aggregation.groups.size() - 1)},
                              value->column()->origin};
    output.value = make_column(column, value->type, value->estimated);
  }
  return {.node = aggregate(std::move(aggregation), relation),
          .outputs = std::move(select.outputs),
          .one_row = select.one_row};
}

BoundSelect Binder::combine(SetOp op, std::vector<BoundSelect> operands) {
  const uint32_t relation = new_relation();
  SetOperation operation = {op, {}};
  for (BoundSelect& operand : operands) {
    if (operand.outputs.size() != operands[0].outputs.size()) {
      fail(ErrorCode::bad_input, "the queries of a set operation must have as many columns each, not {} and {}",
           operands[0].outputs.size(), operand.outputs.size());
    }
    // The groups of a table can be found from its sample, where its rows cannot.
    if (!keeps_multiplicities(op) && lists_stored_rows(*operand.node)) operand = distinct(std::move(operand));
    operation.inputs.push_back({operand.node, {}});
  }
  BoundSelect out = {nullptr, operands[0].outputs};
  for (uint32_t i = 0; i < out.outputs.size(); ++i) {
    Exprs columns;
    for (const BoundSelect& operand : operands) columns.push_back(operand.outputs[i].value);
    spend(columns.size());
    const std::shared_ptr<const StoredColumn> origin = common_origin(columns);
    const ValueType type = origin ? value_type(origin->info) : types_.unify(columns, "a set operation");
    const bool estimated =
        std::any_of(columns.begin(), columns.end(), [](const ExprPtr& each) { return each->estimated; });
    out.outputs[i].value = make_column({{relation, i}, origin}, type, estimated);
    for (size_t operand = 0; operand < columns.size(); ++operand)
      operation.inputs[operand].columns.push_back(columns[operand]);
  }
  out.node = make_node(std::move(operation), relation);
  return out;
}

BoundSelect Binder::bind_chain(const syntax::Select::Chain& chain) {
  std::vector<BoundSelect> pending = {bind_select(*chain.operands[0], nullptr)};
  for (size_t i = 0; i < chain.operators.size(); ++i) {
    pending.push_back(bind_select(*chain.operands[i + 1], nullptr));
    if (i + 1 < chain.operators.size() && chain.operators[i + 1] == chain.operators[i]) continue;
    pending = {at(chain.operands[i + 1]->position, [&] { return combine(chain.operators[i], std::move(pending)); })};
  }
  return pending[0];
}

std::optional<uint64_t> Binder::bind_count(const syntax::ExprPtr& count, std::string_view clause, int least) {
  if (!count) return std::nullopt;
  return at(count->position, [&]() -> std::optional<uint64_t> {
    const Scope nothing;
    ExprPtr bound = bind_expression(*count, {clause, &nothing});
    const bool fraction = bound->constant() != nullptr && bound->constant()->kind == Datum::Kind::real &&
                          bound->constant()->number() != std::floor(bound->constant()->number());
    if (!fraction) bound = types_.coerce(bound, ValueType::integer, clause);
    const Datum* value = bound->constant();
    if (fraction || value == nullptr || value->word < 0)
      fail(ErrorCode::bad_input, "{} needs a whole number of {} or more", clause, least);
    return value->is_null() ? std::nullopt : std::optional<uint64_t>(value->word);
  });
}

BoundSelect Binder::bind_select(const syntax::Select& select, const Scope* outer) {
  return at(select.position, [&] {
    spend();
    if (++depth_ > limits::expression_depth)
      fail(ErrorCode::over_limit, "subqueries are nested more than {} deep, counting those that WITH names",
           limits::expression_depth);
    const Named* const before = named_;
    std::deque<Named> named;
    for (const syntax::Table& table : select.with) named_ = &named.emplace_back(Named{&table, named_});
    OrderAndLimit order = {
        nullptr, {}, bind_count(select.offset, "OFFSET").value_or(0), bind_count(select.limit, "LIMIT")};
    const auto* core = std::get_if<syntax::Select::Core>(&select.body);
    BoundSelect out = core != nullptr ? SelectBinder(*this, select, outer).bind(order.keys)
                                      : bind_chain(std::get<syntax::Select::Chain>(select.body));
    if (core == nullptr) {
      Scope outputs;
      outputs.add({"", out.outputs});
      for (const syntax::Select::SortKey& key : select.order) {
        const ExprPtr output = at(key.value->position, [&] { return find_output(*key.value, out.outputs); });
        order.keys.push_back(
            {output ? output : bind_expression(*key.value, {"the ORDER BY of a set operation", &outputs}),
             key.descending, key.nulls_first});
      }
    } else if (core->distinct && out.correlated.empty()) {
      const NamedColumns repeated = out.outputs;
      out = distinct(std::move(out));
      for (OrderAndLimit::Key& key : order.keys) {
        const auto is_key = [&](const Plan::Output& output) { return same(*output.value, *key.value); };
        const size_t index = std::find_if(repeated.begin(), repeated.end(), is_key) - repeated.begin();
        if (index == repeated.size())
          fail(ErrorCode::bad_input, "with SELECT DISTINCT, what ORDER BY names must be in the select list");
        key.value = out.outputs[index].value;
      }
    }
    const bool cuts = order.limit || order.offset > 0;
    if (!out.correlated.empty() && cuts)
      fail(ErrorCode::bad_input, "LIMIT or OFFSET in a correlated subquery is not supported");
    order.input = out.node;
    if (cuts || !order.keys.empty()) out.node = make_node(std::move(order));
    choose_described(out);
    named_ = before;
    --depth_;
    return out;
  });
}

}  // namespace synopsis::core
