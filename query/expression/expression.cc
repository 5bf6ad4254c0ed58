#include "query/expression/expression.h"

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/values/cell_test.h"
#include "query/expression/evaluate.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;

bool is_constant(const ExprPtr& expression) { return expression->constant() != nullptr; }

/// Drops the arguments that cannot matter. Gives the expression that is left, if that is one of them.
ExprPtr prune(Op op, Exprs& arguments) {
  if (op == Op::all || op == Op::any) {
    const Datum neutral = Datum::of_boolean(op == Op::all);
    std::erase_if(arguments, [&](const ExprPtr& each) { return is_constant(each) && *each->constant() == neutral; });
    for (const ExprPtr& each : arguments) {
      if (is_constant(each) && !each->is_null()) return each;
    }
    if (arguments.empty()) return make_boolean(op == Op::all);
  } else if (op == Op::coalesce) {
    arguments.erase(std::remove_if(arguments.begin(), arguments.end() - 1, std::mem_fn(&Expr::is_null)),
                    arguments.end() - 1);
    arguments.erase(std::find_if(arguments.begin(), arguments.end() - 1, is_constant) + 1, arguments.end());
  } else if (op == Op::choice) {
    Exprs kept;
    size_t i = 0;
    for (; i + 1 < arguments.size() && !(is_constant(arguments[i]) && arguments[i]->constant()->is_true()); i += 2) {
      if (!is_constant(arguments[i])) kept.insert(kept.end(), {arguments[i], arguments[i + 1]});
    }
    kept.push_back(arguments[std::min(i + 1, arguments.size() - 1)]);
    arguments = std::move(kept);
  } else {
    return nullptr;
  }
  return arguments.size() == 1 ? arguments[0] : nullptr;
}

bool is_strict(Op op) {
  return op == Op::call || op == Op::cast || op == Op::reading || op == Op::compare || op == Op::in_list ||
         op == Op::like;
}

/// One that fails is left as it is, since no row may ever reach it. So is a LIKE, which may be slow.
ExprPtr folded(ExprPtr expression) {
  const Exprs& arguments = expression->arguments;
  if (is_strict(expression->op) && std::any_of(arguments.begin(), arguments.end(), std::mem_fn(&Expr::is_null)))
    return make_constant({}, expression->type);
  if (expression->op == Op::like || !std::all_of(arguments.begin(), arguments.end(), is_constant)) return expression;
  try {
    const Budget unlimited;
    Cell cell = Evaluator(0, unlimited).evaluate(*expression, {});
    return cell.exact() ? make_constant(std::move(cell.value), expression->type) : expression;
  } catch (const Error&) {
    return expression;
  }
}

void write_datum(const Datum& datum, ByteWriter& out) {
  out.varint(static_cast<uint64_t>(datum.kind) << 1 | (datum.floating ? 1 : 0));
  out.signed_varint(datum.months);
  out.varint(datum.word);
  out.text(datum.text);
}

/// All that sets a node apart but its column and its arguments.
void write_node(const Expr& expression, ByteWriter& out) {
  out.varint(static_cast<uint64_t>(expression.op));
  out.varint(expression.arguments.size());
  if (expression.op == Op::cast || expression.op == Op::reading) out.varint(static_cast<uint64_t>(expression.type));
  if (const Datum* constant = expression.constant()) write_datum(*constant, out);
  if (expression.op == Op::call) out.varint(std::get<const Function*>(expression.detail) - functions().data());
  if (const Comparison* comparison = expression.comparison()) {
    out.varint(comparison->accepted << 8 | static_cast<unsigned>(comparison->reading));
    // What a column holds, and so what a literal is to it, may change with any roll-in.
    if (comparison->by_test()) out.varint(comparison->test->fingerprint());
  }
  if (expression.op != Op::in_list) return;
  out.varint(expression.members().values.size());
  for (const Datum& value : expression.members().values) write_datum(value, out);
}

bool tests_identity(const Expr& expression) {
  if (expression.op == Op::in_list) return expression.members().hashes.has_value();
  if (expression.op != Op::compare) return expression.op == Op::is_null && !expression.arguments[0]->is_list();
  const auto& comparison = std::get<Comparison>(expression.detail);
  return (comparison.accepted == order::equal || comparison.accepted == order::unequal) && !comparison.test &&
         comparison.reading != Reading::as_number;
}

}  // namespace

ExprPtr make_expr(Op op, ValueType type, Exprs arguments, Expr::Detail detail) {
  if (ExprPtr left = prune(op, arguments)) return left;
  Expr made = {op, type, std::move(arguments), std::move(detail)};
  for (const ExprPtr& argument : made.arguments) {
    made.estimated |= argument->estimated && op != Op::low && op != Op::high;
    made.size += argument->size;
    made.depth = std::max(made.depth, argument->depth + 1);
    if (made.size > limits::expression_nodes || made.depth > limits::operator_depth) {
      fail(ErrorCode::over_limit, "an expression, with those that it names, may have {} parts and be {} operators deep",
           limits::expression_nodes, limits::operator_depth);
    }
  }
  return folded(std::make_shared<Expr>(std::move(made)));
}

