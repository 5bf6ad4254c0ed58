#include "engine/base/limits.h"
#include "query/expression/public_values.h"
#include "server/postgres/catalog/from_clause.h"

namespace synopsis::core::postgres::catalog {
namespace {

using Kind = Expr::Kind;

struct RowLess {
  bool operator()(const Row& a, const Row& b) const {
    return std::ranges::lexicographical_compare(a, b, [](const Datum& x, const Datum& y) { return compare(x, y) < 0; });
  }
};

/// A cell of the output, and whether it descends.
using Order = std::vector<std::pair<size_t, bool>>;

Row row_of(const std::vector<Compiled>& values, const Frame& frame) {
  Row row;
  for (const Compiled& value : values) row.push_back(value.of(frame));
  return row;
}

std::string default_name(const Expr& value) {
  if (value.kind == Kind::cast) {
    const std::string inner = default_name(*value.arguments[0]);
    return inner == "?column?" ? value.word : inner;
  }
  if (value.kind == Kind::select && value.word == "value" && !value.select->items.empty()) {
    const Select::Item& item = value.select->items[0];
    return item.alias.empty() ? default_name(*item.value) : item.alias;
  }
  if (value.kind == Kind::call && value.word.starts_with("the field "))
    return value.word.substr(value.word.rfind(' ') + 1);
  const bool logic = value.word == "and" || value.word == "or" || value.word == "not";
  return value.kind == Kind::column || (!value.word.empty() && !logic && std::ranges::all_of(value.word, is_name_char))
             ? value.word
             : "?column?";
}

/// The output that ORDER BY or GROUP BY names by its position or its name.
std::optional<size_t> output_of(const Expr& key, std::span<const Column> columns) {
  if (key.kind == Kind::literal && key.value.kind == Datum::Kind::integer) {
    if (key.value.word < 1 || key.value.word > std::ssize(columns))
      fail(Topic::column, ErrorCode::bad_input, "there is no column {} in the select list", key.value.word);
    return key.value.word - 1;
  }
  const auto found = std::ranges::find(columns, key.word, &Column::name);
  return key.kind == Kind::column && key.owner.empty() && found != columns.end()
             ? std::optional<size_t>(found - columns.begin())
             : std::nullopt;
}

/// The cells beyond `width` are only for the order.
void finish_rows(Rows& rows, const Order& order, size_t width, bool distinct) {
  std::ranges::stable_sort(rows, [&](const Row& a, const Row& b) {
    for (const auto& [cell, descending] : order) {
      if (const int sign = compare(a[cell], b[cell]); sign != 0) return descending ? sign > 0 : sign < 0;
    }
    return false;
  });
  for (Row& row : rows) row.resize(width);
  std::set<Row, RowLess> seen;
  if (distinct) std::erase_if(rows, [&](const Row& row) { return !seen.insert(row).second; });
}

void number_rows(const Window& window, std::vector<Frame>& frames) {
  std::vector<Frame*> order;
  for (Frame& frame : frames) order.push_back(&frame);
  std::ranges::stable_sort(order, [&](const Frame* a, const Frame* b) { return compare_by(window.order, *a, *b) < 0; });
  std::map<Row, int64_t, RowLess> counts;
  for (Frame* frame : order) {
    const int64_t number = ++counts[row_of(window.partition, *frame)];
    frame->row_numbers.push_back(number);
  }
}

/// A SELECT without UNION, ready to run.
struct Plain {
  std::vector<Frame> grouped(std::vector<Frame> frames, const Frame* outer,
                             std::map<Row, std::vector<Frame>, RowLess>& by_key) const {
    if (groups.empty()) by_key[{}];
    for (Frame& frame : frames) by_key[row_of(groups, frame)].push_back(frame);
    frames.clear();
    for (const auto& [key, members] : by_key) {
      Frame frame = members.empty() ? Frame{outer, std::vector<const Row*>(relations)} : members[0];
      frame.group = &members;
      if (!having || holds(*having, frame)) frames.push_back(std::move(frame));
    }
    return frames;
  }

