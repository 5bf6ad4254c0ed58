#pragma once

// The distinct values in the rows of a sampled join.

#include "engine/base/hash_map.h"
#include "engine/families/sample/estimators/unseen_values.h"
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

  /// Whether a sampled value has all its rows there, heavy keys aside. If not, the unseen values can only be bounded.
  bool complete() const { return complete_; }
  /// For a single value, or for a tuple where all is whole or the first column is no key. Up to `stray_rows` of
  /// keys that a table is blind to may belong to these rows.
  Multiset values(const JoinRows& rows, double confidence, double stray_rows = 0) const;
  /// For a tuple that is sampled by its first column.
  KeySet keys(const JoinRows& rows) const;
  /// Ascending: the values that several rows would have shown whatever their hashes, or one row of a heavy key.
  std::vector<uint64_t> frequent(const JoinRows& rows) const;
  /// Whether some heavy keys among those have only part of their rows.
  bool has_partial_keys() const { return !partial_keys_.empty() && partial_keys_[0] < threshold_; }

 private:
  /// A value that has a sampled row.
  struct Found {
    uint64_t hash = 0;
    uint64_t first_column = 0;
    double rows = 0;      ///< Of the table; an estimate unless its hash keeps them all.
    double variance = 0;  ///< Of `rows`.
    double tuples = 0;    ///< Of the sampled join, with equal rows as one.
    uint32_t drawn = 0;   ///< Its entries that would have been found whatever its hash.
    // For a column that is no key:
    uint32_t entries = 0;
    RareValue chances{};      ///< Of its first and last entries, in their own table.
    double own_estimate = 0;  ///< Its rows of the join, if no other table were thinned.
  };
  /// By hash.
  std::vector<Found> collect(const JoinRows& rows) const;
  void add_partial_keys(const SampledTable& table, const std::string& column);
  /// Those under a threshold as a set, before any doubt.
  Multiset as_set(std::span<const Found> found, uint64_t threshold, double missing) const;
  /// The values whose hashes are sampled, which stand for all others. The total is without copies.
  Multiset by_hashes(std::span<const Found> found, const Total& total, double confidence) const;
  /// The rows of a key that a table is blind to are not among the seen, and may all have values of their own.
  double blind_values(const Total& total) const;
  std::vector<RareValue> rare_values(std::span<const Found> found, const Total& total) const;
  /// Beyond all that were found.
  Unseen unseen(std::span<const Found> found, const Total& total, const Total& entries, double confidence) const;
  /// Moves a set's estimate towards what the rows that pass predict, and keeps its interval.
  void lean_on_rows(std::span<const Found> found, const Total& total, double confidence, Multiset& set) const;
  std::vector<uint64_t> partial_keys_not_in(std::span<const Found> found, uint64_t threshold) const;

  const JoinTotals& totals_;
  CountedValues counted_;
  bool by_key_ = false;
  bool alone_ = false;  ///< No other table is thinned, and this one is.
  bool complete_ = true;
  double most_blind_values_ = 0;  ///< That the rows of keys which a table is blind to can have.
  uint64_t threshold_ = whole_threshold;
  std::vector<uint64_t> partial_keys_;  ///< Ascending: the heavy ones, of which only some rows are there.
  std::optional<ValueSizes> sizes_;
};

}  // namespace synopsis::core