ExprPtr make_column(ColumnRef column, ValueType type, bool estimated) {
  return std::make_shared<Expr>(Expr{Op::column, type, {}, std::move(column), estimated});
}

ExprPtr make_constant(Datum value, ValueType type) {
  return std::make_shared<Expr>(Expr{Op::constant, type, {}, std::move(value)});
}

ExprPtr make_not_true(const ExprPtr& condition) {
  const bool never_null =
      condition->op == Op::is_null || (condition->op == Op::negation && condition->arguments[0]->op == Op::is_null);
  return make_not(never_null ? condition : make_condition(Op::coalesce, {condition, make_boolean(false)}));
}

bool same(const Expr& a, const Expr& b) {
  if (a.op != b.op || a.size != b.size) return false;
  if (a.op == Op::column) return a.column()->id == b.column()->id;
  ByteWriter left;
  ByteWriter right;
  write_node(a, left);
  write_node(b, right);
  return left.take() == right.take() && std::equal(a.arguments.begin(), a.arguments.end(), b.arguments.begin(),
                                                   [](const ExprPtr& x, const ExprPtr& y) { return same(*x, *y); });
}

ExprPtr rewrite(const ExprPtr& expression, const std::function<ExprPtr(const ExprPtr&)>& replacement) {
  if (ExprPtr replaced = replacement(expression)) return replaced;
  Exprs arguments;
  for (const ExprPtr& argument : expression->arguments) arguments.push_back(rewrite(argument, replacement));
  if (arguments == expression->arguments) return expression;
  return make_expr(expression->op, expression->type, std::move(arguments), expression->detail);
}

void split_conjuncts(const ExprPtr& condition, Exprs& out) {
  if (condition->op != Op::all) return out.push_back(condition);
  for (const ExprPtr& part : condition->arguments) split_conjuncts(part, out);
}

bool is_equality(const Expr& condition) {
  return condition.op == Op::compare && tests_identity(condition) &&
         std::get<Comparison>(condition.detail).accepted == order::equal;
}

void collect_uses(const ExprPtr& expression, bool needs_value, ColumnUses& uses) {
  if (const ColumnRef* column = expression->column())
    uses.try_emplace(column->id, ColumnUse{expression}).first->second.needs_values |= needs_value;
  const Exprs& arguments = expression->arguments;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const bool is_result =
        expression->op == Op::coalesce || (expression->op == Op::choice && (i % 2 == 1 || i + 1 == arguments.size()));
    collect_uses(arguments[i], is_result ? needs_value : !tests_identity(*expression), uses);
  }
}

ColumnUses uses_of(const Exprs& expressions, bool needs_values) {
  ColumnUses uses;
  for (const ExprPtr& expression : expressions) collect_uses(expression, needs_values, uses);
  return uses;
}

std::optional<Predicate> to_predicate(const Expr& condition, Literals literals) {
  Predicate predicate;
  if (condition.op == Op::all || condition.op == Op::any || condition.op == Op::negation) {
    predicate.op = condition.op == Op::any ? Predicate::Op::any : Predicate::Op::all;
    for (const ExprPtr& argument : condition.arguments) {
      std::optional<Predicate> child = to_predicate(*argument, literals);
      if (!child) return std::nullopt;
      predicate.children.push_back(std::move(*child));
    }
    return condition.op == Op::negation ? negate(std::move(predicate.children[0])) : predicate;
  }
  const Comparison* comparison = condition.comparison();
  const bool typed = literals == Literals::typed;
  const bool simple =
      condition.op == Op::is_null || (comparison != nullptr && comparison->test && (typed || comparison->written));
  if (!simple || condition.arguments[0]->origin() == nullptr) return std::nullopt;
  predicate = comparison == nullptr ? Predicate{Predicate::Op::is_null}
              : typed               ? Predicate{.op = comparison->test->op(), .test = comparison->test}
                                    : *comparison->written;
  predicate.column = condition.arguments[0]->origin()->folded;
  return predicate;
}

bool may_doubt(const Expr& expression) {
  if (expression.op == Op::reading) return true;
  const Comparison* comparison = expression.comparison();
  if (comparison != nullptr && comparison->reading != Reading::plain &&
      (comparison->test ? comparison->test->may_doubt() : !tests_identity(expression)))
    return true;
  return std::ranges::any_of(expression.arguments, [](const ExprPtr& argument) { return may_doubt(*argument); });
}

void write_fingerprint(const Expr& expression, ByteWriter& out) {
  write_node(expression, out);
  if (const StoredColumn* column = expression.origin()) out.text(column->folded);
  for (const ExprPtr& argument : expression.arguments) write_fingerprint(*argument, out);
}

ValueType value_type(const ColumnInfo& column) {
  static constexpr std::array types = {ValueType::automatic, ValueType::integer, ValueType::text,
                                       ValueType::real,      ValueType::date,    ValueType::timestamp,
                                       ValueType::boolean,   ValueType::text,    ValueType::automatic};
  if (column.effective_type() == Type::automatic && column.kinds == kind::integer) return ValueType::integer;
  return types.at(static_cast<size_t>(column.type));
}

}  // namespace synopsis::core
