#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"
#include "query/bind/types.h"
#include "query/plan/set.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;
using Kind = Datum::Kind;

/// A constant as a value is compared with it.
struct Target {
  Reading reading = Reading::plain;
  Datum value;
};

Target target_for_untyped(ValueType type, const Datum& constant, bool equality) {
  if (constant.is_number()) return {Reading::as_number, constant};
  if (constant.kind == Kind::date || constant.kind == Kind::timestamp)
    return {Reading::as_moment, *convert(constant, ValueType::timestamp)};
  if (type == ValueType::integer) {
    const Datum number =
        constant.kind == Kind::boolean ? Datum::of_integer(constant.word) : read_as(constant, Reading::as_number);
    if (number.is_number()) return {Reading::as_number, number};
  }
  // The cells 42 and 42.0 are both kept as the integer.
  return {Reading::as_text, read_as(equality ? *convert(constant, ValueType::automatic) : constant, Reading::as_text)};
}

Datum target_for_typed(ValueType type, const Datum& constant) {
  const bool spelled = constant.kind == Kind::text;
  if (type == ValueType::integer || type == ValueType::real) {
    const Datum number = read_as(constant, Reading::as_number);
    return number.is_number() ? number : spelled ? convert(constant, ValueType::real).value_or(Datum()) : Datum();
  }
  if (type == ValueType::date || type == ValueType::timestamp)
    return constant.is_number() && type == ValueType::date ? Datum() : read_as(constant, Reading::as_moment);
  const bool fits = spelled || constant.type() == type || (constant.kind == Kind::boolean && type == ValueType::text);
  return fits ? convert(constant, type).value_or(Datum()) : Datum();
}

Target target_for(const Expr& subject, const Datum& constant, bool equality) {
  const bool untyped = is_untyped(subject) && constant.kind != Kind::interval;
  Target target = untyped ? target_for_untyped(subject.type, constant, equality)
                          : Target{Reading::plain, target_for_typed(subject.type, constant)};
  if (!target.value.is_null()) return target;
  const std::string written = constant.kind == Kind::text ? enclose(constant.text, '\'') : to_text(constant);
  fail(ErrorCode::bad_input, "{} is {}, and cannot be compared with {}{}",
       subject.origin() == nullptr ? "this" : "column " + shown(subject.origin()->info.name), type_name(subject.type),
       printable(written), subject.type == ValueType::text ? marked("; write a 'string'") : "");
}

/// The hashes that a stored key has if it equals one of the members. Nothing if that depends on its spelling.
std::optional<std::vector<uint64_t>> hashes_of(const Members& members, ValueType type, uint64_t seed) {
  const Reading reading = members.comparison.reading;
  if (reading == Reading::as_moment) return std::nullopt;
  std::vector<uint64_t> hashes;
  for (const Datum& value : members.values) {
    const ValueType stored = reading == Reading::as_text     ? ValueType::automatic
                             : reading == Reading::as_number ? ValueType::integer
                                                             : type;
    const std::optional<Datum> converted = convert(value, stored);
    if (converted && (reading == Reading::as_text || compare(*converted, value) == 0)) {
      hashes.push_back(identity(*converted, seed));
    } else if (type == ValueType::automatic) {
      return std::nullopt;
    }
  }
  std::sort(hashes.begin(), hashes.end());
  return hashes;
}

std::shared_ptr<const Predicate> as_written(Predicate::Op op, std::span<const ExprPtr> constants) {
  Predicate predicate = {op};
  for (const ExprPtr& constant : constants) {
    std::optional<Literal> literal = to_literal(*constant->constant());
    if (!literal) return nullptr;
    predicate.literals.push_back(std::move(*literal));
  }
  return std::make_shared<Predicate>(std::move(predicate));
}

Predicate::Op ordering_of(unsigned accepted) {
  if ((accepted & order::below) != 0)
    return (accepted & order::equal) != 0 ? Predicate::Op::at_most : Predicate::Op::less;
  return (accepted & order::equal) != 0 ? Predicate::Op::at_least : Predicate::Op::greater;
}

