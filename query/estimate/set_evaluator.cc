#include "query/estimate/set_evaluator.h"

#include "engine/sets/estimators.h"
#include "query/estimate/projections.h"

namespace synopsis::core {
namespace {

/// A union of very many operands is taken this many at a time, which bounds its memory.
constexpr size_t operands_at_once = 1024;

bool is_union(SetOp op) { return op == SetOp::set_union || op == SetOp::union_all; }

MultisetPtr empty_set() { return std::make_shared<Multiset>(make_multiset(std::make_shared<HashSample>(), {0, 0})); }

}  // namespace

bool needs_sample(const Set& set) {
  bool found = false;
  visit_leaves(set, [&](const Set& leaf) {
    const auto* columns = std::get_if<Set::Columns>(&leaf.node);
    const auto* projection = std::get_if<Set::Projection>(&leaf.node);
    found |=
        (columns != nullptr && !columns->table.filter) || (projection != nullptr && !ProjectedJoin::of(*projection));
  });
  return found;
}

std::optional<Obstacle> lack_of_leaf(const Question& question, const Set& leaf) {
  if (const auto* columns = std::get_if<Set::Columns>(&leaf.node))
    return lack_of(question.select(columns->table), values_spec(Method::akmv, *columns->table.filter, columns->names));
  const auto* projection = std::get_if<Set::Projection>(&leaf.node);
  if (projection == nullptr) return std::nullopt;
  return lack_of_projection(question, *ProjectedJoin::of(*projection), Method::pairs);
}

SetValue SetEvaluator::evaluate_columns(const Scan& table, std::span<const std::string> names) {
  const Spec spec = values_spec(Method::akmv, *table.filter, names);
  const Selection& selection = question_.select(table);
  return {question_.reader.synopses.multiset(selection, spec, question_.hashes),
          {selection.imported ? kind::unknown : Kinds{0}}};
}

MultisetPtr SetEvaluator::evaluate_saved(const SavedSet& saved) {
  Reader& reader = question_.reader;
  used(saved.method);
  reader.budget.hold(saved.set.sample->memory());
  if (reader.selections.add(saved) && reader.log.on())
    reader.log.add(fmt::format("the saved set {}: {} hashes", printable(saved.name), saved.set.seen.values));
  return std::make_shared<Multiset>(saved.set);
}

MultisetPtr SetEvaluator::evaluate_projection(const ProjectedJoin& join) {
  used(Method::pairs);
  const StoredProjection stored = *StoredProjection::find(question_, join, Method::pairs);
  const uint64_t identity = stored.identity(question_);
  if (const auto known = open_leaves_.find(identity); known != open_leaves_.end()) return known->second.set;
  const SampledTuples sampled(question_, stored);
  const MultisetPtr set = std::make_shared<Multiset>(sampled.tuples().set(question_.confidence));
  if (std::ranges::any_of(sampled.tuples().open.pairs(), &OpenPair::unknown))
    open_leaves_[identity] = {std::make_shared<Projected>(sampled.tuples()), set};
  return set;
}

std::vector<OpenLeaf*> SetEvaluator::open_leaves() {
  std::vector<OpenLeaf*> all;
  for (auto& [identity, leaf] : open_leaves_) all.push_back(&leaf);
  return all;
}

void SetEvaluator::compare(const SetValue& a, const SetValue& b) {
  if (a.set->seen.values == 0 || b.set->seen.values == 0 || ((a.kinds[0] ^ b.kinds[0]) & kind::unknown) == 0) return;
  import_found_no_overlap_ |= combine(SetOp::set_intersect, std::array{a.set, b.set}, 0)->seen.values == 0;
}

SetValue SetEvaluator::apply(SetOp op, std::span<const SetValue> operands) {
  Budget& budget = question_.reader.budget;
  budget.check();
  SetValue result = operands[0];
  std::vector<MultisetPtr> sets = {result.set};
  for (const SetValue& operand : operands.subspan(1)) {
    compare(operands[0], operand);
    result.kinds.resize(std::max(result.kinds.size(), operand.kinds.size()));
    for (size_t i = 0; i < operand.kinds.size(); ++i) result.kinds[i] |= operand.kinds[i];
    sets.push_back(operand.set);
  }
  result.set = combine(op, sets, question_.hashes);
  // A set operator's result no longer needs its operands.
  for (const MultisetPtr& set : sets) budget.release(keeps_multiplicities(op) ? 0 : set->sample->memory());
  budget.hold(result.set->sample->memory());
  return result;
}

SetValue SetEvaluator::count_partitions(const Set& set) {
  std::vector<SetValue> pending = {{empty_set(), set.kinds}};
  visit_leaves(set, [&](const Set& leaf) {
    const Selection& selection = question_.select(std::get<Set::Columns>(leaf.node).table);
    for (const PartitionPtr& partition : selection.partitions) {
      Set own = leaf;
      std::get<Set::Columns>(own.node).table.selection =
          std::make_shared<Selection>(selection.table, Found{{partition}, {}, {}});
      SetValue& value = pending.emplace_back(evaluate(own));
      value.set = as_set(value.set);
      if (pending.size() == operands_at_once) pending = {apply(SetOp::union_all, pending)};
    }
  });
  return apply(SetOp::union_all, pending);
}

SetValue SetEvaluator::evaluate_chain(const Set::Chain& chain) {
  if (chain.least != 0) {
    SetValue value =
        chain.of_partitions && chain.least > 1 ? count_partitions(*chain.operands[0]) : evaluate(*chain.operands[0]);
    value.set = with_at_least(value.set, chain.least);
    return value;
  }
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

SetValue SetEvaluator::evaluate(const Set& set) {
  if (const auto* chain = std::get_if<Set::Chain>(&set.node))
    return chain->operands.empty() ? SetValue{empty_set(), set.kinds} : evaluate_chain(*chain);
  if (const auto* saved = std::get_if<Set::Saved>(&set.node)) return {evaluate_saved(*saved->saved), set.kinds};
  const auto* columns = std::get_if<Set::Columns>(&set.node);
  SetValue value = {source_ ? source_(set) : nullptr, set.kinds};
  if (!value.set) {
    value.set = columns != nullptr ? evaluate_columns(columns->table, columns->names).set
                                   : evaluate_projection(*ProjectedJoin::of(std::get<Set::Projection>(set.node)));
  }
  if (columns != nullptr && question_.select(columns->table).imported) return value;
  for (Kinds& kinds : value.kinds) kinds &= ~kind::unknown;
  return value;
}

std::pair<MultisetPtr, MultisetPtr> SetEvaluator::evaluate_ratio() {
  const Measure& measure = question_.measure;
  const std::array operands = {evaluate(*measure.sets[0]), evaluate(*measure.sets[1])};
  const MultisetPtr whole =
      measure.kind == Measure::Kind::jaccard ? apply(SetOp::set_union, operands).set : operands[0].set;
  return {apply(SetOp::set_intersect, operands).set, whole};
}

void SetEvaluator::add_notes(Estimate& estimate) const {
  if (!import_found_no_overlap_) return;
  estimate.note(
      marked("an imported sketch shares no value with the other operand; a likely cause is that the other engine "
             "hashed another type (text for integers, or 32-bit integers), so import it with `type`"));
}

Attempt SetEvaluator::answer() {
  const Measure& measure = question_.measure;
  Attempt attempt;
  if (measure.sets.size() == 2) {
    const auto [part, whole] = evaluate_ratio();
    const auto again = [&] {
      return std::apply([](const auto&... sets) { return std::vector{sets...}; }, evaluate_ratio());
    };
    attempt.estimate = open_leaves_.empty() ? estimate_share(*part, *whole, question_.confidence)
                                            : settle_open_share(open_leaves(), again, question_.confidence);
  } else {
    attempt.value = evaluate(*measure.sets[0]);
    const auto again = [&] { return std::vector{evaluate(*measure.sets[0]).set}; };
    if (!open_leaves_.empty() && attempt.value.set->flat)
      attempt.value.set = settle_open_set(open_leaves(), again, *attempt.value.set, question_.confidence);
    attempt.estimate = (measure.kind == Measure::Kind::rows ? estimate_rows : estimate_distinct)(*attempt.value.set,
                                                                                                 question_.confidence);
  }
  add_notes(attempt.estimate);
  attempt.method = method_;
  return attempt;
}

}  // namespace synopsis::core
