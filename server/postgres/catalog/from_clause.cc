#include "server/postgres/catalog/from_clause.h"

#include "server/postgres/arrays.h"

namespace synopsis::core::postgres::catalog {
namespace {

CompiledQuery fixed(Relation relation) {
  return {std::move(relation.columns),
          [rows = std::make_shared<const Rows>(std::move(relation.rows))](const Frame*) { return rows; }};
}

CompiledQuery open_relation() { return {{}, fixed({}).rows, true}; }

bool all_hold(const std::vector<Compiled>& conditions, const Frame& frame) {
  return std::ranges::all_of(conditions, [&](const Compiled& condition) { return holds(condition, frame); });
}

Row series(const Datum& from, const Datum& to) {
  Row numbers;
  const Datum first = converted(from, ColumnType::integer);
  const Datum last = converted(to, ColumnType::integer);
  for (int64_t number = first.word; !first.is_null() && !last.is_null() && number <= last.word; ++number) {
    numbers.push_back(Datum::of_integer(number));
    check_array_size(numbers.size());
    if (number == last.word) break;
  }
  return numbers;
}

}  // namespace

FromClause::FromClause(Compiler& compiler, const Select& select, Scope& scope) : compiler_(compiler) {
  if (select.from) {
    root_ = node_of(*select.from, scope);
  } else {
    scope.entries.emplace_back();
    root_ = {0, 1, fixed({{}, {Row()}})};
  }
  if (select.where) add_condition(*select.where, scope);
}

// It goes to the join of the first so many relations. Those are the nodes down the left side.
void FromClause::add_condition(const Expr& condition, Scope& scope) {
  if (condition.kind == Expr::Kind::call && condition.word == "and") {
    for (const ExprPtr& part : condition.arguments) add_condition(*part, scope);
    return;
  }
  scope.needed = 0;
  Compiled compiled = compiler_.expression(condition, scope);
  Node* node = &root_;
  while (!node->sides.empty() && node->sides[0].end >= scope.needed) node = node->sides.data();
  node->where.push_back(std::move(compiled));
}

CompiledQuery FromClause::function_of(const Source& source, Scope& scope) {
  const Expr& call = *source.function;
  const bool counts = call.word == "generate_series" && call.arguments.size() == 2;
  const bool unnests = call.word == "unnest" && call.arguments.size() == 1;
  // The system's own give rows about what is not here.
  if (call.word.starts_with("pg_") || source.schema == "information_schema") return open_relation();
  std::vector<Compiled> parts;
  for (size_t i = 0; (counts || unnests) && i < call.arguments.size(); ++i)
    parts.push_back(compiler_.expression(*call.arguments[i], scope));
  if (parts.empty()) parts.push_back(compiler_.expression(call, scope));
  std::vector<Column> columns = {
      {source.alias.empty() ? call.word : source.alias, counts ? ColumnType::integer : parts[0].type}};
  columns.resize(std::max<size_t>(source.column_aliases.size(), 1));
  return {columns, [&compiler = compiler_, parts = std::move(parts), counts, unnests,
                    width = columns.size()](const Frame* frame) {
            const Datum first = parts[0].of(*frame);
            auto rows = std::make_shared<Rows>();
            for (const Datum& value : counts    ? series(first, parts[1].of(*frame))
                                      : unnests ? elements_of(first)
                                                : Row{first}) {
              rows->emplace_back(width)[0] = value;
              compiler.hold(rows->back());
            }
            return rows;
          }};
}

CompiledQuery FromClause::relation_of(const Source& source, Scope& scope) {
  if (source.select) return compiler_.query(*source.select, &scope);
  if (source.function) return function_of(source, scope);
  const auto& named = compiler_.named_;
  const auto found =
      std::find_if(named.rbegin(), named.rend(), [&](const auto& each) { return each.first == source.name; });
  if (source.schema.empty() && found != named.rend()) return found->second;
  std::optional<Relation> relation = system_relation(source.schema, source.name, compiler_.environment_.context);
  if (!relation) return open_relation();
  for (const Row& row : relation->rows) compiler_.hold(row);
  return fixed(std::move(*relation));
}

FromClause::Node FromClause::node_of(const Source& source, Scope& scope) {
  Node node = {scope.entries.size()};
  if (source.sides.empty()) {
    node.relation = relation_of(source, scope);
    std::vector<Column> columns = node.relation.columns;
    for (size_t i = 0; i < std::min(columns.size(), source.column_aliases.size()); ++i)
      columns[i].name = source.column_aliases[i];
    scope.entries.push_back(
        {source.alias.empty() ? source.name : source.alias, std::move(columns), node.relation.open});
  }
  for (const Source& side : source.sides) node.sides.push_back(node_of(side, scope));
  node.end = scope.entries.size();
  node.outer = source.outer;
  if (source.on) node.on.push_back(compiler_.expression(*source.on, scope));
  for (const std::string& name : source.shared) {
    Expr equality = {Expr::Kind::call, "="};
    for (const std::string& owner : {std::string(), scope.entries[node.sides[1].first].alias})
      equality.arguments.push_back(std::make_shared<Expr>(Expr{Expr::Kind::column, name, {}, owner}));
    node.on.push_back(compiler_.expression(equality, scope));
  }
  return node;
}

void FromClause::visit(const Node& node, Run& run, const std::function<void()>& next) const {
  const auto pass_on = [&] {
    if (all_hold(node.where, run.frame)) next();
  };
  if (node.sides.empty()) {
    const std::shared_ptr<const Rows> rows = node.relation.rows(&run.frame);
    // One that is held elsewhere lasts as long as the query.
    if (rows.use_count() == 1) run.kept.push_back(rows);
    for (const Row& row : *rows) {
      compiler_.environment_.context.budget.check();
      run.frame.rows[node.first] = &row;
      pass_on();
    }
    return;
  }
  visit(node.sides[0], run, [&] {
    bool met = false;
    visit(node.sides[1], run, [&] {
      if (all_hold(node.on, run.frame)) met = true, pass_on();
    });
    if (met || !node.outer) return;
    for (size_t relation = node.sides[1].first; relation < node.end; ++relation) run.frame.rows[relation] = nullptr;
    pass_on();
  });
}

std::vector<Frame> FromClause::frames(const Frame* outer, std::vector<std::shared_ptr<const Rows>>& kept) const {
  std::vector<Frame> all;
  Run run = {{outer, std::vector<const Row*>(root_.end)}, kept};
  visit(root_, run, [&] {
    compiler_.environment_.context.budget.hold(sizeof(Frame) + 8 * root_.end);
    all.push_back(run.frame);
  });
  return all;
}

}  // namespace synopsis::core::postgres::catalog