unsigned mirrored(unsigned accepted) {
  return (accepted & order::equal) | ((accepted & order::below) != 0 ? order::above : 0) |
         ((accepted & order::above) != 0 ? order::below : 0);
}

bool is_value(const ExprPtr& expression) { return expression->constant() != nullptr && !expression->is_null(); }

}  // namespace

/// For two stored columns that can be told equal by their hashes. Else null.
ExprPtr Types::compare_columns(unsigned accepted, const ExprPtr& left, const ExprPtr& right) const {
  const StoredColumn* a = left->origin();
  const StoredColumn* b = right->origin();
  if (a == nullptr || b == nullptr || (accepted != order::equal && accepted != order::unequal)) return nullptr;
  const bool one_table = left->column()->id.relation == right->column()->id.relation;
  // A float equals an integer by its value, which only filters keep.
  const bool by_value = one_table || (a->info.filter && b->info.filter &&
                                      (left->type == ValueType::real || right->type == ValueType::real));
  if (by_value && hash_apart(a->info.kinds, b->info.kinds)) return nullptr;
  if (check_hashes_) check_comparable(describe_columns({&a, 1}), describe_columns({&b, 1}));
  const Reading reading = one_table && is_untyped(*left) && is_untyped(*right) ? Reading::natural : Reading::plain;
  return make_expr(Op::compare, ValueType::boolean, {left, right}, Comparison{accepted, reading});
}

ExprPtr Types::compare(unsigned accepted, ExprPtr left, ExprPtr right) {
  if (is_value(left) && (right->constant() == nullptr || left->type == ValueType::unknown)) {
    std::swap(left, right);
    accepted = mirrored(accepted);
  }
  if (is_value(right) && left->type != ValueType::unknown) {
    if (accepted == order::equal) return in_list(left, {right});
    if (accepted == order::unequal) return make_not(in_list(left, {right}));
    Target target = target_for(*left, *right->constant(), false);
    const ValueType type = target.value.type();
    return make_expr(Op::compare, ValueType::boolean, {left, make_constant(std::move(target.value), type)},
                     Comparison{accepted, target.reading, as_written(ordering_of(accepted), {&right, 1})});
  }
  if (ExprPtr by_hash = compare_columns(accepted, left, right)) return by_hash;
  Exprs sides = {left, right};
  const auto either = [&](ValueType type) { return left->type == type || right->type == type; };
  // A cell that is no number compares with none, as in a filter.
  const bool numeric = either(ValueType::automatic) && (either(ValueType::integer) || either(ValueType::real));
  const Reading reading = numeric                                                ? Reading::as_number
                          : unify(sides, "a comparison") == ValueType::automatic ? Reading::natural
                                                                                 : Reading::plain;
  return make_expr(Op::compare, ValueType::boolean, std::move(sides), Comparison{accepted, reading});
}

ExprPtr Types::in_list(const ExprPtr& subject, const Exprs& items) {
  Exprs constants;
  Exprs tests;
  for (const ExprPtr& item : items) {
    const bool listed = is_value(item) && subject->type != ValueType::unknown;
    listed ? constants.push_back(item) : tests.push_back(compare(order::equal, subject, item));
  }
  const std::shared_ptr<const Predicate> written = tests.empty() ? as_written(Predicate::Op::in, constants) : nullptr;
  std::map<Reading, Members> lists;
  for (const ExprPtr& constant : constants) {
    Target target = target_for(*subject, *constant->constant(), true);
    lists[target.reading].values.push_back(std::move(target.value));
  }
  for (auto& [reading, members] : lists) {
    std::sort(members.values.begin(), members.values.end(),
              [](const Datum& a, const Datum& b) { return core::compare(a, b) < 0; });
    members.comparison = {order::equal, reading, written};
    members.hashes = hashes_of(members, subject->type, seed_);
    tests.push_back(
        make_expr(Op::in_list, ValueType::boolean, {subject}, std::make_shared<const Members>(std::move(members))));
  }
  return make_expr(Op::any, ValueType::boolean, std::move(tests),
                   written ? Expr::Detail(Comparison{.written = written}) : Expr::Detail());
}

}  // namespace synopsis::core
