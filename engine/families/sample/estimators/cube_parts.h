#pragma once

// What a thinned part's cubes and extremes know exactly, as whole samples that stand in for it.

#include "engine/families/sample/cube/cube.h"
#include "engine/families/sample/estimators/sampled_table.h"

namespace synopsis::core {

/// The part's cube that has all these dimensions, and what else is `wanted`. Null if there is none.
const Cube* cube_with(const SampledPart& part, std::span<const std::string> dimensions,
                      const std::function<bool(const Cube&)>& wanted = {});

/// Row i is cell i, with only these dimensions.
SampledPart cells_as_part(const SampledPart& part, const Cube& cube, std::span<const std::string> dimensions);

/// The same with one more column, which has the right sum and the right NULLs in each cell, and no right value.
SampledPart sums_as_part(const SampledPart& part, const Cube& cube, std::span<const std::string> dimensions,
                         const Cube::Sums& sums);

/// One row, with this cell.
SampledPart cell_as_part(const SampledPart& part, const std::string& column, const Values& cell);

}  // namespace synopsis::core
