#include "query/bind/scope.h"

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "query/bind/types.h"

namespace synopsis::core {
namespace {

/// A name may have a table, or a schema and a table, before its column.
constexpr size_t most_qualifiers = 2;

std::vector<std::string> names_of(const NamedColumns& columns) {
  std::vector<std::string> names;
  for (const Plan::Output& column : columns) names.push_back(column.name);
  return names;
}

[[noreturn]] void fail_on_ambiguity(std::string_view name) {
  fail(ErrorCode::bad_input, "column {} is in several tables of the join; put its table's alias before it",
       shown(name));
}

}  // namespace

Plan::Output Relation::stored(const ColumnInfo& column, size_t index) const {
  auto origin = std::make_shared<StoredColumn>(StoredColumn{table_->name, column, fold(column.name), zone_});
  return {column.name, make_column({{relation_, static_cast<uint32_t>(index)}, std::move(origin)}, value_type(column))};
}

NamedColumns Relation::columns() const {
  NamedColumns all = columns_;
  for (size_t i = 0; table_ && i < table_->columns.size(); ++i) all.push_back(stored(table_->columns[i], i));
  return all;
}

Plan::Output Relation::find(std::string_view name) const {
  if (const ColumnInfo* column = table_ ? find_column(table_->columns, name) : nullptr)
    return stored(*column, column - table_->columns.data());
  Plan::Output found;
  for (const Plan::Output& column : columns_) {
    if (!same_name(column.name, name)) continue;
    if (found.value) fail(ErrorCode::bad_input, "a subquery has two columns named {}; give one an alias", shown(name));
    found = column;
  }
  return found;
}

Plan::Output Relation::require(std::string_view name) const {
  if (Plan::Output found = find(name); found.value) return found;
  if (open_) return columns_.emplace_back(stored({std::string(name)}, table_->columns.size() + columns_.size()));
  if (table_) require_column(*table_, name);
  fail(Topic::column, ErrorCode::not_found, "{} has no column {}{}", label_.empty() ? "the subquery" : shown(label_),
       shown(name), suggestion(name, names_of(columns_)));
}

void Scope::add(Relation relation) {
  if (relations_.size() == limits::join_tables)
    fail(ErrorCode::over_limit, "a join may have at most {} tables", limits::join_tables);
  for (const Relation& earlier : relations_) {
    if (!relation.label().empty() && same_name(earlier.label(), relation.label()))
      fail(ErrorCode::bad_input, "{} is in the join twice; give each its own alias", shown(relation.label()));
  }
  relations_.push_back(std::move(relation));
}

void Scope::merge(Plan::Output column, size_t relations) { merged_.push_back({std::move(column), relations}); }

const Scope::Merged* Scope::merged(std::string_view name, size_t relations) const {
  const auto found = std::find_if(merged_.rbegin(), merged_.rend(), [&](const Merged& each) {
    return each.relations <= relations && same_name(each.column.name, name);
  });
  return found == merged_.rend() ? nullptr : &*found;
}

/// By its alias, or else by its table's name.
const Relation* Scope::qualified(std::string_view name, size_t relations) const {
  std::vector<const Relation*> by_table;
  for (const Relation& relation : std::span(relations_).first(std::min(relations, size()))) {
    if (same_name(name, relation.label())) return &relation;
    if (relation.table() && same_name(name, relation.table()->name)) by_table.push_back(&relation);
  }
  // In a subquery, the name of a table that has an alias there is that of the enclosing query's.
  if (by_table.empty() || (outer_ != nullptr && outer_->qualified(name, SIZE_MAX) != nullptr)) return nullptr;
  if (by_table.size() > 1) fail(ErrorCode::bad_input, "table {} is in the join twice; use its aliases", shown(name));
  return by_table[0];
}

Plan::Output Scope::find(std::span<const std::string> parts, size_t relations) const {
  const Relation* owner = nullptr;
  for (size_t skipped = 1; skipped <= most_qualifiers && skipped < parts.size(); ++skipped) {
    const Relation* relation = qualified(parts[skipped - 1], relations);
    if (relation == nullptr) continue;
    if (Plan::Output found = relation->find(join(parts.subspan(skipped), ".")); found.value) return found;
    if (skipped == 1) owner = relation;
  }
  const std::string name = join(parts, ".");
  const Merged* shared = merged(name, relations);
  Plan::Output found = shared == nullptr ? Plan::Output() : shared->column;
  for (size_t i = shared == nullptr ? 0 : shared->relations; i < std::min(relations, size()); ++i) {
    Plan::Output next = relations_[i].find(name);
    if (next.value && found.value) fail_on_ambiguity(name);
    if (next.value) found = std::move(next);
  }
  return found.value || owner == nullptr ? found : owner->require(join(parts.subspan(1), "."));
}

void Scope::fail_on_qualifier(std::string_view name) const {
  std::vector<std::string> labels;
  for (const Relation& relation : relations_) labels.push_back(relation.label());
  fail(Topic::table, ErrorCode::not_found, "there is no table or alias {} in the join{}", shown(name),
       suggestion(name, labels));
}

Plan::Output Scope::require(std::span<const std::string> parts) const {
  const std::string name = join(parts, ".");
  const std::vector<std::string> names = names_of(star({}));
  const auto nested = [&](const std::string& each) { return fold(each).starts_with(fold(parts[0]) + "."); };
  const bool only = size() == 1;
  if (parts.size() > 1 && !(only && relations_[0].open()) && std::none_of(names.begin(), names.end(), nested))
    fail_on_qualifier(parts[0]);
  if (only) return relations_[0].require(name);
  if (relations_.empty())
    fail(Topic::column, ErrorCode::not_found, "there is no column {}, since there is no FROM", shown(name));
  fail(Topic::column, ErrorCode::not_found, "no table of the join has a column {}{}", shown(name),
       suggestion(name, names));
}

NamedColumns Scope::star(std::span<const std::string> qualifier) const {
  if (!qualifier.empty()) {
    const Relation* relation = qualified(qualifier.back(), SIZE_MAX);
    if (relation == nullptr) fail_on_qualifier(qualifier.back());
    return relation->columns();
  }
  // Each USING puts its columns first.
  NamedColumns all;
  for (size_t i = 0; i < size(); ++i) {
    for (Plan::Output& column : relations_[i].columns()) all.push_back(std::move(column));
    std::for_each(merged_.rbegin(), merged_.rend(), [&](const Merged& shared) {
      if (shared.relations != i + 1) return;
      std::erase_if(all, [&](const Plan::Output& column) { return same_name(column.name, shared.column.name); });
      all.insert(all.begin(), shared.column);
    });
  }
  return all;
}

}  // namespace synopsis::core
