#pragma once

// What `for each` runs over: partitions, periods, or the values of a column.

#include "query/plan/plan.h"
#include "query/read/reader.h"

namespace synopsis::core {

struct Step {
  Variables variables{};
  std::vector<std::string> notes{};  ///< About values that may have no step.

  std::vector<std::string> values() const;
};

/// Without `for each` there is one step.
std::vector<Step> steps_of(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);

using PlanPtr = std::shared_ptr<const Plan>;
/// The plan with the step's values in its expressions. It must not outlive `plan`.
PlanPtr plan_for(const Plan& plan, const Step& step);

}  // namespace synopsis::core
