#include "engine/base/limits.h"
#include "query/bind/binder.h"
#include "query/plan/lowering.h"

namespace synopsis::core {

SetPtr Binder::bind_saved(const std::string& name) {
  const Catalog& catalog = context_.catalog;
  const std::shared_ptr<const SavedSet> saved = context_.saved_sets.find(name);
  if (saved) return std::make_shared<Set>(Set{Set::Saved{saved}, saved->kinds, saved->name});
  if (tracking_) return std::make_shared<Set>(Set{Set::Saved{}, {0}, name});
  if (const TablePtr table = catalog.find_table(name)) {
    fail(ErrorCode::bad_input, "{0} is a table, not a set; name a column, as in {0}.{1}, or ask for rows({0})",
         printable(quote_name(table->name)),
         table->columns.empty() ? "x" : printable(quote_name(table->columns[0].name)));
  }
  std::vector<std::string> names = context_.saved_sets.names();
  for (const auto& [folded, table] : catalog.tables) names.push_back(table->name);
  fail(Topic::table, ErrorCode::not_found, "there is no saved set or table {}{}", shown(name), suggestion(name, names));
}

SetPtr Binder::lone_saved_set(const syntax::From& from) {
  if (from.tables.size() != 1 || !from.conditions.empty() || tracking_) return nullptr;
  const syntax::Table& table = from.tables[0].table;
  const bool plain = !table.select && table.schema.empty() && table.selector.empty() && !table.filter;
  if (!plain || find_named(table) != nullptr || find_table(table.name)) return nullptr;
  return at(table.position, [&] { return bind_saved(table.name); });
}

SetPtr Binder::bind_columns(const syntax::Set::Columns& columns) {
  if (columns.names.size() > limits::tuple_columns)
    fail(ErrorCode::over_limit, "a tuple may have at most {} columns", limits::tuple_columns);
  const std::optional<Scan> scan =
      columns.qualified ? std::nullopt : std::optional(bind_scan(columns.from.tables[0].table));
  const std::optional<Relation> table = scan ? std::optional(relation_of(*scan)) : std::nullopt;
  const BoundFrom from = scan ? BoundFrom{nullptr, Scope()} : bind_from(columns.from, nullptr);
  Exprs values;
  std::vector<const StoredColumn*> origins;
  for (const syntax::ExprPtr& name : columns.names) {
    at(name->position, [&] {
      values.push_back(
          (table ? table->require(join(name->parts, ".")) : bind_name(*name, {"a set", &from.scope})).value);
      if (name->kind != syntax::Expr::Kind::name || values.back()->origin() == nullptr)
        fail(ErrorCode::bad_input, "a set is made of a table's columns, each by its name");
    });
    origins.push_back(values.back()->origin());
  }
  if (scan) return columns_set(*scan, origins);
  Lowering lowering(context_.budget);
  const SetPtr set = context_.parameters ? lowering.values(*from.node, values) : union_set({});
  if (!lowering.obstacle().empty()) fail(ErrorCode::bad_input, "{}", lowering.obstacle());
  if (lowering.has_requirements())
    fail(ErrorCode::bad_input, "NOT IN within a set is not supported; use NOT EXISTS, or -");
  // Where no row can pass, the set is an empty chain, which has no columns.
  return set->kinds.empty() ? std::make_shared<Set>(describe_columns(origins)) : set;
}

SetPtr Binder::bind_at_least(const syntax::Set::AtLeast& set) {
  SetPtr operand = bind_set(*set.operand);
  const uint64_t least = bind_count(set.count, "at_least", 1).value_or(0);
  if (least == 0 && context_.parameters && !unset_variables_)
    text_.fail_at(set.count->position, "at_least needs a whole number of 1 or more");
  if (set.of_partitions && !std::holds_alternative<Set::Columns>(operand->node))
    fail(ErrorCode::bad_input,
         "partitions can be counted only for a table's columns, as in at_least(visits.user, 2 partitions)");
  if (!counts_rows(*operand)) {
    fail(ErrorCode::bad_input,
         "each value of this set counts once, so at_least cannot count its rows; combine columns with union all, and "
         "apply & or - to the result of at_least");
  }
  return at_least_set(std::move(operand), static_cast<int64_t>(std::max<uint64_t>(least, 1)), set.of_partitions);
}

SetPtr Binder::bind_set(const syntax::Set& set) {
  return at(set.position, [&] {
    spend();
    if (const auto* columns = std::get_if<syntax::Set::Columns>(&set.node)) return bind_columns(*columns);
    if (const auto* saved = std::get_if<syntax::Set::Saved>(&set.node)) return bind_saved(saved->name);
    if (const auto* frequent = std::get_if<syntax::Set::AtLeast>(&set.node)) return bind_at_least(*frequent);
    const auto& chain = std::get<syntax::Set::Chain>(set.node);
    std::vector<SetPtr> operands;
    Set so_far = {Set::Chain()};
    for (const syntax::SetPtr& operand : chain.operands) {
      const Set& next = *operands.emplace_back(bind_set(*operand));
      if (operands.size() == 1) so_far = {Set::Chain(), next.kinds, next.label};
      if (tracking_) continue;
      at(operand->position, [&] { check_comparable(so_far, next); });
      for (size_t i = 0; i < next.kinds.size(); ++i) so_far.kinds[i] |= next.kinds[i];
    }
    return chain_set(std::move(operands), chain.operators);
  });
}

}  // namespace synopsis::core
