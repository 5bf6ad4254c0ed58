#include "query/plan/plan.h"

#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"

namespace synopsis::core {
namespace {

using Visit = std::function<void(const Measure&)>;

void visit_branches(std::span<const Branch> branches, const Visit& visit) {
  for (const Branch& branch : branches) {
    visit(branch.measure);
    for (const Gate& gate : branch.gates) visit_branches(gate.branches, visit);
  }
}

void visit_node(const Node& node, const Visit& visit) {
  const auto* aggregation = std::get_if<Aggregation>(&node.step);
  if (aggregation != nullptr && aggregation->estimation) return visit_measures(*aggregation->estimation, visit);
  for (const NodePtr& input : node.inputs()) visit_node(*input, visit);
}

}  // namespace

void visit_measures(const Estimation& estimation, const Visit& visit) {
  for (const Estimation::Aggregate& aggregate : estimation.aggregates) {
    for (const Summand& summand : aggregate.summands) visit_branches(summand.branches, visit);
  }
  for (const Gate& gate : estimation.requirements) visit_branches(gate.branches, visit);
}

bool Node::gives_all(const ColumnUses& uses) const {
  return std::all_of(uses.begin(), uses.end(), [&](const auto& use) { return gives(use.first); });
}

bool Node::gives_any(const ColumnUses& uses) const {
  return std::any_of(uses.begin(), uses.end(), [&](const auto& use) { return gives(use.first); });
}

std::vector<NodePtr> Node::inputs() const {
  std::vector<NodePtr> all;
  if (const auto* join = std::get_if<Join>(&step)) all = join->inputs;
  if (const auto* lookup = std::get_if<Lookup>(&step)) all = {lookup->left, lookup->right};
  if (const auto* project = std::get_if<Project>(&step)) all = {project->input};
  if (const auto* aggregation = std::get_if<Aggregation>(&step)) all = {aggregation->input};
  if (const auto* order = std::get_if<OrderAndLimit>(&step)) all = {order->input};
  if (const auto* operation = std::get_if<SetOperation>(&step)) {
    for (const SetOperation::Input& input : operation->inputs) all.push_back(input.rows);
  }
  std::erase(all, nullptr);
  return all;
}

NodePtr make_node(Node::Step step, uint32_t relation) {
  Node node = {std::move(step), relation};
  if (relation != 0) node.relations.push_back(relation);
  const auto* lookup = std::get_if<Lookup>(&node.step);
  const bool hides = std::holds_alternative<Aggregation>(node.step) || std::holds_alternative<SetOperation>(node.step);
  for (const NodePtr& input : node.inputs()) {
    node.depth = std::max(node.depth, input->depth + 1);
    if (hides || (lookup != nullptr && lookup->kind == Lookup::Kind::exists && input == lookup->right)) continue;
    node.relations.insert(node.relations.end(), input->relations.begin(), input->relations.end());
  }
  if (node.depth > limits::operator_depth)
    fail(ErrorCode::over_limit, "a query may be at most {} steps deep", limits::operator_depth);
  std::sort(node.relations.begin(), node.relations.end());
  return std::make_shared<Node>(std::move(node));
}

bool lists_stored_rows(const Node& node) {
  if (std::holds_alternative<Scan>(node.step)) return true;
  const auto* operation = std::get_if<SetOperation>(&node.step);
  if (std::holds_alternative<Aggregation>(node.step) || (operation != nullptr && !keeps_multiplicities(operation->op)))
    return false;
  const auto* lookup = std::get_if<Lookup>(&node.step);
  if (lookup != nullptr && lookup->kind != Lookup::Kind::left_join) return lists_stored_rows(*lookup->left);
  const std::vector<NodePtr> inputs = node.inputs();
  return std::any_of(inputs.begin(), inputs.end(), [](const NodePtr& input) { return lists_stored_rows(*input); });
}

ColumnType column_type(ValueType type) {
  static constexpr std::array types = {ColumnType::text,      ColumnType::boolean, ColumnType::integer,
                                       ColumnType::real,      ColumnType::text,    ColumnType::date,
                                       ColumnType::timestamp, ColumnType::text,    ColumnType::automatic};
  return types.at(static_cast<size_t>(type));
}

std::vector<RowSet::Column> Plan::columns() const {
  std::vector<RowSet::Column> all;
  // A name must tell a column from the others, in JSON and in a data frame.
  std::map<std::string, size_t> copies;
  for (const ForEach& each : for_each) {
    all.push_back({each.variable, ColumnType::text});
    copies[each.variable] = 1;
  }
  for (const Output& output : outputs) {
    std::string name = output.name;
    while (copies[name] > 0) name = fmt::format("{}_{}", output.name, ++copies[output.name]);
    copies[name] = 1;
    all.push_back({std::move(name), column_type(output.value->type), output.value->estimated});
  }
  return all;
}

void Plan::visit_measures(const Visit& visit) const { visit_node(*root, visit); }

const Measure* Plan::only_measure() const {
  const auto* aggregation = std::get_if<Aggregation>(&root->step);
  if (aggregation == nullptr || !aggregation->estimation || !aggregation->groups.empty()) return nullptr;
  std::vector<const Measure*> all;
  visit_measures([&](const Measure& measure) { all.push_back(&measure); });
  return all.size() == 1 ? all[0] : nullptr;
}

}  // namespace synopsis::core
