#pragma once

#include "engine/family/join_shape.h"
#include "query/syntax/syntax.h"
#include "storage/catalog.h"

namespace synopsis::core {

struct TableColumn {
  size_t table = 0;
  std::string name;  ///< Folded.

  auto operator<=>(const TableColumn&) const = default;
};

/// A join with its conditions sorted out: filters are in their tables, and equal columns are in classes, so that a
/// condition that only repeats an equality changes nothing.
class BoundJoin {
 public:
  /// The catalog says which table a column without a qualifier is in. The tables need not exist otherwise.
  BoundJoin(const Join& join, const Catalog& catalog);

  struct Class {
    std::vector<TableColumn> columns;
    std::vector<SetExprPtr> partners{};
  };

  const std::vector<TableRef>& tables() const { return tables_; }
  const std::vector<Class>& classes() const { return classes_; }
  TableColumn resolve(const ColumnRef& column) const;
  /// The alias, or else the name.
  const std::string& label(size_t table) const;

  /// Every connected subset of two or more tables, as bit sets, smallest first.
  std::vector<uint32_t> connected_subsets() const;

 private:
  void add_condition(const Condition& condition);
  void add_filter(const Condition& condition);
  size_t class_of(const TableColumn& column);

  const Catalog& catalog_;
  std::vector<TableRef> tables_;
  std::vector<Class> classes_;
};

/// A join as a tree, in a canonical form: the numbers of its groups and the order of their members depend on the
/// tables' and columns' names, and not on aliases, selectors or the order of anything. Filters only break ties.
struct JoinGraph {
  std::vector<TableRef> tables;
  JoinShape shape;
  /// For each group and each of its members, the key columns, in matching order.
  std::vector<std::vector<std::vector<std::string>>> columns;
  /// For each group, the sets that its key must be in.
  std::vector<std::vector<SetExprPtr>> partners;

  bool has_partners() const;
  bool has_filters() const;
  /// The join of one group's tables on its key alone, without filters or partners.
  JoinGraph plain_group(size_t group) const;
};

/// The join of a subset of the tables, given as bits. Refuses a cycle, and tables that are not connected.
JoinGraph make_graph(const BoundJoin& join, uint32_t subset = UINT32_MAX);
/// The same for a connected subset, or nothing if it has a cycle that only the whole join's other tables cover.
std::optional<JoinGraph> acyclic_graph(const BoundJoin& join, uint32_t subset);

}  // namespace synopsis::core
