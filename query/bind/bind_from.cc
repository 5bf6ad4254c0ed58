#include "query/bind/binder.h"
#include "query/expression/untyped.h"

namespace synopsis::core {
namespace {

using JoinKind = syntax::Joined::Kind;

/// A condition of ON or WHERE, with how many tables come before it.
struct Pending {
  const syntax::Expr* condition = nullptr;
  size_t relations = 0;
};

void split_pending(const syntax::Expr& condition, size_t relations, std::vector<Pending>& out) {
  if (condition.kind != syntax::Expr::Kind::all) return out.push_back({&condition, relations});
  for (const syntax::ExprPtr& part : condition.arguments) split_pending(*part, relations, out);
}

void rename(NamedColumns& columns, const std::vector<std::string>& names) {
  if (names.size() > columns.size())
    fail(ErrorCode::bad_input, "{} are given for {}", counted(names.size(), "name"), counted(columns.size(), "column"));
  for (size_t i = 0; i < names.size(); ++i) columns[i].name = names[i];
}

}  // namespace

Relation Binder::relation_of(const Scan& scan) const {
  // Before its first roll-in, a table knows only its declared columns.
  return {scan, tracking_ && scan.table->partitions == 0};
}

TablePtr Binder::find_table(const std::string& name) const {
  for (const std::string& schema : context_.search_path) {
    TablePtr found = schema == "public" ? context_.catalog.find_table(name) : nullptr;
    if (!found) found = context_.catalog.find_table(fmt::format("{}.{}", schema, name));
    if (found) return found;
  }
  return context_.catalog.find_table(name);
}

Scan Binder::bind_scan(const syntax::Table& table) {
  const Catalog& catalog = context_.catalog;
  // A warehouse has one namespace, so any schema will do, as long as it is not meant to tell two tables apart.
  TablePtr found = table.schema.empty() ? find_table(table.name) : catalog.find_table(table.schema + "." + table.name);
  if (!found && !table.schema.empty() &&
      schemas_.try_emplace(fold(table.name), fold(table.schema)).first->second != fold(table.schema))
    fail(ErrorCode::bad_input, "table {} is named under two schemas, and a warehouse has only one", shown(table.name));
  if (!found) found = tracking_ ? catalog.find_table(table.name) : catalog.table(table.name);
  if (!found) found = std::make_shared<Table>(Table{.name = table.name});
  Scan scan = {new_relation(), std::move(found), table.alias.empty() ? table.name : table.alias,
               bind_selector(table.selector)};
  scans_.push_back(scan);
  if (!table.filter) return scan;
  Scope own;
  own.add(relation_of(scan));
  ExprPtr filter = with_doubts(bind_condition(*table.filter, {"a filter in brackets", &own}));
  if (filter->constant() == nullptr || !filter->constant()->is_true()) return scan.with_condition(std::move(filter));
  return scan;
}

const Binder::Named* Binder::find_named(const syntax::Table& table) const {
  const Named* named = table.schema.empty() && !table.select ? named_ : nullptr;
  while (named != nullptr && !same_name(named->table->name, table.name)) named = named->earlier;
  return named;
}

NodePtr Binder::bind_table(const syntax::Table& table, BoundFrom& into) {
  spend();
  const Named* named = find_named(table);
  if (!table.select && named == nullptr) {
    if (!table.column_aliases.empty())
      fail(ErrorCode::bad_input, "renaming a table's columns in its alias is not supported");
    if (!find_table(table.name) && context_.saved_sets.find(table.name)) {
      fail(ErrorCode::bad_input, "{0} is a saved set, which has no columns; test a key against it with: key IN ({0})",
           printable(quote_name(table.name)));
    }
    const Scan scan = bind_scan(table);
    into.scope.add(relation_of(scan));
    into.one_row = false;
    return make_node(scan, scan.relation);
  }
  if (!table.selector.empty() || table.filter)
    fail(ErrorCode::bad_input, "{} is a subquery, which has no partitions", shown(table.name));
  const Named* const here = named_;
  if (named != nullptr) named_ = named->earlier;
  BoundSelect select = bind_select(named != nullptr ? *named->table->select : *table.select, nullptr);
  named_ = here;
  if (named != nullptr) rename(select.outputs, named->table->column_aliases);
  rename(select.outputs, table.column_aliases);
  into.scope.add({table.alias.empty() ? table.name : table.alias, std::move(select.outputs)});
  into.one_row &= select.one_row;
  return select.node;
}

Exprs Binder::bind_using(const syntax::Joined& joined, Scope& scope, size_t index) {
  Exprs conditions;
  for (const syntax::ExprPtr& name : joined.shared) {
    at(name->position, [&] {
      Plan::Output left = scope.find(name->parts, index);
      if (!left.value) left = scope.relation(index - 1).require(join(name->parts, "."));
      const Plan::Output right = scope.relation(index).require(join(name->parts, "."));
      conditions.push_back(types_.compare(order::equal, left.value, right.value));
      scope.merge(joined.kind == JoinKind::right ? right : left, index + 1);
    });
  }
  return conditions;
}

NodePtr Binder::attach(NodePtr node, Attachments attachments) {
  for (Attachment& each : attachments) {
    for (const auto& [id, use] : uses_of(each.lookup.conditions)) {
      if (id.relation != 0 && !node->gives(id) && !(each.lookup.right && each.lookup.right->gives(id)))
        fail(ErrorCode::bad_input, "a subquery that reads the columns of a query two levels out is not supported");
    }
    each.lookup.left = std::move(node);
    node = make_node(std::move(each.lookup), each.relation);
  }
  return node;
}

BoundFrom Binder::bind_from(const syntax::From& from, const Scope* outer) {
  BoundFrom out = {nullptr, Scope(outer)};
  std::vector<NodePtr> tables;
  for (const syntax::Joined& joined : from.tables)
    tables.push_back(at(joined.table.position, [&] { return bind_table(joined.table, out); }));
  Join inner;
  std::vector<Pending> pending;
  // Ends the inner join so far. Conditions with subqueries come last, each on top of its own.
  const auto finish_inner = [&](bool last) {
    std::vector<std::pair<Attachments, ExprPtr>> late;
    for (const auto& [condition, relations] : std::exchange(pending, {})) {
      Attachments subqueries;
      const Clause clause = {"WHERE or ON", &out.scope, &subqueries, nullptr, relations, last};
      const bool tests_subquery =
          condition->kind == syntax::Expr::Kind::in_select || condition->kind == syntax::Expr::Kind::in_set;
      ExprPtr bound =
          tests_subquery
              ? at(condition->position, [&, &condition = condition] { return bind_subquery(*condition, clause, true); })
              : with_doubts(bind_condition(*condition, clause));
      late.emplace_back(std::move(subqueries), std::move(bound));
    }
    const NodePtr joined = make_node(inner);
    const auto is_local = [](const Node& node, const ExprPtr& condition) {
      ColumnUses uses = uses_of({condition});
      std::erase_if(uses, [](const auto& use) { return use.first.relation == 0; });
      return node.gives_all(uses);
    };
    std::erase_if(late, [&](const auto& each) {
      return each.first.empty() && is_local(*joined, each.second) &&
             (split_conjuncts(each.second, inner.conditions), true);
    });
    NodePtr node = make_node(std::exchange(inner, {}));
    for (auto& [subqueries, condition] : late) {
      node = attach(std::move(node), std::move(subqueries));
      if (is_local(*node, condition)) {
        node = make_node(Join{{node}, {condition}});
      } else if (last) {
        split_conjuncts(condition, out.correlated);
      } else {
        fail(ErrorCode::bad_input, "ON names a table that is joined later");
      }
    }
    return node;
  };
  bool after_comma = false;
  for (size_t i = 0; i < tables.size(); ++i) {
    const syntax::Joined& joined = from.tables[i];
    after_comma |= i > 0 && joined.kind == JoinKind::comma;
    Exprs conditions = bind_using(joined, out.scope, i);
    if (joined.kind == JoinKind::comma || joined.kind == JoinKind::inner) {
      inner.inputs.push_back(tables[i]);
      inner.conditions.insert(inner.conditions.end(), conditions.begin(), conditions.end());
      if (joined.on) split_pending(*joined.on, i + 1, pending);
      continue;
    }
    if (joined.kind == JoinKind::right && after_comma)
      text_.fail_at(joined.table.position,
                    marked("RIGHT JOIN after a comma is not supported; turn it into a LEFT JOIN"));
    if (joined.on)
      split_conjuncts(bind_condition(*joined.on, {"the ON of an outer join", &out.scope, nullptr, nullptr, i + 1}),
                      conditions);
    Lookup lookup = {Lookup::Kind::left_join, finish_inner(false), tables[i], std::move(conditions)};
    if (joined.kind == JoinKind::right) std::swap(lookup.left, lookup.right);
    const ColumnUses uses = uses_of(lookup.conditions);
    inner.inputs = {make_node(std::move(lookup))};
    const auto unknown = [&](const auto& use) { return use.first.relation != 0 && !inner.inputs[0]->gives(use.first); };
    if (std::any_of(uses.begin(), uses.end(), unknown))
      text_.fail_at(joined.table.position, "ON names a table that is joined later");
  }
  for (const syntax::ExprPtr& condition : from.conditions) split_pending(*condition, SIZE_MAX, pending);
  out.node = finish_inner(true);
  return out;
}

}  // namespace synopsis::core
