#pragma once

// Turns a query of the catalog into functions, with its names resolved and its columns' types known before it runs.

#include "server/postgres/catalog/functions.h"

namespace synopsis::core::postgres::catalog {

/// One combination of rows of a query's relations.
struct Frame {
  const Frame* outer = nullptr;
  std::vector<const Row*> rows{};  ///< Null where an outer join found none.
  const std::vector<Frame>* group = nullptr;
  std::vector<int64_t> row_numbers{};  ///< For each window.
};

struct Compiled {
  ColumnType type = ColumnType::automatic;  ///< That of NULL, of a quoted literal and of a parameter.
  std::function<Datum(const Frame&)> of;
  std::string names{};  ///< If it is an oid that is shown by its name: its type, such as "regclass".
};

struct Window {
  std::vector<Compiled> partition;
  std::vector<std::pair<Compiled, bool>> order;  ///< With whether it descends.
};

/// The relations that an expression can name.
struct Scope {
  struct Entry {
    std::string alias;
    std::vector<Column> columns;
    bool open = false;  ///< It has no rows, and any column.
  };

  Scope* outer = nullptr;
  std::vector<Entry> entries{};
  size_t references = 0;  ///< To its columns, so far.
  size_t needed = 0;      ///< How many of its relations those reach into.
  bool aggregated = false;
  bool in_select_list = false;
  std::vector<Window> windows{};
};

struct CompiledQuery {
  std::vector<Column> columns;
  std::function<std::shared_ptr<const Rows>(const Frame* outer)> rows;
  bool open = false;
};

class Compiler {
 public:
  /// It must outlive what it makes.
  explicit Compiler(Context context) : environment_(std::move(context)) {}

  CompiledQuery query(const Select& select, Scope* outer);
  const std::vector<ColumnType>& parameter_types() const { return parameter_types_; }

 private:
  friend class FromClause;

  // select.cc
  CompiledQuery plain(const Select& select, Scope* outer);
  CompiledQuery combined(const Select& select, Scope* outer);
  std::function<void(Rows&)> cut_of(const Select& select);
  void hold(const Row& row);

  // expressions.cc
  Compiled expression(const Expr& expression, Scope& scope);
  /// With an oid as its name.
  Compiled shown(const Expr& expression, Scope& scope);
  Compiled column(const std::string& owner, const std::string& name, Scope& scope);
  Compiled parameter(size_t number);
  void expect_type(const Expr& expression, ColumnType type);
  Compiled cast(const Expr& cast, Scope& scope);
  Compiled quantified(const Expr& test, Scope& scope);
  Compiled subquery(const Expr& expression, Scope& scope);
  Compiled call(const Expr& call, Scope& scope);
  Compiled aggregate(const Expr& call, Scope& scope);
  Window window(const Expr& call, Scope& scope);

  Environment environment_;
  std::vector<ColumnType> parameter_types_;
  std::vector<std::pair<std::string, CompiledQuery>> named_;  ///< By WITH, the innermost last.
};

Compiled column_at(size_t depth, size_t relation, size_t index, ColumnType type);
bool holds(const Compiled& condition, const Frame& frame);
/// Negative, 0 or positive, with NULL last unless a key descends.
int compare_by(const std::vector<std::pair<Compiled, bool>>& keys, const Frame& a, const Frame& b);

}  // namespace synopsis::core::postgres::catalog
