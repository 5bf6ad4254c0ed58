#pragma once

// The compact theta sketch of Apache DataSketches, as Spark, Druid and Pinot exchange it.

#include <string>
#include <string_view>

#include "engine/sets/hash_sample.h"

namespace synopsis::core {

/// Serial version 3, with the hashes whose counts are positive.
std::string write_theta(const HashSample& sample, uint64_t seed);

/// Reads serial version 3 or 4, raw or in base64. The sketch must have been made with `seed`.
HashSample read_theta(std::string_view bytes, uint64_t seed);

}  // namespace synopsis::core
