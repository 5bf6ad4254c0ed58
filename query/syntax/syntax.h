#pragma once

// The syntax tree. Names are as they were written; nothing here has been checked against a catalog.

#include <memory>
#include <optional>
#include <variant>

#include "engine/family/spec.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

/// A partition's name, or the variable of `for each` with an offset. Empty for a range's open end.
struct Bound {
  std::string name{};
  bool variable = false;
  int64_t offset = 0;
};

struct SelectorItem {
  enum class Kind { name, glob, range, last };
  Kind kind = Kind::name;
  Bound from{};  ///< Also the name, or the glob.
  Bound to{};
  uint64_t count = 0;
};

/// No items means all partitions.
using Selector = std::vector<SelectorItem>;

struct TableRef {
  std::string table;
  Selector selector{};
  Predicate filter{};
  std::string alias{};
};

struct ColumnRef {
  std::string qualifier;  ///< Empty if there is none.
  std::string name;
};

struct SetExpr;
using SetExprPtr = std::shared_ptr<const SetExpr>;

/// A condition in `on` or WHERE, before it is known which table each column is in.
struct Condition {
  enum class Kind { all, any, negation, comparison, equality, membership };
  Kind kind = Kind::all;
  std::vector<Condition> children{};
  ColumnRef column{};
  Predicate comparison{};  ///< Without its column.
  ColumnRef other{};       ///< Of an equality.
  SetExprPtr set{};        ///< Of a membership.
};

struct Join {
  std::vector<TableRef> tables;
  std::vector<Condition> conditions{};  ///< All must hold.
};

struct SetExpr {
  struct Columns {
    TableRef table;
    std::vector<std::string> names;
  };
  struct Saved {
    std::string name;
  };
  struct Projection {
    Join join;
    std::vector<ColumnRef> columns;
  };
  /// Operators of one precedence, applied from the left. A long chain so costs no depth.
  struct Chain {
    std::vector<SetExprPtr> operands;
    std::vector<SetOp> operators;
  };
  std::variant<Columns, Saved, Projection, Chain> node;
};

/// What `with (...)` may say.
struct Settings {
  Params params{};
  uint32_t hashes = 0;
  bool subjoins = false;
  std::vector<std::string> given{};  ///< The names that were set.
};

struct Query {
  /// `join_size` of one table is its rows.
  enum class Kind { distinct, rows, jaccard, containment, join_size };
  struct ForEach {
    std::string variable;
    TableRef table;
  };

  Kind kind = Kind::distinct;
  std::vector<SetExprPtr> sets;
  Join join;
  std::optional<ForEach> for_each;
  std::optional<ColumnRef> group_by;
  std::optional<Method> method;
  Settings settings;
  std::string text;  ///< As written, without `using` and `with`.
};

struct ColumnDeclaration {
  std::string name;
  std::optional<Type> type{};
  bool key = false;
  bool filter = false;
};

struct Statement {
  /// Those from `save` on write.
  enum class Kind { query, explain, describe, save, track, untrack, create_table, alter_table, drop_table, drop_set };

  Kind kind = Kind::query;
  std::string name;  ///< Of the table or the set.
  Query query;       ///< For `create` and `alter`, only its settings are used.
  std::vector<ColumnDeclaration> columns;
  bool optional = false;  ///< `if exists` or `if not exists`.

  bool writes() const { return kind >= Kind::save; }
};

}  // namespace synopsis::core
