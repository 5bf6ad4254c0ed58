#pragma once

#include "query/estimate/question.h"

namespace synopsis::core {

/// What the samples lack for a measure's sources.
std::optional<Obstacle> lack_in_sources(const Question& question);

/// The measure for each group, from one pass over the samples of its sources.
Breakdown break_down(const Question& question);

/// The most groups that there can be, from the distinct values of their columns.
double possible_groups(const Question& question, const Source& source);

}  // namespace synopsis::core
