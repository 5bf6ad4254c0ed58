#pragma once

#include "query/choose/planner.h"

namespace synopsis::core {

/// Decides a measure from the roll-ups of its long ranges. It is decided again from every partition if that could be
/// exact, or if the answer is poor and that is affordable. The reader is left at the detail of the outcome.
std::variant<Decision, Obstacle> decide_in_least_detail(Reader& reader, const Measure& measure,
                                                        const ChoiceOptions& options);

}  // namespace synopsis::core
