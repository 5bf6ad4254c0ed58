#include "query/bind/select_binder.h"

#include "engine/base/limits.h"

namespace synopsis::core {
namespace {

using Kind = syntax::Expr::Kind;

/// As PostgreSQL names a column that has no alias.
std::string default_name(const syntax::Expr& value) {
  if (value.kind == Kind::name) return value.parts.back();
  if (value.kind == Kind::cast)
    return value.arguments[0]->kind == Kind::literal ? value.word : default_name(*value.arguments[0]);
  if (value.kind == Kind::choice || value.kind == Kind::exists) return value.kind == Kind::choice ? "case" : "exists";
  const auto* core = value.kind == Kind::scalar ? std::get_if<syntax::Select::Core>(&value.select->body) : nullptr;
  if (core != nullptr) return core->items[0].alias.empty() ? default_name(*core->items[0].value) : core->items[0].alias;
  const bool named = value.kind == Kind::call && std::all_of(value.word.begin(), value.word.end(), is_name_char);
  return named ? value.word : "?column?";
}

/// The index that `GROUP BY 2` or `ORDER BY 2` names, or nothing if the expression is no integer.
std::optional<size_t> position_of(const syntax::Expr& key, size_t outputs) {
  if (key.kind != Kind::literal || key.value.kind != Datum::Kind::integer) return std::nullopt;
  if (key.value.word < 1 || key.value.word > static_cast<int64_t>(outputs))
    fail(ErrorCode::bad_input, "there is no column {} in the select list, which has {}", key.value.word, outputs);
  return key.value.word - 1;
}

bool is_count(const syntax::Expr* value) {
  return value != nullptr && value->kind == Kind::call && value->word == "count";
}

bool may_be_number(const ExprPtr& value) {
  return value->type == ValueType::integer || value->type == ValueType::real || value->type == ValueType::automatic;
}

}  // namespace

ExprPtr find_output(const syntax::Expr& key, const NamedColumns& outputs) {
  if (const std::optional<size_t> position = position_of(key, outputs.size())) return outputs[*position].value;
  ExprPtr found;
  for (const Plan::Output& output : outputs) {
    if (key.kind != Kind::name || key.parts.size() > 1 || !same_name(output.name, key.parts[0])) continue;
    if (found && !same(*found, *output.value))
      fail(ErrorCode::bad_input, "two columns are named {}; give one an alias", shown(output.name));
    found = output.value;
  }
  return found;
}

SelectBinder::SelectBinder(Binder& binder, const syntax::Select& select, const Scope* outer)
    : binder_(binder),
      select_(select),
      core_(std::get<syntax::Select::Core>(select.body)),
      saved_(core_.items.size() == 1 && is_count(core_.items[0].value.get()) && core_.groups.empty()
                 ? binder.lone_saved_set(core_.from)
                 : nullptr),
      from_(binder.bind_from(saved_ ? syntax::From() : core_.from, outer)) {}

void SelectBinder::list_items() {
  for (const syntax::Select::Item& item : core_.items) {
    const syntax::Expr& value = *item.value;
    if (value.kind != Kind::star) {
      items_.push_back({&value, {item.alias, nullptr}});
      continue;
    }
    NamedColumns columns = binder_.at(value.position, [&] { return from_.scope.star(value.parts); });
    if (from_.scope.size() == 0) binder_.text_.fail_at(value.position, "* needs a FROM");
    binder_.spend(columns.size());
    for (Plan::Output& column : columns) items_.push_back({nullptr, std::move(column)});
  }
  if (items_.size() > limits::columns * limits::join_tables || core_.groups.size() > limits::columns)
    fail(ErrorCode::over_limit, "a query may have at most {} columns", limits::columns);
}

ExprPtr SelectBinder::bind_item(Item& item, const Clause& clause) {
  Plan::Output& bound = item.bound;
  if (bound.value) return bound.value;
  const syntax::Expr& written = *item.written;
  const Plan::Output found = written.kind == Kind::name
                                 ? binder_.at(written.position, [&] { return binder_.bind_name(written, clause); })
                                 : Plan::Output{default_name(written), binder_.bind_expression(written, clause)};
  if (bound.name.empty()) bound.name = found.name;
  // NULL is left without a type, for a set operation to give it one.
  const bool quoted = found.value->type == ValueType::unknown && written.kind != Kind::name && !found.value->is_null();
  return bound.value = quoted ? binder_.types_.cast(found.value, "text") : found.value;
}

void SelectBinder::bind_groups() {
  const Clause clause = {"GROUP BY", &from_.scope, &below_};
  for (const syntax::ExprPtr& group : core_.groups) {
    binder_.at(group->position, [&] {
      std::optional<size_t> item = position_of(*group, items_.size());
      // The first release took either position of a count and a column for the column.
      if (item && items_.size() == 2 && is_count(items_[*item].written)) item = 1 - *item;
      const bool no_column =
          group->kind == Kind::name && group->parts.size() == 1 && !from_.scope.find(group->parts).value;
      for (size_t i = 0; no_column && !item && i < items_.size(); ++i) {
        const std::string& alias = items_[i].bound.name;
        if (same_name(alias.empty() ? default_name(*items_[i].written) : alias, group->parts[0])) item = i;
      }
      if (no_column && !item && group->bare && same_name(group->parts[0], "all"))
        fail(ErrorCode::bad_input, "GROUP BY ALL is not supported; name the columns");
      ExprPtr value = item ? bind_item(items_[*item], clause) : binder_.bind_expression(*group, clause);
      groups_.push_back(value->type == ValueType::unknown ? binder_.types_.cast(value, "text") : value);
    });
  }
  aggregates_ = {.relation = binder_.new_relation(), .groups = groups_.size(), .below = &below_};
  for (const ExprPtr& group : groups_) {
    const ColumnRef column = {{aggregates_.relation, static_cast<uint32_t>(group_columns_.size())},
                              group->column() == nullptr ? nullptr : group->column()->origin};
    group_columns_.push_back(make_column(column, group->type, group->estimated));
  }
}

ExprPtr SelectBinder::lift(const ExprPtr& expression) const {
  return rewrite(expression, [&](const ExprPtr& part) -> ExprPtr {
    if (part->constant() != nullptr) return part;
    binder_.spend(groups_.size() / 64);
    for (size_t i = 0; i < groups_.size(); ++i) {
      if (same(*part, *groups_[i])) return group_columns_[i];
    }
    if (part->column() == nullptr || !from_.node->gives(part->column()->id)) return nullptr;
    // The first release let a count's one column be named through another table of the join.
    const bool plain_count =
        items_.size() == 2 && groups_.size() == 1 && (is_count(items_[0].written) || is_count(items_[1].written));
    const StoredColumn* column = part->origin();
    const auto is_item = [&](const Item& item) { return item.bound.value == part; };
    if (plain_count && column != nullptr && groups_[0]->origin() != nullptr &&
        groups_[0]->origin()->folded == column->folded && std::any_of(items_.begin(), items_.end(), is_item)) {
      return group_columns_[0];
    }
    fail(ErrorCode::bad_input, "{} must be in GROUP BY, or within an aggregate",
         column == nullptr ? "this column" : "column " + shown(column->info.name));
  });
}

NodePtr SelectBinder::aggregate() {
  if (!from_.correlated.empty()) {
    fail(ErrorCode::bad_input,
         "an aggregate in a correlated subquery is not supported; join to a subquery with GROUP BY");
  }
  if (!saved_) {
    Aggregation aggregation = {binder_.attach(from_.node, std::move(below_)), groups_, aggregates_.all};
    return binder_.aggregate(std::move(aggregation), aggregates_.relation);
  }
  const Aggregation::Aggregate& count = aggregates_.all[0];
  if (aggregates_.all.size() > 1 || !count.arguments.empty() || count.filter)
    fail(ErrorCode::bad_input, "a saved set has no columns, so only COUNT(*) can be taken of it");
  return binder_.measure_of_sets(AggregateKind::count, {saved_}, aggregates_.relation);
}

BoundSelect SelectBinder::bind(std::vector<OrderAndLimit::Key>& keys) {
  list_items();
  bind_groups();
  Clause clause = {"the select list", &from_.scope, &above_, &aggregates_};
  BoundSelect out = {from_.node, {}, from_.correlated};
  for (Item& item : items_) {
    bind_item(item, clause);
    out.outputs.push_back(item.bound);
  }
  clause.aliases = &out.outputs;
  const ExprPtr having = core_.having ? binder_.bind_condition(*core_.having, clause) : nullptr;
  for (const syntax::Select::SortKey& key : select_.order) {
    const ExprPtr output = binder_.at(key.value->position, [&] { return find_output(*key.value, out.outputs); });
    keys.push_back({output ? output : binder_.bind_expression(*key.value, clause), key.descending, key.nulls_first});
  }
  const bool aggregated = !groups_.empty() || !aggregates_.all.empty() || having;
  Exprs conditions;
  if (aggregated) {
    for (size_t i = 0; i < items_.size(); ++i) {
      const size_t position = items_[i].written == nullptr ? select_.position : items_[i].written->position;
      out.outputs[i].value = binder_.at(position, [&] { return lift(out.outputs[i].value); });
    }
    if (having) conditions = {binder_.at(core_.having->position, [&] { return lift(having); })};
    for (size_t i = 0; i < keys.size(); ++i)
      keys[i].value = binder_.at(select_.order[i].value->position, [&] { return lift(keys[i].value); });
    for (Attachment& subquery : above_) {
      for (ExprPtr& condition : subquery.lookup.conditions) condition = lift(condition);
    }
    out.node = aggregate();
    const auto number = std::find_if(aggregates_.columns.begin(), aggregates_.columns.end(), may_be_number);
    if (number != aggregates_.columns.end()) out.first_aggregate = *number;
    if (!groups_.empty()) out.first_group = group_columns_[0];
  }
  out.node = binder_.attach(out.node, std::move(above_));
  if (having) out.node = make_node(Join{{out.node}, std::move(conditions)});
  out.one_row = aggregated ? groups_.empty() : from_.one_row;

  Project project = {out.node, {}};
  const uint32_t relation = binder_.new_relation();
  for (Plan::Output& output : out.outputs) {
    if (output.value->column() != nullptr) continue;
    const ExprPtr column = make_column({{relation, static_cast<uint32_t>(project.values.size())}}, output.value->type,
                                       output.value->estimated);
    for (OrderAndLimit::Key& key : keys) {
      if (same(*key.value, *output.value)) key.value = column;
    }
    project.values.push_back(std::exchange(output.value, column));
  }
  if (!project.values.empty()) out.node = make_node(std::move(project), relation);
  return out;
}

}  // namespace synopsis::core
