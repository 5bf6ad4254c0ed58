#pragma once

// Cutting a sample to its budget. Every threshold is set by the first row that it leaves out, which keeps estimates
// that divide by it unbiased.

#include "engine/base/hash_map.h"
#include "engine/families/sample/sample.h"

namespace synopsis::core {

/// For each key column, a map from a hot key to its index.
using HotIndex = std::vector<HashMap<uint32_t>>;
HotIndex index_hot_keys(const SampleData& data);

/// Whether a key that is not NULL selects a row with this draw.
inline bool selects(const KeyColumn& column, uint64_t key, const HotKey* hot, uint32_t draw) {
  if (hot == nullptr) return key < column.threshold;
  return draw < hot->draw_threshold || (!hot->heavy && key < column.threshold);
}

template <typename T, typename Get>
void append_selected(std::vector<T>& to, std::span<const uint32_t> rows, Get get) {
  const size_t start = to.size();
  to.resize(start + rows.size());
  for (size_t i = 0; i < rows.size(); ++i) to[start + i] = get(rows[i]);
}

/// Orders the rows by draw, adds up those of equal content, and drops those that come to nothing.
void settle_rows(SampleData& data);

/// Whether settling would remove more than a few rows in a hundred.
bool many_repeats(const SampleData& data);

/// Drops the rows that the thresholds do not select.
void keep_selected(SampleData& data, const HotIndex& index);

/// Lowers the thresholds of a sample that has more than `budget` rows, until it fits.
void thin(SampleData& data, const HotIndex& index, std::span<const FrequentKey> advice, size_t budget);

}  // namespace synopsis::core
