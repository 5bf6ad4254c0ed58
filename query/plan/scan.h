#pragma once

#include "query/expression/expression.h"
#include "query/plan/selector.h"
#include "storage/catalog.h"

namespace synopsis::core {

struct Selection;

/// The rows of a table's selected partitions that pass some conditions.
struct Scan {
  uint32_t relation = 0;  ///< Of its columns. Copies with other conditions keep it.
  TablePtr table{};       ///< For `track`, one that does not exist yet has an id of 0.
  std::string label{};    ///< The alias, or else the name.
  Selector selector{};
  Exprs conditions{};
  /// The conditions as `track` knows them, normalized. Nothing if one of them is more than a filter can say.
  std::optional<Predicate> filter = Predicate();
  /// While a query runs: some of the selector's partitions, in place of all.
  std::shared_ptr<const Selection> selection{};

  bool filtered() const { return !conditions.empty(); }
  Scan with_conditions(Exprs all) const;
  Scan with_condition(ExprPtr condition) const;
  /// The conditions, with each AND taken apart.
  Exprs conjuncts() const;
};

/// The column that a condition says is NULL, or with `null` false, is not. Null for any other condition.
ExprPtr null_tested(const ExprPtr& condition, bool null);

}  // namespace synopsis::core
