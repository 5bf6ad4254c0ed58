#include "engine/base/limits.h"
#include "query/expression/public_values.h"
#include "query/plan/plan.h"
#include "server/postgres/arrays.h"
#include "server/postgres/catalog/compiler.h"
#include "server/postgres/types.h"

namespace synopsis::core::postgres::catalog {
namespace {

using Kind = Expr::Kind;
using Parts = std::vector<Compiled>;

Compiled constant(const Datum& value, ColumnType type) {
  return {type, [value](const Frame&) { return value; }};
}

ColumnType first_type(const Parts& parts, size_t start, size_t step) {
  for (size_t i = start; i < parts.size(); i += step) {
    if (parts[i].type != ColumnType::automatic) return parts[i].type;
  }
  return parts.back().type;
}

bool same_value(const Datum& a, const Datum& b) {
  return a.is_null() || b.is_null() ? a.is_null() == b.is_null() : compare_loosely(a, b) == 0;
}

/// SQL's OR, or with `decisive` false, its AND, over the values that `next` gives until it has none.
template <typename Next>
Datum any_of(size_t count, bool decisive, Next next) {
  bool unknown = false;
  for (size_t i = 0; i < count; ++i) {
    const Datum value = converted(next(i), ColumnType::boolean);
    if (!value.is_null() && value.is_true() == decisive) return value;
    unknown |= value.is_null();
  }
  return unknown ? Datum() : Datum::of_boolean(!decisive);
}

/// The forms that do not evaluate all their arguments, or do not give NULL for NULL.
std::optional<Compiled> special_form(const std::string& name, Parts& parts) {
  const auto make = [&](ColumnType type, auto of) {
    return Compiled{type, [parts = std::move(parts), of](const Frame& frame) { return of(parts, frame); }};
  };
  if (name == "and" || name == "or") {
    return make(ColumnType::boolean, [decisive = name == "or"](const Parts& in, const Frame& frame) {
      return any_of(in.size(), decisive, [&](size_t i) { return in[i].of(frame); });
    });
  }
  if (name == "is null" && parts.size() == 1)
    return make(ColumnType::boolean,
                [](const Parts& in, const Frame& frame) { return Datum::of_boolean(in[0].of(frame).is_null()); });
  if (name == "is not distinct from" && parts.size() == 2) {
    return make(ColumnType::boolean, [](const Parts& in, const Frame& frame) {
      return Datum::of_boolean(same_value(in[0].of(frame), in[1].of(frame)));
    });
  }
  if (name == "nullif" && parts.size() == 2) {
    return make(parts[0].type, [](const Parts& in, const Frame& frame) {
      const Datum value = in[0].of(frame);
      return same_value(value, in[1].of(frame)) ? Datum() : value;
    });
  }
  if (name == "coalesce" && !parts.empty()) {
    return make(first_type(parts, 0, 1), [](const Parts& in, const Frame& frame) {
      Datum value;
      for (size_t i = 0; i < in.size() && value.is_null(); ++i) value = in[i].of(frame);
      return value;
    });
  }
  if (name != "case" || parts.size() < 2) return std::nullopt;
  return make(first_type(parts, 2, 2), [](const Parts& in, const Frame& frame) {
    const Datum subject = in[0].of(frame);
    for (size_t i = 1; i + 2 < in.size() && !subject.is_null(); i += 2) {
      if (same_value(subject, in[i].of(frame))) return in[i + 1].of(frame);
    }
    return in.back().of(frame);
  });
}

bool is_aggregate(std::string_view name) {
  static constexpr std::array<std::string_view, 8> names = {"count",    "sum",     "min",        "max",
                                                            "bool_and", "bool_or", "string_agg", "array_agg"};
  return std::ranges::count(names, name) > 0;
}

Datum fold_values(const std::string& name, Row values, const Datum& separator, Environment& environment) {
  if (name != "array_agg") std::erase_if(values, std::mem_fn(&Datum::is_null));
  if (name == "count") return Datum::of_integer(std::ssize(values));
  if (values.empty()) return {};
  if (name == "array_agg") return array_of(values);
  if (name == "string_agg") {
    const std::array types = {ColumnType::text, ColumnType::text};
    return find_function("array_to_string", types).apply(std::array{array_of(values), separator}, environment);
  }
  const auto less = [](const Datum& a, const Datum& b) { return compare(a, b) < 0; };
  if (name == "min" || name == "bool_and") return std::ranges::min(values, less);
  if (name == "max" || name == "bool_or") return std::ranges::max(values, less);
  const std::array types = {column_type(values[0].type()), column_type(values[0].type())};
  const Callable add = find_function("+", types);
  Datum sum = Datum::of_integer(0);
  for (const Datum& value : values) sum = add.apply(std::array{sum, value}, environment);
  return sum;
}

}  // namespace

bool holds(const Compiled& condition, const Frame& frame) {
  return converted(condition.of(frame), ColumnType::boolean).is_true();
}

int compare_by(const std::vector<std::pair<Compiled, bool>>& keys, const Frame& a, const Frame& b) {
  for (const auto& [key, descending] : keys) {
    if (const int sign = compare(key.of(a), key.of(b)); sign != 0) return descending ? -sign : sign;
  }
  return 0;
}

Compiled column_at(size_t depth, size_t relation, size_t index, ColumnType type) {
  return {type, [=](const Frame& own) {
            const Frame* frame = &own;
            for (size_t level = 0; level < depth; ++level) frame = frame->outer;
            const Row* row = frame->rows[relation];
            return row == nullptr ? Datum() : (*row)[index];
          }};
}

// A name that no relation has may be a column of an open one.
Compiled Compiler::column(const std::string& owner, const std::string& name, Scope& innermost) {
  bool open = false;
  size_t depth = 0;
  for (Scope* scope = &innermost; scope != nullptr && (!open || owner.empty()); scope = scope->outer, ++depth) {
    for (size_t relation = 0; relation < scope->entries.size(); ++relation) {
      const Scope::Entry& entry = scope->entries[relation];
      if (!owner.empty() && entry.alias != owner) continue;
      open |= entry.open;
      const auto found = std::ranges::find(entry.columns, name, &Column::name);
      if (found == entry.columns.end()) continue;
      ++scope->references;
      scope->needed = std::max(scope->needed, relation + 1);
      return column_at(depth, relation, found - entry.columns.begin(), found->type);
    }
  }
  if (!open)
    fail(Topic::column, ErrorCode::not_found, "the catalog has no column {}",
         core::shown(owner.empty() ? name : owner + "." + name));
  return constant({}, ColumnType::automatic);
}

Compiled Compiler::parameter(size_t number) {
  if (number > limits::parameters)
    fail(ErrorCode::over_limit, "a statement may have at most {} parameters", limits::parameters);
  parameter_types_.resize(std::max(parameter_types_.size(), number), ColumnType::automatic);
  return {ColumnType::automatic, [&given = environment_.context.parameters, number](const Frame&) {
            if (number > given.size()) fail(ErrorCode::bad_input, "there is no value for ${}", number);
            return to_datum(given[number - 1]);
          }};
}

void Compiler::expect_type(const Expr& expression, ColumnType type) {
  if (expression.kind == Kind::parameter && parameter_types_[expression.value.word - 1] == ColumnType::automatic)
    parameter_types_[expression.value.word - 1] = type;
}

Compiled Compiler::shown(const Expr& expression, Scope& scope) {
  Compiled value = this->expression(expression, scope);
  if (value.names.empty()) return value;
  return {ColumnType::text, [this, value = std::move(value)](const Frame& frame) {
            const Datum oid = value.of(frame);
            const Datum name = oid.is_null() ? oid : name_of(value.names, oid, environment_);
            return name.is_null() ? converted(oid, ColumnType::text) : name;
          }};
}

Compiled Compiler::cast(const Expr& cast, Scope& scope) {
  const Expr& argument = *cast.arguments[0];
  if (cast.word.starts_with("reg")) {
    return {ColumnType::integer,
            [this, value = expression(argument, scope), type = cast.word](const Frame& frame) {
              return oid_named(type, value.of(frame), environment_);
            },
            cast.word};
  }
  const TypeInfo* known = find_type(cast.word);
  const ColumnType type = known == nullptr ? ColumnType::text : known->type;
  Compiled value = type == ColumnType::text ? shown(argument, scope) : expression(argument, scope);
  expect_type(argument, type);
  return {type, [value = std::move(value), type](const Frame& frame) { return converted(value.of(frame), type); }};
}

Compiled Compiler::quantified(const Expr& test, Scope& scope) {
  Parts sides = {expression(*test.arguments[0], scope), expression(*test.arguments[1], scope)};
  const Callable comparison = find_function(test.word, std::array{sides[0].type, sides[0].type});
  return {ColumnType::boolean,
          [this, sides = std::move(sides), comparison, any = test.kind == Kind::any](const Frame& frame) {
            const Datum subject = sides[0].of(frame);
            const Datum array = sides[1].of(frame);
            const Row elements = elements_of(array);
            const auto next = [&](size_t i) {
              return comparison.apply(std::array{subject, elements[i]}, environment_);
            };
            return array.is_null() ? array : any_of(elements.size(), any, next);
          }};
}

Compiled Compiler::subquery(const Expr& expression, Scope& scope) {
  CompiledQuery inner = query(*expression.select, &scope);
  const std::string& use = expression.word;
  if (use != "exists" && inner.columns.size() != 1) fail(ErrorCode::bad_input, "this subquery must give one column");
  const ColumnType type = use == "exists"  ? ColumnType::boolean
                          : use == "array" ? ColumnType::text
                                           : inner.columns[0].type;
  return {type, [inner = std::move(inner), use](const Frame& frame) {
            const std::shared_ptr<const Rows> rows = inner.rows(&frame);
            if (use == "exists") return Datum::of_boolean(!rows->empty());
            Row values;
            for (const Row& row : *rows) values.push_back(row[0]);
            if (use == "array") return array_of(values);
            if (values.size() > 1) fail(ErrorCode::bad_input, "a subquery that stands for a value gives several rows");
            return values.empty() ? Datum() : values[0];
          }};
}

Window Compiler::window(const Expr& call, Scope& scope) {
  Window out;
  for (const ExprPtr& key : call.partition) out.partition.push_back(expression(*key, scope));
  for (const SortKey& key : call.order) out.order.emplace_back(expression(*key.value, scope), key.descending);
  return out;
}

Compiled Compiler::aggregate(const Expr& call, Scope& scope) {
  if (!std::exchange(scope.in_select_list, false) || call.arguments.empty())
    fail(ErrorCode::bad_input, "{} cannot stand here", core::shown(call.word));
  const bool star = call.arguments[0]->kind == Kind::star;
  Parts parts = {star ? constant(Datum::of_boolean(true), ColumnType::boolean) : shown(*call.arguments[0], scope),
                 call.arguments.size() > 1 ? expression(*call.arguments[1], scope) : constant({}, ColumnType::text)};
  Window keys = window(call, scope);
  scope.in_select_list = true;
  if (call.window) {
    scope.windows.push_back(std::move(keys));
    return {ColumnType::integer, [index = scope.windows.size() - 1](const Frame& frame) {
              if (index >= frame.row_numbers.size()) fail(ErrorCode::bad_input, "a window function cannot stand here");
              return Datum::of_integer(frame.row_numbers[index]);
            }};
  }
  scope.aggregated = true;
  const ColumnType type = call.word == "count"          ? ColumnType::integer
                          : call.word.ends_with("_agg") ? ColumnType::text
                                                        : parts[0].type;
  return {type, [this, parts = std::move(parts), keys = std::move(keys), name = call.word,
                 distinct = call.distinct](const Frame& frame) {
            std::vector<Frame> members = *frame.group;
            std::ranges::stable_sort(members,
                                     [&](const Frame& a, const Frame& b) { return compare_by(keys.order, a, b) < 0; });
            Row values;
            std::set<std::pair<bool, std::string>> seen;
            for (const Frame& member : members) {
              Datum value = parts[0].of(member);
              if (distinct && !seen.emplace(value.is_null(), to_text(value)).second) continue;
              environment_.context.budget.hold(value.text.size());
              values.push_back(std::move(value));
            }
            return fold_values(name, std::move(values), parts[1].of(frame), environment_);
          }};
}

Compiled Compiler::call(const Expr& call, Scope& scope) {
  if (call.window && call.word == "row_number") {
    Expr counted = call;
    counted.arguments = {std::make_shared<Expr>(Expr{Kind::star})};
    return aggregate(counted, scope);
  }
  if (!call.window && is_aggregate(call.word)) return aggregate(call, scope);
  Parts parts;
  std::vector<ColumnType> types;
  for (const ExprPtr& argument : call.arguments) {
    parts.push_back(call.word == "||" ? shown(*argument, scope) : expression(*argument, scope));
    types.push_back(parts.back().type);
  }
  for (size_t i = 0; i < 2 && parts.size() == 2 && !is_letter(call.word[0]); ++i)
    expect_type(*call.arguments[i], types[1 - i]);
  if (std::optional<Compiled> special = special_form(call.word, parts)) return std::move(*special);
  Callable function = find_function(call.window ? call.word + " over" : call.word, types);
  const ColumnType type = function.type;
  return {type,
          [this, parts = std::move(parts), function = std::move(function)](const Frame& frame) {
            Row arguments;
            size_t bytes = 0;
            for (const Compiled& part : parts) bytes += arguments.emplace_back(part.of(frame)).text.size();
            if (bytes > limits::row_bytes)
              fail(ErrorCode::over_limit, "a function's arguments may have at most {} MiB", limits::row_bytes >> 20);
            return function.apply(arguments, environment_);
          },
          call.word.starts_with("to_reg") ? call.word.substr(3) : ""};
}

Compiled Compiler::expression(const Expr& expression, Scope& scope) {
  switch (expression.kind) {
    case Kind::literal: {
      const bool untyped = expression.value.is_null() || expression.value.kind == Datum::Kind::text;
      return constant(expression.value, untyped ? ColumnType::automatic : column_type(expression.value.type()));
    }
    case Kind::parameter:
      return parameter(expression.value.word);
    case Kind::column:
      return column(expression.owner, expression.word, scope);
    case Kind::call:
      return call(expression, scope);
    case Kind::cast:
      return cast(expression, scope);
    case Kind::any:
    case Kind::all:
      return quantified(expression, scope);
    case Kind::select:
      return subquery(expression, scope);
    case Kind::star:
      break;
  }
  fail(Topic::syntax, ErrorCode::bad_input, "* cannot stand here");
}

}  // namespace synopsis::core::postgres::catalog
