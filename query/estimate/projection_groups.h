#pragma once

// GROUP BY over the tuples of a tracked projection.

#include <variant>

#include "query/estimate/question.h"

namespace synopsis::core {

/// For a count of distinct values in groups. Nothing unless its groups and arguments are a projection that the method
/// keeps.
std::optional<std::variant<Attempt, Obstacle>> groups_of_projection(const Question& question, Method method);

}  // namespace synopsis::core
