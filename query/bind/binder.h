#pragma once

// Turns one statement's syntax tree into a plan. Its parts are in the files bind_*.cc.

#include "query/bind/scope.h"
#include "query/bind/script.h"
#include "query/bind/types.h"
#include "query/syntax/scanner.h"
#include "query/syntax/syntax.h"

namespace synopsis::core {

/// A subquery in an expression: a lookup that has yet to be given its left side.
struct Attachment {
  uint32_t relation = 0;
  Lookup lookup;
};
using Attachments = std::vector<Attachment>;

/// The aggregates of one SELECT, as they are found.
struct FoundAggregates {
  uint32_t relation = 0;
  size_t groups = 0;
  std::vector<Aggregation::Aggregate> all{};
  Exprs columns{};
  Attachments* below = nullptr;  ///< For subqueries in their arguments.
};

/// Where an expression stands.
struct Clause {
  std::string_view name;
  const Scope* scope = nullptr;
  Attachments* subqueries = nullptr;      ///< Null where none may stand.
  FoundAggregates* aggregates = nullptr;  ///< Likewise.
  size_t relations = SIZE_MAX;            ///< How many of the scope's are looked at first.
  bool may_correlate = false;
  const NamedColumns* aliases = nullptr;  ///< For names that are no columns.
};

struct BoundFrom {
  NodePtr node;
  Scope scope;
  Exprs correlated{};  ///< Conditions that read the enclosing query's columns, and so are left to it.
  bool one_row = true;
};

struct BoundSelect {
  NodePtr node;
  NamedColumns outputs{};  ///< Each is a column of the node.
  Exprs correlated{};
  ExprPtr first_aggregate{};
  ExprPtr first_group{};
  bool one_row = false;
};

class Binder {
 public:
  Binder(const BindContext& context, const Scanner& text, StatementKind kind);

  BoundStatement bind(const syntax::Statement& statement);
  /// In bind_join_request.cc.
  ExprPtr bind_lone_condition(const syntax::Expr& condition, const Scan& scan);
  bool uses_variables() const { return uses_variables_; }

 private:
  friend class SelectBinder;

  /// The subqueries that WITH has named, innermost first.
  struct Named {
    const syntax::Table* table = nullptr;
    const Named* earlier = nullptr;
  };

  /// Gives the place to any error of `work` that has none.
  template <typename Work>
  auto at(size_t position, Work work) {
    try {
      return work();
    } catch (const Error& error) {
      if (error.place().line != 0 || error.code() == ErrorCode::cancelled) throw;
      throw placed(error, text_.place_of(position));
    }
  }
  uint32_t new_relation() { return ++relations_; }
  /// Refuses a statement that has grown too large with its subqueries written out.
  void spend(size_t parts = 1);

  // bind_statement.cc
  Plan bind_query(const syntax::Query& query);
  NodePtr measure_of_sets(AggregateKind kind, std::vector<SetPtr> sets, uint32_t relation);
  NodePtr aggregate(Aggregation aggregation, uint32_t relation);
  ExprPtr parameter(size_t number);
  ExprPtr variable(const std::string& name);
  Plan::ForEach bind_for_each(const syntax::Query::ForEach& each);
  Selector bind_selector(Selector selector);

  // bind_sets.cc
  SetPtr bind_set(const syntax::Set& set);
  SetPtr bind_columns(const syntax::Set::Columns& columns);
  SetPtr bind_at_least(const syntax::Set::AtLeast& set);
  SetPtr bind_saved(const std::string& name);
  /// The saved set that a FROM clause consists of, or null.
  SetPtr lone_saved_set(const syntax::From& from);

  // bind_from.cc
  BoundFrom bind_from(const syntax::From& from, const Scope* outer);
  NodePtr bind_table(const syntax::Table& table, BoundFrom& into);
  /// By a name without a schema, along the search path. Null if there is none.
  TablePtr find_table(const std::string& name) const;
  Scan bind_scan(const syntax::Table& table);
  Relation relation_of(const Scan& scan) const;
  const Named* find_named(const syntax::Table& table) const;
  Exprs bind_using(const syntax::Joined& joined, Scope& scope, size_t index);
  NodePtr attach(NodePtr node, Attachments attachments);

  // bind_select.cc
  BoundSelect bind_select(const syntax::Select& select, const Scope* outer);
  BoundSelect bind_chain(const syntax::Select::Chain& chain);
  BoundSelect combine(SetOp op, std::vector<BoundSelect> operands);
  BoundSelect distinct(BoundSelect select);
  std::optional<uint64_t> bind_count(const syntax::ExprPtr& count, std::string_view clause, int least = 0);

  // bind_expression.cc
  ExprPtr bind_expression(const syntax::Expr& expression, const Clause& clause);
  ExprPtr bind_condition(const syntax::Expr& expression, const Clause& clause);
  Exprs bind_arguments(const syntax::Expr& expression, const Clause& clause);
  ExprPtr bind_unplaced(const syntax::Expr& expression, const Clause& clause);
  Plan::Output bind_name(const syntax::Expr& name, const Clause& clause);
  ExprPtr bind_word(const std::string& word);
  ExprPtr bind_comparison(const syntax::Expr& comparison, const Clause& clause);
  ExprPtr bind_choice(const syntax::Expr& choice, const Clause& clause);

  // bind_calls.cc
  ExprPtr bind_call(const syntax::Expr& call, const Clause& clause);
  ExprPtr bind_aggregate(const syntax::Expr& call, AggregateKind kind, const Clause& clause);
  /// IS NULL, to which a word for NULL among numbers, times or booleans is NULL too.
  ExprPtr is_missing(const ExprPtr& value);
  /// For MIN and MAX: among numbers or times, a word for NULL is NULL, and a cell with no certain reading an error.
  ExprPtr ordered(const ExprPtr& value);
  ExprPtr bind_special(const std::string& name, Exprs& arguments);

  // bind_subqueries.cc
  /// `only_truth` says that false and NULL come to the same, as at the top of WHERE.
  ExprPtr bind_subquery(const syntax::Expr& expression, const Clause& clause, bool only_truth);
  ExprPtr bind_in_set(const syntax::Expr& test, const Clause& clause);
  ExprPtr exists(const Clause& clause, const BoundSelect& select, const Exprs& more_conditions);

  const BindContext& context_;
  const Scanner& text_;
  bool tracking_;  ///< The tables need not exist yet.
  Types types_;
  uint32_t relations_ = 0;
  size_t parts_ = 0;
  size_t depth_ = 0;
  const Named* named_ = nullptr;
  std::vector<Scan> scans_;
  std::map<std::string, std::string> schemas_;  ///< By folded table name.
  std::optional<Datum> now_;
  std::set<size_t> parameters_used_;
  std::span<const syntax::Query::ForEach> variables_;  ///< Those that may be used here.
  bool uses_variables_ = false;
  bool unset_variables_ = false;
};

}  // namespace synopsis::core
