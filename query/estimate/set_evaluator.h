#pragma once

#include "query/estimate/open_sets.h"
#include "query/estimate/question.h"

namespace synopsis::core {

/// Evaluates set expressions over hash samples. Methods differ only in where the leaves come from.
class SetEvaluator {
 public:
  /// Gives null for a leaf that is to come from its AKMVs or its pair samples.
  using LeafSource = std::function<MultisetPtr(const Set& leaf)>;

  explicit SetEvaluator(const Question& question, LeafSource source = {})
      : question_(question), source_(std::move(source)) {}

  SetValue evaluate(const Set& set);
  SetValue evaluate_columns(const Scan& table, std::span<const std::string> names);

  /// The two sets of a ratio: the part and the whole.
  std::pair<MultisetPtr, MultisetPtr> evaluate_ratio();

  /// Answers the question, which must be about sets.
  Attempt answer();

  /// The most specific family that the leaves came from.
  Method method() const { return method_; }
  void used(Method method) { method_ = std::max(method_, method); }
  /// Notices an import that matches nothing.
  void compare(const SetValue& a, const SetValue& b);
  /// Adds what was noticed on the way.
  void add_notes(Estimate& estimate) const;

 private:
  MultisetPtr evaluate_saved(const SavedSet& saved);
  MultisetPtr evaluate_projection(const ProjectedJoin& join);
  std::vector<OpenLeaf*> open_leaves();
  SetValue evaluate_chain(const Set::Chain& chain);
  /// The values of the set's columns, each as many times as there are partitions that have it.
  SetValue count_partitions(const Set& set);
  SetValue apply(SetOp op, std::span<const SetValue> operands);

  const Question& question_;
  LeafSource source_;
  std::map<uint64_t, OpenLeaf> open_leaves_;  ///< The projections so far that have unknown tuples.
  Method method_ = Method::akmv;
  bool import_found_no_overlap_ = false;
};

/// What keeps a leaf from being read from its AKMVs or its pair samples.
std::optional<Obstacle> lack_of_leaf(const Question& question, const Set& leaf);

/// Whether a filter that no stored synopsis can have stands in the set.
bool needs_sample(const Set& set);

}  // namespace synopsis::core
