#pragma once

#include "query/estimate/sample_rows.h"

namespace synopsis::core {

/// A whole sample that gives the same answer as all of a thinned part's rows would, if a tally, a cube or the extremes
/// have all that is needed.
std::optional<SampledPart> exact_part(const SampledPart& part, const SampleNeeds& needs);

}  // namespace synopsis::core
