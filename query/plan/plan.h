#pragma once

// The bound plan that both syntaxes become. Its names are resolved and its types known, so it has its output columns
// before it runs. A node passes on the columns of its inputs, unless it is a set operation or an aggregation.

#include "query/plan/measure.h"
#include "query/plan/settings.h"
#include "synopsis/rows.h"

namespace synopsis::core {

struct Node;
using NodePtr = std::shared_ptr<const Node>;

/// The combinations of the inputs' rows that pass the conditions. With one input it is a filter; with none, one row.
struct Join {
  std::vector<NodePtr> inputs;
  Exprs conditions{};
};

/// Finds for each row on the left the rows on the right that pass the conditions.
struct Lookup {
  enum class Kind {
    left_join,
    exists,  ///< Adds a column that says whether there is any.
    scalar,  ///< A left join that fails if there are several.
  };
  Kind kind = Kind::left_join;
  NodePtr left;
  NodePtr right;  ///< Null if the one condition is a key that is looked up in `set`.
  Exprs conditions{};
  SetPtr set{};
};

/// Adds columns.
struct Project {
  NodePtr input;
  Exprs values;
};

struct SetOperation {
  struct Input {
    NodePtr rows;
    Exprs columns;
  };
  SetOp op = SetOp::set_union;
  std::vector<Input> inputs;
};

/// Its columns are the groups and then the aggregates. Without aggregates it is DISTINCT.
struct Aggregation {
  struct Aggregate {
    AggregateKind kind = AggregateKind::count;
    Exprs arguments{};  ///< None for COUNT(*).
    ExprPtr filter{};
  };
  NodePtr input;  ///< Null in the set language, where the estimation is all there is.
  Exprs groups{};
  std::vector<Aggregate> aggregates{};
  std::optional<Estimation> estimation{};
  std::string why_not_estimated{};  ///< If there is no estimation: what needs the rows themselves.
};

struct OrderAndLimit {
  struct Key {
    ExprPtr value;
    bool descending = false;
    bool nulls_first = false;
  };
  NodePtr input;
  std::vector<Key> keys{};
  uint64_t offset = 0;
  std::optional<uint64_t> limit{};
};

struct Node {
  using Step = std::variant<Scan, Join, Lookup, Project, SetOperation, Aggregation, OrderAndLimit>;

  Step step;
  uint32_t relation = 0;              ///< Of the columns that it adds.
  std::vector<uint32_t> relations{};  ///< Of all that it gives, ascending.
  size_t depth = 1;

  bool gives(ColumnId column) const { return std::binary_search(relations.begin(), relations.end(), column.relation); }
  bool gives_all(const ColumnUses& uses) const;
  bool gives_any(const ColumnUses& uses) const;
  std::vector<NodePtr> inputs() const;
};

/// Refuses a plan that has grown too deep.
NodePtr make_node(Node::Step step, uint32_t relation = 0);

/// Whether some of its rows are stored rows, which a warehouse does not keep and so cannot list.
bool lists_stored_rows(const Node& node);

struct Plan {
  struct Output {
    std::string name;
    ExprPtr value;
  };
  struct ForEach {
    std::string variable;
    Scan table;
    std::optional<CalendarUnit> unit{};    ///< Without one, it runs over partitions.
    std::shared_ptr<const Plan> values{};  ///< In place of those: lists the values of a column, in order.
  };

  NodePtr root;
  std::vector<Output> outputs{};
  ExprPtr first_aggregate{};  ///< What a row's Answer describes. Null if no aggregate is a number.
  ExprPtr first_group{};      ///< What its `each` describes. Null without groups.
  bool is_select = false;
  bool one_row = true;  ///< However many rows the tables have.

  std::vector<Scan> scans{};  ///< Every table that it names.
  std::vector<ForEach> for_each{};
  /// Set if a variable stands in an expression. Given the values of the first few, it binds the query again.
  std::function<Plan(std::span<const std::string>)> with_values{};
  std::optional<Method> method{};
  Settings settings{};
  bool fixed = true;   ///< It has no parameter, and does not depend on the present time.
  std::string text{};  ///< As written, without `using` and `with`.

  /// The outputs, after the variables of `for each`.
  std::vector<RowSet::Column> columns() const;
  /// Visits the measures of every aggregation.
  void visit_measures(const std::function<void(const Measure&)>& visit) const;
  /// The one measure, if the plan is no more than that.
  const Measure* only_measure() const;
};

ColumnType column_type(ValueType type);

struct BoundStatement {
  StatementKind kind = StatementKind::query;
  std::string name{};  ///< Of the table or the set.
  Plan plan{};         ///< For `create` and `alter`, only its settings are used.
  std::vector<ColumnDeclaration> columns{};
  bool optional = false;  ///< `if exists` or `if not exists`.
  std::vector<ColumnType> parameters{};
};

}  // namespace synopsis::core
