#pragma once

// The way from text to bound statements. Nothing beyond this header sees the syntax tree.

#include "engine/base/budget.h"
#include "query/plan/plan.h"
#include "query/read/saved_sets.h"

namespace synopsis::core {

/// What names and parameters stand for.
struct BindContext {
  const Catalog& catalog;
  const SavedSets& saved_sets;
  const Budget& budget;
  /// For `$1` and so on. Without them the plan tells its columns and its parameters' types, and must not be run.
  std::optional<std::span<const Value>> parameters;
  std::span<const std::string> variables{};  ///< Of `for each`. Those that have no value yet are NULL.
  /// The schemas in which a bare name is looked for first. A table whose name has none is in "public".
  std::span<const std::string> search_path{};
};

/// Statements, parsed one at a time, so that those before a syntax error can run. The text must outlive it.
class Script {
 public:
  explicit Script(std::string_view text);
  ~Script();

  /// Moves to the next statement. False at the end of the text.
  bool next();
  StatementKind kind() const;
  /// Whether it is a query in SQL.
  bool is_select() const;
  /// The plan must not outlive the script's present statement, nor what the context refers to.
  BoundStatement bind(const BindContext& context) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// A part of a planner's join, or why it cannot be bound.
struct BoundPart {
  ExprPtr value;
  std::string obstacle;
};
BoundPart bind_table_condition(const BindContext& context, const Scan& scan, std::string_view text);
/// `equal` is a column that it is joined with, or null.
BoundPart bind_join_column(const BindContext& context, const Scan& scan, std::string_view name, const ExprPtr& equal);

/// Throws a syntax error with its place in some text, for a front end that parses statements of its own.
[[noreturn]] void fail_in_text(std::string_view text, size_t position, std::string_view message);

/// A selector that stands alone, as in a command's argument.
Selector bind_selector(std::string_view text);

}  // namespace synopsis::core