  FromClause from;
  size_t relations = 0;
  std::vector<Compiled> cells{};
  std::vector<Compiled> groups{};
  std::optional<Compiled> having{};
  bool aggregated = false;
  std::vector<Window> windows{};
  Order order{};
};

/// A query without columns would look like no query to a client.
std::vector<Column> top_columns(const CompiledQuery& query) {
  return query.columns.empty() ? std::vector<Column>{{"?column?"}} : query.columns;
}

size_t references_from(const Scope* scope) {
  return scope == nullptr ? 0 : scope->references + references_from(scope->outer);
}

}  // namespace

void Compiler::hold(const Row& row) {
  size_t bytes = sizeof(Row);
  for (const Datum& cell : row) bytes += sizeof cell + cell.text.size();
  environment_.context.budget.hold(bytes);
}

CompiledQuery Compiler::plain(const Select& select, Scope* outer) {
  Scope scope = {outer};
  const auto plan = std::make_shared<Plain>(Plain{FromClause(*this, select, scope)});
  CompiledQuery out;
  std::vector<const Expr*> written;
  scope.in_select_list = true;
  for (const auto& [value, alias] : select.items) {
    for (size_t relation = 0; value->kind == Kind::star && relation < scope.entries.size(); ++relation) {
      const Scope::Entry& entry = scope.entries[relation];
      if (!value->owner.empty() && value->owner != entry.alias) continue;
      out.open |= entry.open;
      for (size_t i = 0; i < entry.columns.size(); ++i)
        plan->cells.push_back(column_at(0, relation, i, out.columns.emplace_back(entry.columns[i]).type));
    }
    written.resize(out.columns.size());
    if (out.columns.size() > limits::columns)
      fail(ErrorCode::over_limit, "a query may have at most {} columns", limits::columns);
    if (value->kind == Kind::star) continue;
    // Below the top, an oid must stay one, so that it can be compared.
    plan->cells.push_back(outer == nullptr ? shown(*value, scope) : expression(*value, scope));
    out.columns.push_back({alias.empty() ? default_name(*value) : alias, plan->cells.back().type});
    written.push_back(value.get());
  }
  if (select.having) plan->having = expression(*select.having, scope);
  for (const SortKey& key : select.order) {
    const std::optional<size_t> output = output_of(*key.value, out.columns);
    if (!output) plan->cells.push_back(expression(*key.value, scope));
    plan->order.emplace_back(output.value_or(plan->cells.size() - 1), key.descending);
  }
  scope.in_select_list = false;
  for (const ExprPtr& key : select.groups) {
    const std::optional<size_t> output = output_of(*key, out.columns);
    const bool of_star = output && written[*output] == nullptr;
    plan->groups.push_back(of_star ? plan->cells[*output] : expression(output ? *written[*output] : *key, scope));
  }
  plan->relations = scope.entries.size();
  plan->aggregated = scope.aggregated || !select.groups.empty() || select.having;
  plan->windows = std::move(scope.windows);
  out.rows = [this, plan, width = out.columns.size(), distinct = select.distinct,
              cut = cut_of(select)](const Frame* around) {
    std::vector<std::shared_ptr<const Rows>> kept;
    std::map<Row, std::vector<Frame>, RowLess> by_key;
    std::vector<Frame> frames = plan->from.frames(around, kept);
    if (plan->aggregated) frames = plan->grouped(std::move(frames), around, by_key);
    for (const Window& window : plan->windows) number_rows(window, frames);
    auto rows = std::make_shared<Rows>();
    for (const Frame& frame : frames) hold(rows->emplace_back(row_of(plan->cells, frame)));
    finish_rows(*rows, plan->order, width, distinct);
    cut(*rows);
    return rows;
  };
  return out;
}

CompiledQuery Compiler::combined(const Select& select, Scope* outer) {
  std::vector<CompiledQuery> parts;
  for (const SelectPtr& part : select.parts) parts.push_back(query(*part, outer));
  std::vector<Column> columns = parts[0].columns;
  for (const CompiledQuery& part : parts) {
    if (part.columns.size() != columns.size())
      fail(ErrorCode::bad_input, "the queries of a UNION must have as many columns each");
    for (size_t i = 0; i < columns.size(); ++i) {
      if (columns[i].type == ColumnType::automatic) columns[i].type = part.columns[i].type;
    }
  }
  Order order;
  for (const SortKey& key : select.order) {
    const std::optional<size_t> output = output_of(*key.value, columns);
    if (!output) fail(Topic::unsupported, ErrorCode::bad_input, "a UNION can be ordered only by its columns");
    order.emplace_back(*output, key.descending);
  }
  return {columns, [this, parts = std::move(parts), order, width = columns.size(), distinct = select.distinct,
                    cut = cut_of(select)](const Frame* around) {
            auto rows = std::make_shared<Rows>();
            for (const CompiledQuery& part : parts) {
              const std::shared_ptr<const Rows> own = part.rows(around);
              for (const Row& row : *own) hold(rows->emplace_back(row));
            }
            finish_rows(*rows, order, width, distinct);
            cut(*rows);
            return rows;
          }};
}

std::function<void(Rows&)> Compiler::cut_of(const Select& select) {
  Scope nothing;
  std::array<std::optional<Compiled>, 2> counts;
  for (size_t i = 0; i < counts.size(); ++i) {
    const ExprPtr& count = i == 0 ? select.offset : select.limit;
    if (count) counts.at(i) = expression(*count, nothing), expect_type(*count, ColumnType::integer);
  }
  return [counts = std::move(counts)](Rows& rows) {
    const auto count = [&](size_t i, int64_t otherwise) {
      const Datum value = counts.at(i) ? converted(counts.at(i)->of({}), ColumnType::integer) : Datum();
      return value.is_null() ? otherwise : std::clamp<int64_t>(value.word, 0, std::ssize(rows));
    };
    rows.erase(rows.begin(), rows.begin() + count(0, 0));
    rows.resize(count(1, std::ssize(rows)));
  };
}

CompiledQuery Compiler::query(const Select& select, Scope* outer) {
  const size_t named = named_.size();
  for (const Source& each : select.with) {
    Scope nothing;
    CompiledQuery inner = query(*each.select, &nothing);
    for (size_t i = 0; i < std::min(inner.columns.size(), each.column_aliases.size()); ++i)
      inner.columns[i].name = each.column_aliases[i];
    named_.emplace_back(each.name, std::move(inner));
  }
  const size_t references = references_from(outer);
  CompiledQuery out = select.parts.empty() ? plain(select, outer) : combined(select, outer);
  named_.resize(named);
  if (references_from(outer) != references) return out;
  // It reads nothing of the queries around it, so it runs once.
  struct Once {
    decltype(out.rows) run;
    std::shared_ptr<const Rows> rows{};
  };
  out.rows = [once = std::make_shared<Once>(Once{std::move(out.rows)})](const Frame* around) {
    return once->rows ? once->rows : once->rows = once->run(around);
  };
  return out;
}

Description describe(const Select& select, Context context) {
  Compiler compiler(std::move(context));
  std::vector<Column> columns = top_columns(compiler.query(select, nullptr));
  return {compiler.parameter_types(), std::move(columns)};
}

Outcome run(const Select& select, Context context) {
  Compiler compiler(std::move(context));
  const CompiledQuery query = compiler.query(select, nullptr);
  Outcome out = {"SELECT", top_columns(query)};
  const std::shared_ptr<const Rows> rows = query.rows(nullptr);
  for (const Row& row : *rows) {
    out.rows.emplace_back();
    for (size_t i = 0; i < row.size(); ++i)
      out.rows.back().push_back(to_value(converted(row[i], out.columns[i].type), out.columns[i].type));
    out.rows.back().resize(out.columns.size());
  }
  return out;
}

}  // namespace synopsis::core::postgres::catalog
