#include "query/plan/set.h"

#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {

Set describe_columns(StoredColumns columns) {
  Set set = {Set::Chain()};
  std::vector<std::string> names;
  for (const StoredColumn* column : columns) {
    set.kinds.push_back(column->info.kinds);
    names.push_back(column->info.name);
  }
  set.label = columns[0]->table + (names.size() == 1 ? "." + names[0] : ".(" + join(names, ", ") + ")");
  return set;
}

SetPtr columns_set(Scan table, StoredColumns columns) {
  Set set = describe_columns(columns);
  auto& leaf = set.node.emplace<Set::Columns>(Set::Columns{std::move(table), {}});
  for (const StoredColumn* column : columns) leaf.names.push_back(column->folded);
  return std::make_shared<Set>(std::move(set));
}

SetPtr chain_set(std::vector<SetPtr> operands, std::vector<SetOp> operators) {
  if (operands.size() == 1) return operands[0];
  Set set = {Set::Chain()};
  for (const SetPtr& operand : operands) {
    if (set.label.empty()) set.label = operand->label;
    set.kinds.resize(std::max(set.kinds.size(), operand->kinds.size()));
    for (size_t i = 0; i < operand->kinds.size(); ++i) set.kinds[i] |= operand->kinds[i];
  }
  set.node = Set::Chain{std::move(operands), std::move(operators)};
  return std::make_shared<Set>(std::move(set));
}

SetPtr at_least_set(SetPtr operand, int64_t least, bool of_partitions) {
  Set set = {Set::Chain(), operand->kinds, operand->label};
  set.node = Set::Chain{{std::move(operand)}, {}, least, of_partitions};
  return std::make_shared<Set>(std::move(set));
}

bool counts_rows(const Set& set) {
  if (const auto* saved = std::get_if<Set::Saved>(&set.node)) return !saved->saved || !saved->saved->set.flat;
  const auto* chain = std::get_if<Set::Chain>(&set.node);
  if (chain == nullptr) return std::holds_alternative<Set::Columns>(set.node);
  bool projects = false;
  visit_leaves(set, [&](const Set& leaf) { projects |= std::holds_alternative<Set::Projection>(leaf.node); });
  return !projects && chain->least == 0 && (chain->operators.empty() || keeps_multiplicities(chain->operators.back()));
}

bool has_at_least(const Set& set) {
  const auto* chain = std::get_if<Set::Chain>(&set.node);
  return chain != nullptr && (chain->least != 0 || std::ranges::any_of(chain->operands, [](const SetPtr& each) {
                                return has_at_least(*each);
                              }));
}

void check_comparable(const Set& a, const Set& b) {
  if (a.kinds.size() != b.kinds.size()) {
    fail(ErrorCode::bad_input, "{} has {} and {} has {}, so they cannot be combined", printable(a.label),
         counted(a.kinds.size(), "column"), printable(b.label), b.kinds.size());
  }
  for (size_t i = 0; i < a.kinds.size(); ++i) {
    if (!hash_apart(a.kinds[i], b.kinds[i])) continue;
    fail(ErrorCode::bad_input,
         "{} holds {} and {} holds {}, so equal values would not match; declare both with one type and roll them in "
         "again",
         printable(a.label), describe_kinds(a.kinds[i]), printable(b.label), describe_kinds(b.kinds[i]));
  }
}

void visit_leaves(const Set& set, const std::function<void(const Set&)>& visit) {
  const auto* chain = std::get_if<Set::Chain>(&set.node);
  if (chain == nullptr) return visit(set);
  for (const SetPtr& operand : chain->operands) visit_leaves(*operand, visit);
}

}  // namespace synopsis::core
