#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "query/plan/lowering.h"

namespace synopsis::core {
namespace {

bool reads(const ExprPtr& expression, uint32_t relation) {
  const std::vector<uint32_t> all = relations_of(expression);
  return std::count(all.begin(), all.end(), relation) > 0;
}

/// What the columns of DISTINCT are in one of its terms.
std::map<ColumnId, ExprPtr> columns_in(const DistinctRows& distinct, const Exprs& values) {
  std::map<ColumnId, ExprPtr> columns;
  for (uint32_t i = 0; i < distinct.width; ++i) columns[{distinct.relation, i}] = values[i];
  return columns;
}

/// Sorts a term's conditions into filters and classes of equal columns.
class JoinBinder {
 public:
  explicit JoinBinder(const Term& term) : term_(term), filters_(term.scans.size()) {}

  /// Nothing unless it reads one stored table. A constant goes with the first.
  std::optional<size_t> table_of(const ExprPtr& expression) const {
    const std::vector<uint32_t> relations = relations_of(expression);
    for (size_t table = 0; table < term_.scans.size() && relations.size() <= 1; ++table) {
      if (relations.empty() || relations[0] == term_.scans[table].relation) return table;
    }
    return std::nullopt;
  }

  bool add_condition(const ExprPtr& condition) {
    const bool joins = joins_columns(*condition);
    if (const std::optional<size_t> table = table_of(condition)) {
      const bool itself = joins && same(*condition->arguments[0], *condition->arguments[1]);
      filters_[*table].push_back(itself ? make_not(make_is_null(condition->arguments[0])) : condition);
      return true;
    }
    if (!joins || !table_of(condition->arguments[0]) || !table_of(condition->arguments[1])) return false;
    const size_t kept = class_of(condition->arguments[0]);
    const size_t merged = class_of(condition->arguments[1]);
    if (kept == merged) return true;
    for (const ExprPtr& column : std::exchange(classes_[merged], {})) classes_[kept].push_back(column);
    return true;
  }

  bool joins() const { return !classes_.empty(); }

  /// After all conditions.
  bool add_membership(const Membership& membership) {
    BoundJoin::PartnerOf& partner = partners_.emplace_back(BoundJoin::PartnerOf{{}, membership.partner});
    for (const ExprPtr& key : membership.keys) {
      if (key->column() == nullptr || !table_of(key)) return false;
      partner.classes.push_back(class_of(key));
    }
    return true;
  }

  BoundJoin finish() {
    BoundJoin join = {{}, {}, std::move(partners_)};
    for (const Exprs& columns : classes_) join.classes.push_back(one_for_each_table(columns));
    for (size_t table = 0; table < term_.scans.size(); ++table) {
      Exprs conditions = term_.scans[table].conditions;
      conditions.insert(conditions.end(), filters_[table].begin(), filters_[table].end());
      // A joined column is never NULL anyway.
      std::erase_if(conditions, [&](const ExprPtr& condition) {
        const ExprPtr column = null_tested(condition, false);
        return column && find_class(column) < classes_.size();
      });
      join.tables.push_back(term_.scans[table].with_conditions(std::move(conditions)));
    }
    return join;
  }

 private:
  size_t find_class(const ExprPtr& column) const {
    const auto holds = [&](const Exprs& columns) {
      return std::any_of(columns.begin(), columns.end(), [&](const ExprPtr& each) { return same(*each, *column); });
    };
    return std::find_if(classes_.begin(), classes_.end(), holds) - classes_.begin();
  }

  size_t class_of(const ExprPtr& column) {
    const size_t found = find_class(column);
    if (found < classes_.size()) return found;
    if (found >= limits::join_columns)
      fail(ErrorCode::over_limit, "a join may be on at most {} columns", limits::join_columns);
    classes_.push_back({column});
    return found;
  }

  /// That two columns of one table are equal is a filter.
  std::vector<TableColumn> one_for_each_table(const Exprs& columns) {
    std::map<size_t, ExprPtr> first;
    for (const ExprPtr& column : columns) {
      const auto [place, added] = first.try_emplace(*table_of(column), column);
      if (!added)
        filters_[place->first].push_back(
            make_expr(Expr::Op::compare, ValueType::boolean, {place->second, column}, Comparison()));
    }
    std::vector<TableColumn> out;
    for (const auto& [table, column] : first) out.push_back({table, column->origin()->folded});
    return out;
  }

