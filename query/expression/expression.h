#pragma once

// A bound expression: its names are resolved, its types are known and its conversions are spelled out. Expressions are
// immutable and share their parts. The functions that make them fold what is constant.

#include <functional>
#include <map>
#include <variant>

#include "engine/builder/build_plan.h"
#include "query/expression/functions.h"

namespace synopsis::core {

/// A column of a plan: the node that makes it, and its position there.
struct ColumnId {
  uint32_t relation = 0;
  uint32_t index = 0;

  auto operator<=>(const ColumnId&) const = default;
};

/// A column of a table.
struct StoredColumn {
  std::string table;
  ColumnInfo info;
  std::string folded;     ///< The name under which synopses know it.
  ConventionsPtr zone{};  ///< Its table's. Null for UTC.
};

struct ColumnRef {
  ColumnId id;
  /// The stored column whose cells it carries unchanged, if there is one.
  std::shared_ptr<const StoredColumn> origin{};
};

/// The outcomes of `compare` that a comparison accepts, as bits.
namespace order {
inline constexpr unsigned below = 1;
inline constexpr unsigned equal = 2;
inline constexpr unsigned above = 4;
inline constexpr unsigned unequal = below | above;
}  // namespace order

struct Comparison {
  unsigned accepted = order::equal;
  Reading reading = Reading::plain;
  /// For a comparison with constants: the filter as `track` knows it, without its column.
  std::shared_ptr<const Predicate> written{};
  /// The same as a filter evaluates it, for a stored column or `auto` cells.
  std::shared_ptr<const CellTest> test{};

  /// Whether the test alone says how the cells compare.
  bool by_test() const { return test && reading != Reading::plain; }
};

/// The constants of `=` or IN.
struct Members {
  Comparison comparison;
  std::vector<Datum> values;  ///< Ascending.
  /// Their hashes, ascending, if a key can be tested by those.
  std::optional<std::vector<uint64_t>> hashes;
};

struct Expr;
using ExprPtr = std::shared_ptr<const Expr>;
using Exprs = std::vector<ExprPtr>;

struct Expr {
  enum class Op : uint8_t {
    column,
    constant,
    call,
    cast,
    all,
    any,
    negation,
    is_null,
    compare,
    in_list,
    like,    ///< Text, pattern and escape.
    choice,  ///< Conditions and results in turn, and last the result if none is true.
    coalesce,
    least,
    greatest,
    low,
    high,
    reading,  ///< A cast of an `auto` cell that, where it would fail, gives a cell that is not exact.
  };
  using Detail =
      std::variant<std::monostate, ColumnRef, Datum, const Function*, Comparison, std::shared_ptr<const Members>>;

  Op op = Op::constant;
  ValueType type = ValueType::unknown;
  Exprs arguments{};
  Detail detail{};
  bool estimated = false;  ///< An aggregate goes into it.
  uint32_t size = 1;       ///< Its nodes, with shared ones counted each time.
  uint32_t depth = 1;

  /// Null unless it is one.
  const ColumnRef* column() const { return std::get_if<ColumnRef>(&detail); }
  const Datum* constant() const { return std::get_if<Datum>(&detail); }
  const StoredColumn* origin() const { return column() == nullptr ? nullptr : column()->origin.get(); }
  const Members& members() const { return *std::get<std::shared_ptr<const Members>>(detail); }
  /// Of `compare` and `in_list`; else null.
  const Comparison* comparison() const {
    return op == Op::in_list ? &members().comparison : std::get_if<Comparison>(&detail);
  }
  bool is_list() const { return origin() != nullptr && origin()->info.is_list(); }
  bool is_null() const { return constant() != nullptr && constant()->is_null(); }
};

/// Refuses an expression that is too large or too deep.
ExprPtr make_expr(Expr::Op op, ValueType type, Exprs arguments, Expr::Detail detail = {});
ExprPtr make_column(ColumnRef column, ValueType type, bool estimated = false);
ExprPtr make_constant(Datum value, ValueType type);
inline ExprPtr make_boolean(bool value) { return make_constant(Datum::of_boolean(value), ValueType::boolean); }
inline ExprPtr make_condition(Expr::Op op, Exprs arguments) {
  return make_expr(op, ValueType::boolean, std::move(arguments));
}
inline ExprPtr make_not(ExprPtr condition) { return make_condition(Expr::Op::negation, {std::move(condition)}); }
inline ExprPtr make_is_null(ExprPtr value) { return make_condition(Expr::Op::is_null, {std::move(value)}); }
/// SQL's IS NOT TRUE.
ExprPtr make_not_true(const ExprPtr& condition);

bool same(const Expr& a, const Expr& b);

/// The expression with each outermost part for which `replacement` gives something replaced by that.
ExprPtr rewrite(const ExprPtr& expression, const std::function<ExprPtr(const ExprPtr&)>& replacement);

/// Appends the conditions that must all be true for this one to be.
void split_conjuncts(const ExprPtr& condition, Exprs& out);

/// Whether it is `a = b`, and the two are equal exactly if their identities are.
bool is_equality(const Expr& condition);

/// What is wanted of a column. Its identity, which a key's hash gives, is enough to count, join and test for equality.
struct ColumnUse {
  ExprPtr column;
  bool needs_values = false;
};
using ColumnUses = std::map<ColumnId, ColumnUse>;

/// Adds the columns that the expression reads. `needs_value` says what is wanted of its result.
void collect_uses(const ExprPtr& expression, bool needs_value, ColumnUses& uses);
ColumnUses uses_of(const Exprs& expressions, bool needs_values = true);

/// Whether `auto` cells that are ambiguous, or cannot be read, could leave its value open.
bool may_doubt(const Expr& expression);

/// A filter is tracked under the literals that it was written with, and evaluated by its comparisons' tests.
enum class Literals { as_written, typed };

/// A condition on stored columns as a filter, if it is no more than one.
std::optional<Predicate> to_predicate(const Expr& condition, Literals literals);

/// Bytes that are equal for expressions that compute the same of one table's stored columns.
void write_fingerprint(const Expr& expression, ByteWriter& out);

/// The type of a stored column's cells. An `auto` column that holds only integers has that type.
ValueType value_type(const ColumnInfo& column);

}  // namespace synopsis::core
