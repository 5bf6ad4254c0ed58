#pragma once

// The rules for types: which conversions are made without being asked for, and how values are compared.

#include "query/expression/expression.h"
#include "synopsis/rows.h"

namespace synopsis::core {

class Types {
 public:
  /// `check_hashes` is off where the tables may not have their values yet.
  Types(uint64_t seed, bool check_hashes) : seed_(seed), check_hashes_(check_hashes) {}

  /// Stands for a parameter that has no value yet. Its first use gives it a type.
  ExprPtr placeholder(size_t number);
  const std::vector<ColumnType>& parameter_types() const { return parameter_types_; }

  /// An implicit conversion. `what` names the use, as in "WHERE".
  ExprPtr coerce(const ExprPtr& value, ValueType type, std::string_view what);
  /// CAST, to a type by its name in SQL.
  ExprPtr cast(const ExprPtr& value, std::string_view type_name);
  /// Converts the values to the type that fits them all, and gives that.
  ValueType unify(Exprs& values, std::string_view what);

  /// The overload that fits best.
  ExprPtr call(std::string_view name, Exprs arguments);
  ExprPtr compare(unsigned accepted, ExprPtr left, ExprPtr right);
  ExprPtr in_list(const ExprPtr& written, const Exprs& items);

 private:
  ExprPtr convert_to(const ExprPtr& value, ValueType type);
  ExprPtr compare_columns(unsigned accepted, const ExprPtr& left, const ExprPtr& right) const;

  uint64_t seed_;
  bool check_hashes_;
  std::vector<ColumnType> parameter_types_;
};

/// Whether the value's cells come from an `auto` column, and so are read as their use demands.
bool is_untyped(const Expr& value);
/// For a use that would take a list for its text, or count a row once for each element.
void refuse_list(const Expr& value);
/// Whether it is text made from a `citext` column, whose cells are kept in lower case.
bool reads_citext(const ExprPtr& value);

}  // namespace synopsis::core
