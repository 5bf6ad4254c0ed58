#pragma once

#include "query/choose/planner.h"

namespace synopsis::core {

/// A count for one value of a column may be tracked as a query of its own. Where that is the better figure for the
/// value's group, or the method that was asked for, it takes the sample's place.
std::optional<Obstacle> use_tracked_groups(Reader& reader, const Measure& measure, const ChoiceOptions& options,
                                           Breakdown& breakdown);

}  // namespace synopsis::core
