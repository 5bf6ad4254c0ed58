#include "synopsis/product.h"

#include "engine/base/limits.h"
#include "engine/families/pairs/project.h"
#include "engine/sets/estimators.h"
#include "engine/stats/intervals.h"

namespace synopsis {
namespace {

core::PairList hash_side(std::span<const std::pair<int64_t, int64_t>> entries, size_t position, uint64_t seed) {
  core::PairList list;
  list.pairs.reserve(entries.size());
  for (const auto& [row, column] : entries) {
    const uint64_t projected = core::hash_word(position == 0 ? row : column, seed);
    list.pairs.push_back(
        {core::hash_word(position == 0 ? column : row, seed), core::tuple_term(projected, position, 2), 1});
  }
  list.settle(SIZE_MAX);
  return list;
}

}  // namespace

Answer estimate_product(std::span<const std::pair<int64_t, int64_t>> left,
                        std::span<const std::pair<int64_t, int64_t>> right, const ProductOptions& options) {
  if (options.size < core::limits::min_size || options.size > core::limits::max_size) {
    core::fail(ErrorCode::over_limit, "size must be from {} to {}", core::limits::min_size, core::limits::max_size);
  }
  core::check_confidence(options.confidence);
  const std::array lists = {hash_side(left, 0, options.seed), hash_side(right, 1, options.seed)};
  const core::Multiset pairs =
      core::project_join(core::Side(lists[0]), core::Side(lists[1]), 1, options.size, {}).set(options.confidence);
  core::Estimate estimate = core::estimate_distinct(pairs, options.confidence);
  return {estimate.value,
          estimate.low,
          estimate.high,
          options.confidence,
          estimate.exact,
          false,
          "pairs",
          0,
          std::move(estimate.notes),
          std::nullopt};
}

}  // namespace synopsis
