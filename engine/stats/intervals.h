#pragma once

// Two-sided confidence intervals. Boost.Math is included in the one file behind this header.

#include <cstdint>

#include "engine/stats/estimate.h"

namespace synopsis::core {

/// Refuses a confidence that is not strictly between 0 and 1.
void check_confidence(double confidence);

/// The z for which a standard normal lies in [-z, z] with the given probability, and the same for Student's t.
double normal_radius(double confidence);
double student_radius(double degrees_of_freedom, double confidence);

/// For the size of a set of which `kept` values hashed into the lowest `share` of the hash range. It inverts the beta
/// law of order statistics (Beyer et al., equation 4), and holds down to no values at all.
Range distinct_interval(double kept, double share, double confidence);

/// For a proportion, from `hits` in `trials` that are `sampled_share` of the population (Clopper and Pearson).
Range share_interval(double hits, double trials, double sampled_share, double confidence);

/// For a weighted sum of sampled non-negative terms, by the gamma method of Fay and Feuer. The upper end allows for
/// one more term of size `next_term`.
Range sum_interval(double sum, double variance, double next_term, double confidence);

/// For the product of two independent estimates.
Range product_interval(double a, Range a_interval, double b, Range b_interval);

/// The fewest hashes that keep a distinct count within `error` of the truth with the given probability, however many
/// values there are (Beyer et al., section 4.3).
uint64_t size_for_error(double error, double confidence);

}  // namespace synopsis::core
