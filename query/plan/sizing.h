#pragma once

// The sizes that `track ... with (error = E)` stands for.

#include "query/plan/plan.h"

namespace synopsis::core {

/// The plan's parameters, with those that follow from its error, for tracking it by a method.
Params sized_by_error(const Plan& plan, std::optional<Method> method);

/// Says what each of those rests on, and where the error is out of reach.
std::vector<std::string> sizing_notes(const Plan& plan);

}  // namespace synopsis::core
