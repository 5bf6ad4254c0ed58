#pragma once

#include "engine/family/join_shape.h"
#include "query/plan/scan.h"

namespace synopsis::core {

struct Set;
using SetPtr = std::shared_ptr<const Set>;

struct TableColumn {
  size_t table = 0;
  std::string name;  ///< Folded.

  auto operator<=>(const TableColumn&) const = default;
};

/// A set that a key must be in, or must not be in. A NULL key passes neither test.
struct Partner {
  SetPtr set;
  bool negated = false;
};

/// A join with its conditions sorted out: filters are in their tables, and equal columns are in classes, so that a
/// condition that only repeats an equality changes nothing.
struct BoundJoin {
  struct PartnerOf {
    std::vector<size_t> classes;
    Partner partner;
  };

  std::vector<Scan> tables;
  std::vector<std::vector<TableColumn>> classes{};  ///< Each is sorted, and has at most one column of a table.
  std::vector<PartnerOf> partners{};
  Exprs across{};  ///< Other conditions on two tables together, which only their projection can be tested by.

  /// Every connected subset of two or more tables, as bit sets, smallest first.
  std::vector<uint32_t> connected_subsets() const;
  /// The connected subsets that have one table more than one of these, ascending.
  std::vector<uint32_t> one_table_more(std::span<const uint32_t> subsets) const;
};

/// A join as a tree, in a canonical form: the numbers of its groups and the order of their members depend on the
/// tables' and columns' names, and not on aliases, selectors or the order of anything. Filters only break ties.
struct JoinGraph {
  std::vector<Scan> tables;
  JoinShape shape;
  /// For each group and each of its members, the key columns, in matching order.
  std::vector<std::vector<std::vector<std::string>>> columns;
  std::vector<std::vector<Partner>> partners;  ///< For each group.
  Exprs across{};

  bool has_partners() const;
  bool has_filters() const;
  /// Whether every table's conditions are a filter that a stored synopsis could have, and there are no others.
  bool trackable() const;
  const std::vector<std::string>& key_of(size_t group, size_t table) const;
  /// The join of one group's tables on its key alone, without filters or partners.
  JoinGraph plain_group(size_t group) const;
};

/// The join of a subset of the tables, given as bits, or else why it is no tree.
std::variant<JoinGraph, std::string> make_graph(const BoundJoin& join, uint32_t subset = UINT32_MAX);

}  // namespace synopsis::core