  const Term& term_;
  std::vector<Exprs> filters_;
  std::vector<Exprs> classes_;
  std::vector<BoundJoin::PartnerOf> partners_;
};

/// Whether it reads only stored columns that the term carries.
bool reads_carried(const Term& term, const ExprPtr& condition) {
  return std::ranges::all_of(uses_of({condition}), [&](const auto& use) {
    const auto is_it = [&](const ExprPtr& each) { return same(*each, *use.second.column); };
    return use.second.column->origin() != nullptr && std::ranges::any_of(term.carried, is_it);
  });
}

std::string why_not_a_filter(const Term& term, const ExprPtr& condition) {
  const auto stored = [&](uint32_t relation) {
    return std::any_of(term.scans.begin(), term.scans.end(),
                       [&](const Scan& scan) { return scan.relation == relation; });
  };
  const std::vector<uint32_t> relations = relations_of(condition);
  if (!std::all_of(relations.begin(), relations.end(), stored))
    return "using the aggregates of a subquery that groups by a key, or that stands in IN or EXISTS, is not supported, "
           "other than to compare a key's COUNT(*) with a number by =, <, <=, > or >=";
  if (is_equality(*condition)) return "a join on an expression is not supported";
  return condition->op == Expr::Op::compare
             ? "a non-equi join is not supported"
             : "an OR or a NOT across tables, or a function of several, is not supported";
}

}  // namespace

/// DISTINCT, joined on all its columns, only tests whether the other side's values are in it.
bool Lowering::make_membership(Term& term, size_t index) {
  const DistinctRows distinct = term.distincts[index];
  Exprs keys(distinct.width);
  Exprs own;
  Exprs rest;
  for (const ExprPtr& condition : term.conditions) {
    bool used = false;
    for (size_t side = 0; side < 2 && joins_columns(*condition) && !used; ++side) {
      const ColumnId id = condition->arguments[side]->column()->id;
      const ExprPtr& other = condition->arguments[1 - side];
      used =
          id.relation == distinct.relation && id.index < keys.size() && !keys[id.index] && !reads(other, id.relation);
      if (used) keys[id.index] = other;
    }
    if (!used) (relations_of(condition) == std::vector{distinct.relation} ? own : rest).push_back(condition);
  }
  if (std::count(keys.begin(), keys.end(), nullptr) > 0) return false;
  Terms inner;
  for (Term each : *distinct.terms) {
    each.conditions.insert(each.conditions.end(), own.begin(), own.end());
    each.define(columns_in(distinct, each.carried));
    settle(std::move(each), inner);
  }
  term.distincts.erase(term.distincts.begin() + index);
  term.conditions = std::move(rest);
  term.define(columns_in(distinct, keys));
  for (const ExprPtr& key : keys) term.require(make_not(make_is_null(key)));
  term.memberships.push_back({std::move(keys), {set_of(inner)}});
  return true;
}

void Lowering::absorb_distincts(Term& term) {
  for (DistinctRows& distinct : term.distincts) apply_counts(term, distinct);
  for (size_t index = term.distincts.size(); index-- > 0;) make_membership(term, index);
}

// Such a condition is best left whole. But with groups, tables that have keys can be asked for each alternative.
bool Lowering::tests_tuples(const Term& term, const ExprPtr& condition) const {
  const auto has_keys = [](const Scan& scan) { return std::ranges::any_of(scan.table->columns, &ColumnInfo::key); };
  return counts_tuples_ && term.scans.size() == 2 && term.memberships.empty() && reads_carried(term, condition) &&
         !(has_groups_ && std::ranges::all_of(term.scans, has_keys)) &&
         std::ranges::all_of(uses_of({condition}),
                             [](const auto& use) { return use.second.column->origin()->info.filter; }) &&
         std::ranges::any_of(term.conditions, [](const ExprPtr& each) { return joins_columns(*each); });
}

Terms Lowering::by_cases(const Term& term, size_t carried) {
  Terms out;
  for (const auto& [conditions, value] : cases_of(term.carried[carried])) {
    Term one = term;
    one.conditions.insert(one.conditions.end(), conditions.begin(), conditions.end());
    one.carried[carried] = value;
    settle(std::move(one), out);
  }
  return out;
}

/// Leaves only stored tables, and conditions that are on one of them or join two.
void Lowering::open(Term term, bool repeats_matter, Terms& out) {
  absorb_distincts(term);
  if (!afford() || !term.simplify()) return;
  Terms next;
  const auto spans_tables = [](const ExprPtr& each) { return relations_of(each).size() > 1; };
  const auto condition = std::find_if(term.conditions.begin(), term.conditions.end(), [&](const ExprPtr& each) {
    return spans_tables(each) && alternatives_of(each) && !tests_tuples(term, each);
  });
  const auto value = std::find_if(term.carried.begin(), term.carried.end(),
                                  [&](const ExprPtr& each) { return spans_tables(each) && !cases_of(each).empty(); });
  if (!term.distincts.empty()) {
    if (repeats_matter)
      return refuse("summing over DISTINCT or GROUP BY, or joining it on only some of its columns, is not supported");
    const DistinctRows distinct = term.distincts.back();
    term.distincts.pop_back();
    for (const Term& inner : *distinct.terms) {
      next.emplace_back(term).join(inner);
      next.back().define(columns_in(distinct, inner.carried));
    }
  } else if (condition != term.conditions.end()) {
    const std::vector<Exprs> alternatives = *alternatives_of(*condition);
    term.conditions.erase(condition);
    for (const Exprs& alternative : alternatives) {
      Exprs& conditions = next.emplace_back(term).conditions;
      conditions.insert(conditions.end(), alternative.begin(), alternative.end());
    }
  } else if (value != term.carried.end()) {
    next = by_cases(term, value - term.carried.begin());
  } else {
    return out.push_back(std::move(term));
  }
  for (Term& each : next) open(std::move(each), repeats_matter, out);
}

Terms Lowering::opened(const Terms& terms, bool repeats_matter) {
  Terms out;
  for (const Term& term : terms) open(term, repeats_matter, out);
  return out;
}

std::optional<BoundJoin> Lowering::bind_join(const Term& term) {
  if (term.scans.empty()) refuse("mixing constant rows with stored ones is not supported");
  if (term.scans.size() > limits::join_tables)
    refuse(fmt::format("a join of more than {} tables is not supported", limits::join_tables));
  JoinBinder binder(term);
  Exprs across;
  for (size_t i = 0; i < term.conditions.size() && obstacle_.empty(); ++i) {
    if (!binder.add_condition(term.conditions[i])) across.push_back(term.conditions[i]);
  }
  for (const ExprPtr& condition : across) {
    const bool stored = std::ranges::all_of(uses_of({condition}),
                                            [](const auto& use) { return use.second.column->origin() != nullptr; });
    if (!counts_tuples_ || term.scans.size() != 2 || !term.memberships.empty() || !binder.joins() || !stored)
      refuse(why_not_a_filter(term, condition));
  }
  for (size_t i = 0; i < term.memberships.size() && obstacle_.empty(); ++i) {
    if (!binder.add_membership(term.memberships[i]))
      refuse("looking an expression up in a subquery or an outer join is not supported");
  }
  if (!obstacle_.empty()) return std::nullopt;
  BoundJoin join = binder.finish();
  join.across = std::move(across);
  return join;
}

/// The term carries so many groups, and then the arguments.
std::optional<Source> Lowering::source_of(const Term& term, size_t groups) {
  std::optional<BoundJoin> bound = bind_join(term);
  if (!bound) return std::nullopt;
  for (const ExprPtr& condition : bound->across) {
    if (term.carried.size() > groups && !reads_carried(term, condition))
      return refuse(why_not_a_filter(term, condition)), std::nullopt;
  }
  auto graph = make_graph(*bound);
  if (auto* why = std::get_if<std::string>(&graph)) return refuse(std::move(*why)), std::nullopt;
  Source source = {std::make_shared<BoundJoin>(std::move(*bound)), std::move(std::get<JoinGraph>(graph))};
  const JoinBinder binder(term);
  for (size_t i = 0; i < term.carried.size(); ++i) {
    const std::optional<size_t> table = binder.table_of(term.carried[i]);
    if (!table) return refuse(why_not_a_filter(term, make_is_null(term.carried[i]))), std::nullopt;
    (i < groups ? source.groups : source.arguments).push_back({*table, term.carried[i]});
  }
  return source;
}

/// Of an opened term that carries stored columns. Null if it carries anything else.
SetPtr Lowering::set_of(Term term) {
  if (!std::ranges::all_of(term.carried, [](const ExprPtr& value) { return value->origin() != nullptr; }))
    return nullptr;
  std::erase_if(term.conditions, [&](const ExprPtr& condition) {
    const ExprPtr column = null_tested(condition, false);
    return column && term.carried.size() == 1 && same(*column, *term.carried[0]);
  });
  const std::optional<Source> source = source_of(term, 0);
  return source ? set_of_arguments(*source) : nullptr;
}

// A set is fixed before anything runs, so the gates of its terms become requirements.
SetPtr Lowering::set_of(const Terms& terms) {
  std::vector<SetPtr> operands;
  for (const Term& term : opened(terms, false)) {
    if (std::any_of(term.carried.begin(), term.carried.end(), std::mem_fn(&Expr::is_null))) continue;
    const auto of_nulls = [](const ExprPtr& condition) { return null_tested(condition, true) != nullptr; };
    if (!term.gates.empty() && std::any_of(term.conditions.begin(), term.conditions.end(), of_nulls)) {
      requirements_.push_back(gate_on({term}, false));
      continue;
    }
    requirements_.insert(requirements_.end(), term.gates.begin(), term.gates.end());
    if (SetPtr set = set_of(term)) {
      operands.push_back(std::move(set));
    } else {
      refuse("a subquery or an outer join on an expression is not supported");
    }
  }
  return union_set(std::move(operands));
}

Gate Lowering::gate_on(const Terms& terms, bool wants_rows) {
  Terms bare = terms;
  for (Term& term : bare) term.carried.clear();
  return {wants_rows, branches(opened(bare, false), Measure::Kind::rows, 0)};
}

SetPtr Lowering::values(const Node& rows, const Exprs& columns) {
  counts_tuples_ = true;
  return set_of(carrying(terms_of(rows), columns));
}

}  // namespace synopsis::core
