#pragma once

#include "query/bind/binder.h"

namespace synopsis::core {

/// Binds one SELECT ... FROM, with the ORDER BY that belongs to it.
class SelectBinder {
 public:
  SelectBinder(Binder& binder, const syntax::Select& select, const Scope* outer);

  /// Leaves ordering to the caller, and gives it the keys.
  BoundSelect bind(std::vector<OrderAndLimit::Key>& keys);

 private:
  struct Item {
    const syntax::Expr* written = nullptr;  ///< Null for a column of `*`.
    Plan::Output bound;
  };

  void list_items();
  ExprPtr bind_item(Item& item, const Clause& clause);
  void bind_groups();
  NodePtr aggregate();
  /// An expression on the input's rows, as one on the groups.
  ExprPtr lift(const ExprPtr& expression) const;

  Binder& binder_;
  const syntax::Select& select_;
  const syntax::Select::Core& core_;
  SetPtr saved_;  ///< If FROM names a saved set.
  BoundFrom from_;
  std::vector<Item> items_;
  Exprs groups_;
  Exprs group_columns_;
  Attachments below_;  ///< Subqueries that are evaluated for each input row.
  Attachments above_;  ///< And for each output row.
  FoundAggregates aggregates_;
};

/// The output that a key of ORDER BY names by its position or its name. Null if it does neither.
ExprPtr find_output(const syntax::Expr& key, const NamedColumns& outputs);

}  // namespace synopsis::core
