#pragma once

#include "query/choose/planner.h"

namespace synopsis::core {

/// For a measure with groups. They are found in the sample, whatever method is to count them, unless a tracked
/// projection has them and knows them better.
std::variant<Decision, Obstacle> decide_groups(Reader& reader, const Measure& measure, const ChoiceOptions& options);

}  // namespace synopsis::core
