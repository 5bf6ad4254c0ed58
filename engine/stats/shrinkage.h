#pragma once

namespace synopsis::core {

/// A sampled figure gives way to a model entirely while their squared difference is under so many variances, and is
/// then pulled by less and less (the non-negative garrote). At 2, a true model is kept five times in six, and a false
/// one costs at most 1.4 standard errors.
inline constexpr double evidence_needed = 2;

inline double shrink_to_model(double sampled, double variance, double model) {
  const double difference = sampled - model;
  if (difference * difference <= evidence_needed * variance) return model;
  return sampled - evidence_needed * variance / difference;
}

}  // namespace synopsis::core
