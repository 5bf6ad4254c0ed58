#include "query/bind/script.h"

#include "query/bind/binder.h"
#include "query/syntax/parser.h"

namespace synopsis {
namespace core {

struct Script::State {
  Scanner in;
  std::optional<syntax::Statement> statement{};
};

Script::Script(std::string_view text) : state_(std::make_unique<State>(State{Scanner(text)})) {}
Script::~Script() = default;

bool Script::next() { return (state_->statement = syntax::parse_statement(state_->in)).has_value(); }

StatementKind Script::kind() const { return state_->statement->kind; }

bool Script::is_select() const {
  return kind() == StatementKind::query && state_->statement->query.kind == syntax::Query::Kind::select;
}

BoundStatement Script::bind(const BindContext& context) const {
  Binder binder(context, state_->in, kind());
  BoundStatement bound = binder.bind(*state_->statement);
  if (!binder.uses_variables()) return bound;
  bound.plan.with_values = [this, &catalog = context.catalog, saved_sets = context.saved_sets, &budget = context.budget,
                            parameters = context.parameters,
                            path = context.search_path](std::span<const std::string> values) {
    const BindContext own = {catalog, saved_sets, budget, parameters, values, path};
    return Binder(own, state_->in, kind()).bind(*state_->statement).plan;
  };
  return bound;
}

void fail_in_text(std::string_view text, size_t position, std::string_view message) {
  const Scanner in(text);
  in.fail_at(std::min(position, in.text().size()), message);
}

Selector bind_selector(std::string_view text) { return syntax::parse_whole_selector(text); }

}  // namespace core

bool writes(std::string_view statements) {
  if (!core::syntax::has_writing_verb(statements)) return false;
  try {
    for (core::Script script(statements); script.next();) {
      if (core::changes_warehouse(script.kind())) return true;
    }
  } catch (const Error&) {  // Running the statements will report it.
  }
  return false;
}

}  // namespace synopsis
