#pragma once

// The distinct values in the rows of a sampled join.

#include "engine/base/hash_map.h"
#include "engine/families/sample/join_totals.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

/// What is counted of one table's rows.
struct CountedValues {
  struct Hashes {
    uint64_t tuple = null_hash;
    uint64_t first_column = null_hash;
  };
  size_t table = 0;
  size_t arity = 1;
  /// The stored column that comes first, if there is one. As a key it makes the sample one of values.
  std::string first_column{};
  std::function<Hashes(const SampledRow&)> of_row;
};

class SampledValues {
 public:
  /// The totals must outlive it.
  SampledValues(const JoinTotals& totals, CountedValues counted);

  /// Whether a sampled value has all its rows there, hot keys aside. If not, the unseen values can only be bounded.
  bool complete() const { return complete_; }
  /// For a single value, or for a tuple where all is whole or the first column is no key.
  Multiset values(const JoinRows& rows, double confidence) const;
  /// For a tuple that is sampled by its first column.
  KeySet keys(const JoinRows& rows) const;
  /// Whether some hot keys have only part of their rows.
  bool has_partial_keys() const { return !partial_keys_.empty(); }

 private:
  struct Found;
  HashMap<Found> collect(const JoinRows& rows) const;
  void add_partial_keys(const SampledTable& table, const std::string& column);

  const JoinTotals& totals_;
  CountedValues counted_;
  bool by_key_ = false;
  bool complete_ = true;
  uint64_t threshold_ = whole_threshold;
  std::vector<uint64_t> partial_keys_;  ///< Ascending.
};

/// What the values that were seen, each in so many sampled rows, say about those that were not.
struct Unseen {
  double likely = 0;
  Range interval;
};
/// `total` is that of the rows, and `independent` says that each row had a chance of its own, as those of one table do.
Unseen estimate_unseen(std::span<const double> rows_by_value, const Total& total, bool independent, double confidence);

}  // namespace synopsis::core
