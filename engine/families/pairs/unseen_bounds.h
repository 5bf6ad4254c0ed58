#pragma once

#include "engine/families/pairs/open_pairs.h"

namespace synopsis::core {

/// An interval for the weight of the pairs, among those at some places, that are joined and were not seen. The model,
/// which is the pairs' rates times `scale` with their habits, only lessens its noise: it holds if the model does not.
Range unseen_bounds(std::span<const OpenPair> pairs, std::span<const uint32_t> places, double scale, Habits habits,
                    double confidence);

}  // namespace synopsis::core
