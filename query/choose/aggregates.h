#pragma once

// Puts an aggregation's figures together from those of its measures, each by the method that suits it.

#include "query/choose/measures.h"

namespace synopsis::core {

class AggregateEstimator {
 public:
  AggregateEstimator(Reader& reader, const ChoiceOptions& options)
      : reader_(reader), options_(options), measures_(reader, options) {}

  /// One for each aggregate of the estimation.
  std::variant<std::vector<Breakdown>, Obstacle> estimate(const Estimation& estimation);

  MeasureEstimator& measures() { return measures_; }

 private:
  /// How to take a branch whose gates may or may not be open.
  enum class Admit { likely, surely, possibly };

  Breakdown measure(const Measure& measure);
  Weight is_open(const Gate& gate);
  bool has_no_rows(const Measure& measure);
  std::vector<const Measure*> admitted(std::span<const Branch> branches, Admit admit);
  Breakdown count(const Summand& summand, Admit admit);
  Breakdown aggregate(const Estimation::Aggregate& aggregate, Admit admit);
  Breakdown average(const Estimation::Aggregate& aggregate, Admit admit);

  Reader& reader_;
  ChoiceOptions options_;
  MeasureEstimator measures_;
  std::optional<Obstacle> obstacle_;  ///< Once it is set, nothing more is estimated.
  std::map<const Gate*, Weight> gates_;
  bool unsure_of_gates_ = false;
  std::string_view method_of_nothing_;  ///< What told that a branch has no rows.
};

}  // namespace synopsis::core
