#pragma once

// What `for each` runs over: partitions, periods, or the values of a column.

#include "query/plan/plan.h"
#include "query/read/reader.h"

namespace synopsis::core {

struct Step {
  Variables variables{};
  std::vector<std::string> literals{};  ///< What each variable stands for in an expression.
  std::vector<std::string> notes{};

  std::vector<std::string> values() const;
};

struct Steps {
  std::vector<Step> all = std::vector<Step>(1);  ///< Without `for each` there is one.
  bool unseen = false;                           ///< The sample may lack some values.
};
Steps steps_of(const Snapshot& snapshot, Cache& cache, Budget& budget, const Plan& plan, double confidence);

using PlanPtr = std::shared_ptr<const Plan>;
/// The plan with the step's values in its expressions. It must not outlive `plan`.
PlanPtr plan_for(const Plan& plan, const Step& step);

}  // namespace synopsis::core
