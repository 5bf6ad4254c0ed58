#pragma once

// How many keys the cells keep. At a level of k, each value of a dimension keeps its k lowest keys, and each cell a
// twelfth as many. A cell's threshold is the highest that any of those needs. All are set by the first key that they
// leave out, which keeps estimates that divide by them unbiased.

#include "engine/families/sample/cube/cube.h"

namespace synopsis::core {

/// Goes to the highest level at which at most so many entries are left. They must be in the order of their hashes.
void thin_keys(std::span<Cube* const> cubes, size_t most_entries);

/// Whether so many entries, spread evenly, would serve a fair share of the cube's values or cells better than so many
/// rows at random do. It goes by their shares of the rows, so it does not change as more of the same are added.
bool keys_pay(const Cube& cube, double entries, double sampled_rows);

}  // namespace synopsis::core
