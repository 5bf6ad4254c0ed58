#pragma once

// A recursive-descent parser; docs/language.md and docs/sql.md have the grammar. No word is reserved, so a word is a
// keyword only where what follows shows that it is no name.

#include "query/syntax/scanner.h"
#include "query/syntax/syntax.h"

namespace synopsis::core::syntax {

/// The next statement, or nothing at the end of the text.
std::optional<Statement> parse_statement(Scanner& in);

/// A selector that stands alone, as in a command's argument.
Selector parse_whole_selector(std::string_view text);

// The parts, shared by the parser's files.

/// A query up to, but without, `for each`, `using` and `with`.
Query parse_query_body(Scanner& in);
SetPtr parse_set(Scanner& in);
/// Whether a set expression is next, and not a list of values.
bool at_set(Scanner& in);

/// Whether SELECT or WITH is next, perhaps after parentheses.
bool at_select(Scanner& in);
SelectPtr parse_select(Scanner& in);

/// A table's selector and filter, if it has them.
void parse_brackets(Scanner& in, Table& table);
CalendarUnit parse_unit(Scanner& in);
Table parse_table(Scanner& in);
/// Takes an alias, if one follows.
void parse_alias(Scanner& in, Table& table);

ExprPtr parse_expression(Scanner& in);
/// An expression without comparisons or logic.
ExprPtr parse_value(Scanner& in);
/// What binds tighter than any operator.
ExprPtr parse_primary(Scanner& in);
ExprPtr parse_name(Scanner& in);
/// After "::" or AS.
ExprPtr parse_cast(Scanner& in, ExprPtr value);
/// Whether what is next can start an expression, and is not a word that more likely continues one.
bool at_operand(Scanner& in);
/// Refuses an expression that has grown too deep.
ExprPtr finish(Scanner& in, Expr expression);

/// Refuses a construct by name.
[[noreturn]] void refuse(Scanner& in, size_t position, std::string_view construct, std::string_view hint = "");

/// A quick test that every text with a statement that changes the warehouse passes.
bool has_writing_verb(std::string_view text);

}  // namespace synopsis::core::syntax
