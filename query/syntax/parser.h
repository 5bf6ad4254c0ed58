#pragma once

// A recursive-descent parser; docs/language.md has the grammar.

#include "query/syntax/scanner.h"
#include "query/syntax/syntax.h"

namespace synopsis::core {

/// The next statement, or nothing at the end of the text.
std::optional<Statement> parse_statement(Scanner& in);

/// A selector that stands alone, as in a command's argument.
Selector parse_whole_selector(std::string_view text);

// The parts, shared by the parser's files.

/// A query up to, but without, `for each`, `using` and `with`.
Query parse_query_body(Scanner& in);
Query parse_select(Scanner& in);
SetExprPtr parse_set(Scanner& in);
/// A table with its selector and filter, if it has them.
TableRef parse_table(Scanner& in);
/// The same with an alias, if one follows.
TableRef parse_aliased_table(Scanner& in);
ColumnRef parse_column(Scanner& in);
Condition parse_condition(Scanner& in);

/// A condition on one table as a predicate. `column_of` gives each column's folded name, or throws.
Predicate to_predicate(const Condition& condition, const std::function<std::string(const ColumnRef&)>& column_of);

}  // namespace synopsis::core
