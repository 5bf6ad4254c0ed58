#pragma once

// Answers one measure in three steps. Conditions and groups on the partition column become selections of partitions
// (by_partitions.cc). Rows that may count or not give bounds (bounds.cc). What is left goes to the planner.

#include "query/choose/planner.h"

namespace synopsis::core {

/// A measure, and how it was answered.
struct Answered {
  Measure measure;
  Decision decision;
};

class MeasureEstimator {
 public:
  MeasureEstimator(Reader& reader, const ChoiceOptions& options) : reader_(reader), options_(options) {}

  /// Nothing if it cannot be answered, and then `obstacle` says why.
  std::optional<Breakdown> estimate(const Measure& measure);
  const Obstacle& obstacle() const { return obstacle_; }

  /// A note on the rows that may count or not. Empty if there are none.
  std::string why_open(const Measure& measure);
  /// For a set that is to be stored, and so must have no row that may be in it or not.
  std::variant<Decision, Obstacle> decide_set(const Measure& measure);

  /// What was decided so far, if the options say `try_all`.
  const std::vector<Answered>& answered() const { return answered_; }
  /// Notes for every figure, exact ones too.
  const std::vector<std::string>& notes() const { return noted_.notes; }
  void note(const std::string& text) { noted_.note(text); }

 private:
  struct Openness;

  std::optional<Breakdown> decided(const Measure& measure);

  // by_partitions.cc
  std::optional<Breakdown> by_partitions(const Measure& measure);
  Measure narrowed(const Measure& measure);
  /// False if no group is the same throughout each partition.
  bool by_partition_groups(const Measure& measure, std::optional<Breakdown>& out);

  // bounds.cc
  std::optional<Breakdown> bounded(const Measure& measure);
  Openness openness_of(const Measure& measure, bool with_samples);
  std::optional<Breakdown> in_world(const Measure& measure, const Openness& open, bool most);
  std::optional<Breakdown> between_worlds(const Measure& measure, const Openness& open, Breakdown likely);
  std::optional<Breakdown> bounded_quotient(const Measure& measure);

  Reader& reader_;
  ChoiceOptions options_;
  Obstacle obstacle_;
  std::vector<Answered> answered_;
  bool recording_ = true;  ///< Off while a measure is asked again, in part or for a bound.
  Estimate noted_;
};

}  // namespace synopsis::core
