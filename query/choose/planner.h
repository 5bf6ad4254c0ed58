#pragma once

#include "query/estimate/question.h"

namespace synopsis::core {

struct Candidate {
  Method method = Method::akmv;
  std::optional<Attempt> attempt{};
  std::string obstacle{};  ///< Why there is no attempt.
};

struct Decision {
  std::vector<Candidate> candidates;  ///< Those that made an offer. None if a stored row count is the answer.
  Attempt best;

  std::string_view method() const;
};

struct ChoiceOptions {
  double confidence = 0.95;
  size_t hashes = 0;
  std::optional<Method> method{};
  bool try_all = false;      ///< Go on after an exact answer, for `explain`.
  bool needs_set = false;    ///< Only methods that yield the set itself, for `save`.
  bool full_detail = false;  ///< No long range is read from thinner roll-ups.

  static ChoiceOptions of(const Plan& plan, double confidence) {
    return {confidence, plan.settings.hashes, plan.method, false, false, plan.settings.full_detail};
  }
};

/// Takes the methods' offers, runs those that are worth their cost, and picks the one whose interval is narrowest
/// relative to its estimate.
std::variant<Decision, Obstacle> decide(Reader& reader, const Measure& measure, const ChoiceOptions& options);

/// Throws, with the statement that would help.
[[noreturn]] void refuse(const Obstacle& obstacle, const Plan& plan, const Catalog& catalog);

}  // namespace synopsis::core
