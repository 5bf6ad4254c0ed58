#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "query/bind/targets.h"
#include "query/bind/types.h"
#include "query/plan/set.h"

namespace synopsis::core {
namespace {

using Op = Expr::Op;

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
    if (left->column() == nullptr && reads_citext(left))
      std::tie(left, right) = std::pair(call("lower", {left}), call("lower", {right}));
    Targets targets = targets_for(*left, ordering_of(accepted), {&right, 1});
    targets.comparison.accepted = accepted;
    const ValueType type = targets.values[0].type();
    return make_expr(Op::compare, ValueType::boolean, {left, make_constant(std::move(targets.values[0]), type)},
                     targets.comparison);
  }
  refuse_list(*left);
  refuse_list(*right);
  if (ExprPtr by_hash = compare_columns(accepted, left, right)) return by_hash;
  Exprs sides = {left, right};
  if (reads_citext(left) || reads_citext(right)) sides = {call("lower", {left}), call("lower", {right})};
  const auto either = [&](ValueType type) { return left->type == type || right->type == type; };
  const bool numeric = either(ValueType::automatic) && (either(ValueType::integer) || either(ValueType::real));
  const Reading reading = numeric                                                ? Reading::as_number
                          : unify(sides, "a comparison") == ValueType::automatic ? Reading::natural
                                                                                 : Reading::plain;
  return make_expr(Op::compare, ValueType::boolean, std::move(sides), Comparison{accepted, reading});
}

ExprPtr Types::in_list(const ExprPtr& written, const Exprs& items) {
  const bool any_case = written->column() == nullptr && reads_citext(written);
  const ExprPtr subject = any_case ? call("lower", {written}) : written;
  Exprs constants;
  Exprs tests;
  for (const ExprPtr& item : items) {
    const bool listed = is_value(item) && subject->type != ValueType::unknown;
    listed ? constants.push_back(any_case ? call("lower", {item}) : item)
           : tests.push_back(compare(order::equal, subject, item));
  }
  if (!constants.empty()) {
    Targets targets = targets_for(*subject, Predicate::Op::in, constants);
    if (!tests.empty()) targets.comparison.written = nullptr;
    auto hashes = hashes_of(*subject, targets, seed_);
    tests.push_back(make_expr(
        Op::in_list, ValueType::boolean, {subject},
        std::make_shared<const Members>(Members{targets.comparison, std::move(targets.values), std::move(hashes)})));
  }
  return make_condition(Op::any, std::move(tests));
}

}  // namespace synopsis::core
