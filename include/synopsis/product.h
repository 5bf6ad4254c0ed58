#pragma once

#include <cstdint>
#include <span>
#include <utility>

#include "synopsis/export.h"
#include "synopsis/options.h"
#include "synopsis/result.h"

namespace synopsis {

struct ProductOptions {
  uint32_t size = 4096;  ///< Hashes kept; the relative error is about 1/sqrt(size).
  uint32_t seed = default_seed;
  double confidence = 0.95;
};

/// Estimates the non-zeros of the product of two sparse matrices, given as (row, column) pairs in any order: the
/// distinct (a, c) with some (a, b) in `left` and (b, c) in `right`. The product is never listed.
SYNOPSIS_API Answer estimate_product(std::span<const std::pair<int64_t, int64_t>> left,
                                     std::span<const std::pair<int64_t, int64_t>> right,
                                     const ProductOptions& options = {});

}  // namespace synopsis
