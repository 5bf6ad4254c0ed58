#pragma once

#include "query/answer/question.h"

namespace synopsis::core {

/// Evaluates set expressions over hash samples. Methods differ only in where a table's column comes from.
class SetEvaluator {
 public:
  using ColumnSource = std::function<MultisetPtr(const Selection& selection, const SetExpr::Columns& leaf)>;

  /// Without a source, columns come from their AKMVs.
  explicit SetEvaluator(const Question& question, ColumnSource source = {});

  SetValue evaluate(const SetExpr& expression);
  SetValue evaluate_columns(const SetExpr::Columns& leaf);
  MultisetPtr from_akmv(const Selection& selection, const SetExpr::Columns& leaf) const;

  /// The two sets of a ratio: the part and the whole.
  std::pair<MultisetPtr, MultisetPtr> evaluate_ratio();

  /// Answers the question, which must be about sets.
  Attempt answer();

  /// The most specific family that the leaves came from.
  Method method() const { return method_; }
  void used(Method method);
  /// Refuses operands that cannot be compared, and notices an import that matches nothing.
  void compare(const SetValue& a, const SetValue& b);
  /// Adds what was noticed on the way.
  void add_notes(Estimate& estimate) const;

 private:
  SetValue evaluate_saved(const SetExpr::Saved& leaf);
  SetValue evaluate_projection(const ProjectedJoin& join);
  SetValue evaluate_chain(const SetExpr::Chain& chain);
  SetValue apply(SetOp op, std::span<const SetValue> operands);

  const Question& question_;
  ColumnSource source_;
  size_t hashes_;
  Method method_ = Method::akmv;
  bool import_found_no_overlap_ = false;
};

/// Checks a projection's columns against the catalog, and gives its kinds and label.
SetValue describe_projection(Reader& reader, const ProjectedJoin& join);

}  // namespace synopsis::core
