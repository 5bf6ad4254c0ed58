#include "query/answer/set_evaluator.h"

#include "engine/families/pairs/project.h"
#include "engine/sets/estimators.h"

namespace synopsis::core {
namespace {

/// A union of very many operands is taken this many at a time, which bounds its memory.
constexpr size_t operands_at_once = 1024;

bool is_union(SetOp op) { return op == SetOp::set_union || op == SetOp::union_all; }

}  // namespace

SetValue describe_projection(Reader& reader, const ProjectedJoin& join) {
  const std::array selections = {reader.select(join.tables[0]), reader.select(join.tables[1])};
  check_comparable(describe_columns(*selections[0], join.keys[0]), describe_columns(*selections[1], join.keys[1]));
  for (size_t side = 0; side < 2; ++side) bound_filter(*selections[side]->table, join.tables[side].filter);
  SetValue value{.set = nullptr, .label = "the join's projection"};
  for (const TableColumn& column : join.columns)
    value.kinds.push_back(describe_columns(*selections[column.table], {&column.name, 1}).kinds[0]);
  return value;
}

SetEvaluator::SetEvaluator(const Question& question, ColumnSource source)
    : question_(question), source_(std::move(source)), hashes_(question.query.settings.hashes) {}

void SetEvaluator::used(Method method) { method_ = std::max(method_, method); }

MultisetPtr SetEvaluator::from_akmv(const Selection& selection, const SetExpr::Columns& leaf) const {
  return question_.reader.multiset(selection, values_spec(Method::akmv, leaf.table, leaf.names), hashes_);
}

SetValue SetEvaluator::evaluate_columns(const SetExpr::Columns& leaf) {
  const SelectionPtr selection = question_.reader.select(leaf.table);
  SetValue value = describe_columns(*selection, leaf.names);
  bound_filter(*selection->table, leaf.table.filter);
  value.set = source_ ? source_(*selection, leaf) : from_akmv(*selection, leaf);
  return value;
}

SetValue SetEvaluator::evaluate_saved(const SetExpr::Saved& leaf) {
  Reader& reader = question_.reader;
  const std::shared_ptr<const SavedSet> saved = reader.saved_set(leaf.name);
  if (saved) used(saved->method);
  if (saved) return {{saved, &saved->set}, saved->kinds, saved->name};
  if (const TablePtr table = reader.catalog().find_table(leaf.name)) {
    const std::string name = printable(quote_name(table->name));
    fail(ErrorCode::bad_input, "{0} is a table, not a set; name a column, as in {0}.{1}, or ask for rows({0})", name,
         table->columns.empty() ? "x" : printable(quote_name(table->columns[0].name)));
  }
  std::vector<std::string> names = reader.saved_set_names();
  for (const auto& [folded, table] : reader.catalog().tables) names.push_back(table->name);
  fail(ErrorCode::not_found, "there is no saved set or table {}{}", shown(leaf.name), suggestion(leaf.name, names));
}

SetValue SetEvaluator::evaluate_projection(const ProjectedJoin& join) {
  Reader& reader = question_.reader;
  SetValue value = describe_projection(reader, join);
  used(Method::pairs);
  std::array<SynopsisPtr, 2> sides;
  for (size_t side = 0; side < 2; ++side)
    sides[side] = reader.merged(*reader.select(join.tables[side]), join.side_spec(side, Method::pairs)).synopsis;
  if (!sides[0] || !sides[1]) {
    value.set = std::make_shared<Multiset>(make_multiset(std::make_shared<HashSample>(), {0, 0}));
    return value;
  }
  const size_t size = hashes_ != 0 ? hashes_ : std::min(sides[0]->params().size, sides[1]->params().size);
  reader.budget().hold(100 * std::min(size, as<PairSample>(sides[0]).list().pairs.size() *
                                                as<PairSample>(sides[1]).list().pairs.size()));
  value.set = std::make_shared<Multiset>(project_join(as<PairSample>(sides[0]).list(), as<PairSample>(sides[1]).list(),
                                                      join.positions(0), size, question_.confidence, reader.budget()));
  return value;
}

void SetEvaluator::compare(const SetValue& a, const SetValue& b) {
  check_comparable(a, b);
  const bool one_imported = ((a.kinds[0] ^ b.kinds[0]) & kind::unknown) != 0;
  if (one_imported && a.set->seen.values > 0 && b.set->seen.values > 0)
    import_found_no_overlap_ |= combine(SetOp::set_intersect, std::array{a.set, b.set}, 0)->seen.values == 0;
}

SetValue SetEvaluator::apply(SetOp op, std::span<const SetValue> operands) {
  question_.reader.budget().check();
  SetValue result = operands[0];
  std::vector<MultisetPtr> sets = {result.set};
  for (const SetValue& operand : operands.subspan(1)) {
    check_comparable(result, operand);
    compare(operands[0], operand);
    for (size_t i = 0; i < result.kinds.size(); ++i) result.kinds[i] |= operand.kinds[i];
    sets.push_back(operand.set);
  }
  result.set = combine(op, sets, hashes_);
  // A set operator's result no longer needs its operands.
  for (const MultisetPtr& set : sets)
    question_.reader.budget().release(keeps_multiplicities(op) ? 0 : set->sample->memory());
  question_.reader.budget().hold(result.set->sample->memory());
  return result;
}

SetValue SetEvaluator::evaluate_chain(const SetExpr::Chain& chain) {
  std::vector<SetValue> pending = {evaluate(*chain.operands[0])};
  for (size_t i = 0; i < chain.operators.size(); ++i) {
    const SetOp op = chain.operators[i];
    pending.push_back(evaluate(*chain.operands[i + 1]));
    const bool continues = is_union(op) && i + 1 < chain.operators.size() && chain.operators[i + 1] == op &&
                           pending.size() < operands_at_once;
    if (!continues) pending = {apply(op, pending)};
  }
  return pending[0];
}

SetValue SetEvaluator::evaluate(const SetExpr& expression) {
  if (const auto* columns = std::get_if<SetExpr::Columns>(&expression.node)) return evaluate_columns(*columns);
  if (const auto* saved = std::get_if<SetExpr::Saved>(&expression.node)) return evaluate_saved(*saved);
  if (const auto* chain = std::get_if<SetExpr::Chain>(&expression.node)) return evaluate_chain(*chain);
  const auto lowered = lower(std::get<SetExpr::Projection>(expression.node), question_.reader.catalog());
  if (const auto* projected = std::get_if<ProjectedJoin>(&lowered)) return evaluate_projection(*projected);
  return evaluate(*std::get<SetExprPtr>(lowered));
}

std::pair<MultisetPtr, MultisetPtr> SetEvaluator::evaluate_ratio() {
  const std::array operands = {evaluate(*question_.query.sets[0]), evaluate(*question_.query.sets[1])};
  const MultisetPtr whole =
      question_.query.kind == Query::Kind::jaccard ? apply(SetOp::set_union, operands).set : operands[0].set;
  return {apply(SetOp::set_intersect, operands).set, whole};
}

void SetEvaluator::add_notes(Estimate& estimate) const {
  if (!import_found_no_overlap_) return;
  estimate.note(marked(
      "an imported sketch shares no value with the other operand; a likely cause is that the other engine hashed "
      "another type "
      "(text for integers, or 32-bit integers), so import it with `type`"));
}

Attempt SetEvaluator::answer() {
  const Query& query = question_.query;
  Attempt attempt;
  if (query.sets.size() == 2) {
    const auto [part, whole] = evaluate_ratio();
    attempt.estimate = estimate_share(*part, *whole, question_.confidence);
  } else {
    attempt.value = evaluate(*query.sets[0]);
    attempt.estimate =
        (query.kind == Query::Kind::rows ? estimate_rows : estimate_distinct)(*attempt.value.set, question_.confidence);
  }
  add_notes(attempt.estimate);
  attempt.method = method_;
  return attempt;
}

}  // namespace synopsis::core
