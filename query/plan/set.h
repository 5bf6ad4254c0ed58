#pragma once

// A bound set expression: the values, other than NULL, of columns and of what is made of them.

#include "query/plan/join_graph.h"

namespace synopsis::core {

struct Set {
  struct Columns {
    Scan table;
    std::vector<std::string> names;  ///< Folded.
  };
  struct Saved {
    std::shared_ptr<const SavedSet> saved;  ///< For `track`, null if there is none yet.
  };
  /// Tuples out of a join.
  struct Projection {
    JoinGraph join;
    std::vector<TableColumn> columns;
  };
  /// Operators applied from the left.
  struct Chain {
    std::vector<SetPtr> operands;
    std::vector<SetOp> operators;
    /// If not 0, the result is the values that have so many rows in the one operand, or are in so many of its
    /// partitions.
    int64_t least = 0;
    bool of_partitions = false;
  };

  std::variant<Columns, Saved, Projection, Chain> node;
  std::vector<Kinds> kinds{};  ///< One for each column of its tuples.
  std::string label{};         ///< Names its first operand, for messages.
};

using StoredColumns = std::span<const StoredColumn* const>;

/// The kinds and the label of some columns, in a set of nothing.
Set describe_columns(StoredColumns columns);
SetPtr columns_set(Scan table, StoredColumns columns);
/// The operand itself if there is one, and an empty set if there is none.
SetPtr chain_set(std::vector<SetPtr> operands, std::vector<SetOp> operators);
inline SetPtr union_set(std::vector<SetPtr> operands) {
  std::vector operators(std::max<size_t>(operands.size(), 1) - 1, SetOp::set_union);
  return chain_set(std::move(operands), std::move(operators));
}

SetPtr at_least_set(SetPtr operand, int64_t least, bool of_partitions = false);
/// Whether a value's multiplicity in the set is that of stored rows, and not always 1.
bool counts_rows(const Set& set);
bool has_at_least(const Set& set);

/// Refuses operands whose equal values would hash apart.
void check_comparable(const Set& a, const Set& b);

/// Visits the sets that are no chain.
void visit_leaves(const Set& set, const std::function<void(const Set&)>& visit);

}  // namespace synopsis::core
