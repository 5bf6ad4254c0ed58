#pragma once

// The samples of a table's selected partitions, and the rows of them that a query keeps.

#include "engine/families/sample/sample.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

struct SampledPart {
  std::shared_ptr<const Sample> sample;
  double rows = 0;         ///< That the sample was drawn from.
  bool rows_known = true;  ///< If not, `rows` is only an upper bound.

  const SampleData& data() const { return sample->data(); }
};

struct SampledTable {
  std::string name;
  std::vector<SampledPart> parts;
  bool filtered = false;  ///< The query tells its rows apart by more than their keys.

  bool whole() const;
  /// The lowest of its parts' thresholds for a key column.
  uint64_t threshold(const std::string& key) const;
};

struct SampledRow {
  uint32_t part = 0;
  uint32_t row = 0;
  uint32_t group = 0;
  double value = 1;  ///< What the row adds to a total.
};
/// In the order of their parts.
using SampledRows = std::vector<SampledRow>;

SampledRows all_rows(const SampledTable& table);

/// An estimate of the sum of some rows' values over all that they were sampled from.
struct Total {
  double value = 0;  ///< Unbiased.
  double variance = 0;
  double tuples = 0;           ///< The rows among the samples themselves, which are certainly there.
  double ceiling = unbounded;  ///< The most rows that there can be.
  double largest_term = 0;     ///< The most that one sampled key or row adds to the value.
  double tuple_weight = 1;     ///< The rows that one more sampled row, of ordinary keys, would stand for.
  bool exact = false;

  /// For values that are not negative, nor above `largest_value`.
  Range interval(double confidence, double largest_value = 1) const;
};

/// The part's rows with one of some keys, given by their ascending hashes. A query that names keys has not drawn them
/// at random, so their rows are weighted only by their chances given those hashes.
SampledPart restrict_to_keys(const SampledPart& part, const std::string& column, std::span<const uint64_t> keys);

/// A whole sample, with a filter column as a key too.
SampledPart with_key(const SampledPart& part, const std::string& column, uint64_t seed);

}  // namespace synopsis::core
