#pragma once

// Clients ask pg_catalog and information_schema in PostgreSQL's own SQL, with arrays, regular expressions and window
// functions, which the warehouse's lacks. So those few rows have a small interpreter of their own. What it does not
// know fails only if it is evaluated, and most of that is on relations that are empty here.

#include <memory>
#include <vector>

#include "query/expression/datum.h"
#include "storage/catalog.h"

namespace synopsis::core::postgres::catalog {

struct Expr;
struct Select;
using ExprPtr = std::shared_ptr<const Expr>;
using SelectPtr = std::shared_ptr<const Select>;

struct SortKey {
  ExprPtr value;
  bool descending = false;
};

struct Expr {
  enum class Kind {
    literal,
    parameter,  ///< `value` is its number.
    column,     ///< `word` is its name, and `owner` its relation or empty.
    star,
    call,  ///< `word` is a function, an operator, or a form such as "case" or "is null".
    cast,  ///< `word` is the type.
    any,   ///< `word` is the operator, between the first argument and the elements of the second.
    all,
    select,  ///< `word` is "exists", "array" or "value".
  };

  Kind kind = Kind::literal;
  std::string word{};
  std::vector<ExprPtr> arguments{};
  std::string owner{};
  Datum value{};
  SelectPtr select{};
  bool distinct = false;
  bool window = false;
  std::vector<ExprPtr> partition{};  ///< Of a window.
  std::vector<SortKey> order{};      ///< Of a window or an aggregate.
  size_t depth = 1;
};

/// A relation, a function, a subquery, or a join of two of these.
struct Source {
  std::string schema{};
  std::string name{};
  ExprPtr function{};
  SelectPtr select{};
  std::string alias{};
  std::vector<std::string> column_aliases{};

  std::vector<Source> sides{};
  bool outer = false;  ///< It keeps the first side's rows that meet none.
  ExprPtr on{};
  std::vector<std::string> shared{};  ///< The names in USING.
};

struct Select {
  struct Item {
    ExprPtr value;
    std::string alias{};
  };

  std::vector<Source> with{};
  /// If there are any, it is their UNION, and has of the rest only an order and limits.
  std::vector<SelectPtr> parts{};
  bool distinct = false;
  std::vector<Item> items{};
  std::optional<Source> from{};
  ExprPtr where{};
  std::vector<ExprPtr> groups{};
  ExprPtr having{};
  std::vector<SortKey> order{};
  ExprPtr limit{};
  ExprPtr offset{};
};

/// Null unless it is a query that reads no relation but the system's. Throws if it names one and cannot be parsed.
SelectPtr parse_if_own(std::string_view text, const Catalog& warehouse);

}  // namespace synopsis::core::postgres::catalog
