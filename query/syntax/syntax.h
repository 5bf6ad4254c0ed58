#pragma once

// The syntax tree. Names are as they were written; nothing here has been checked against a catalog. Only the parser and
// the binder include this. A `position` is an offset into the statements' text.

#include <memory>
#include <optional>
#include <variant>

#include "engine/sets/multiset.h"
#include "query/expression/datum.h"
#include "query/plan/selector.h"
#include "query/plan/settings.h"

namespace synopsis::core::syntax {

struct Expr;
struct Set;
struct Select;
using ExprPtr = std::shared_ptr<const Expr>;
using SetPtr = std::shared_ptr<const Set>;
using SelectPtr = std::shared_ptr<const Select>;

struct Expr {
  enum class Kind {
    name,       ///< `parts` is the dotted name.
    star,       ///< `parts` is what comes before it.
    literal,    ///< `value`; quoted text has no type yet.
    parameter,  ///< `value` is its number.
    variable,   ///< Of `for each`; `word` is its name, folded.
    call,       ///< `word` is the function or the operator.
    cast,       ///< `word` is the type.
    all,
    any,
    negation,
    is_null,
    compare,  ///< `word` is the operator.
    in_list,  ///< The subject, then the items.
    in_set,
    in_select,
    exists,
    scalar,  ///< A subquery that gives one value.
    choice,  ///< Conditions and results in turn, and last the result if none is true.
    tuple,
  };

  Kind kind = Kind::literal;
  size_t position = 0;
  std::vector<ExprPtr> arguments{};
  std::string word{};
  std::vector<std::string> parts{};
  bool bare = false;  ///< A name without quotes, which may be a word such as `true` if no column has it.
  Datum value{};
  bool distinct = false;  ///< Of a call, as is the next.
  ExprPtr filter{};
  SelectPtr select{};
  SetPtr set{};
  size_t depth = 1;
};

/// A table with its selector and filter, or a subquery.
struct Table {
  size_t position = 0;
  std::string name{};
  std::string schema{};
  Selector selector{};
  ExprPtr filter{};
  SelectPtr select{};
  std::string alias{};
  std::vector<std::string> column_aliases{};
};

/// One table of a FROM clause or of `join(...)`, and how it meets those before it.
struct Joined {
  enum class Kind { comma, inner, left, right };
  Kind kind = Kind::comma;
  Table table;
  ExprPtr on{};
  std::vector<ExprPtr> shared{};  ///< The names in USING.
};

struct From {
  std::vector<Joined> tables;
  std::vector<ExprPtr> conditions{};  ///< All must hold.
};

struct Set {
  /// Columns of a table or of a join.
  struct Columns {
    From from;
    std::vector<ExprPtr> names;
    bool qualified = true;  ///< If not, a dot in a name can only be that of a nested field.
  };
  struct Saved {
    std::string name;
  };
  /// Operators of one precedence, applied from the left. A long chain so costs no depth.
  struct Chain {
    std::vector<SetPtr> operands;
    std::vector<SetOp> operators;
  };
  struct AtLeast {
    SetPtr operand;
    ExprPtr count;
    bool of_partitions = false;
  };
  std::variant<Columns, Saved, Chain, AtLeast> node;
  size_t position = 0;
};

struct Select {
  struct Item {
    ExprPtr value;
    std::string alias{};
  };
  struct Core {
    bool distinct = false;
    std::vector<Item> items{};
    From from{};
    std::vector<ExprPtr> groups{};
    ExprPtr having{};
  };
  struct Chain {
    std::vector<SelectPtr> operands;
    std::vector<SetOp> operators;
  };
  struct SortKey {
    ExprPtr value;
    bool descending = false;
    bool nulls_first = false;
  };

  size_t position = 0;
  std::vector<Table> with{};  ///< Each has a name and a subquery.
  std::variant<Chain, Core> body{};
  std::vector<SortKey> order{};
  ExprPtr limit{};
  ExprPtr offset{};
};

struct Query {
  /// `join_size` of one table is its rows.
  enum class Kind { distinct, rows, jaccard, containment, join_size, select };
  struct ForEach {
    std::string variable;
    Table table;
    std::optional<CalendarUnit> unit{};  ///< After `by`.
    ExprPtr column{};                    ///< If set, it runs over that column's values.
  };

  Kind kind = Kind::distinct;
  size_t position = 0;
  std::vector<SetPtr> sets;
  From from;
  SelectPtr select;
  std::vector<ForEach> for_each;
  std::optional<Method> method;
  Settings settings;
  std::string text;  ///< As written, without `using` and `with`.
};

struct Statement {
  StatementKind kind = StatementKind::query;
  std::string name;  ///< Of the table or the set.
  Query query;       ///< For `create` and `alter`, only its settings are used.
  std::vector<ColumnDeclaration> columns;
  bool optional = false;  ///< `if exists` or `if not exists`.
};

}  // namespace synopsis::core::syntax
