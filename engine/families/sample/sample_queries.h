#pragma once

#include "engine/base/budget.h"
#include "engine/families/sample/sample.h"
#include "engine/family/join_shape.h"
#include "engine/sets/multiset.h"

namespace synopsis::core {

/// The samples of a table's selected partitions, which all have the columns that are asked for.
struct SampledTable {
  struct Part {
    const Sample* sample = nullptr;
    double rows = 0;  ///< Of the whole partition.
  };
  std::string name;
  std::vector<Part> parts;
  Predicate filter;  ///< Bound to the columns' types.

  bool whole() const;
  /// One byte for each row of a part's sample: whether it passes the filter.
  std::vector<uint8_t> passing(const Part& part) const;
};

/// The rows that pass the filter.
Estimate estimate_filtered_rows(const SampledTable& table, double confidence);

/// The values of a key column in the rows that pass. From whole samples, any stored columns and their tuples.
Multiset sampled_values(const SampledTable& table, std::span<const std::string> columns, uint64_t seed);

/// The different values of a filter column in the sampled rows that pass, in order.
Values sampled_groups(const SampledTable& table, const std::string& column, size_t limit);

struct SampledJoin {
  JoinShape shape;
  std::vector<SampledTable> tables;
  /// For each group and each of its members, the key columns. The first column decides what is sampled.
  std::vector<std::vector<std::vector<std::string>>> columns;
  /// For each group, sets that its key must be in.
  std::vector<std::vector<MultisetPtr>> partners;
};

struct JoinSum {
  double value = 0;  ///< Unbiased.
  double variance = 0;
  double tuples = 0;        ///< Joined rows among the samples themselves, which are certainly in the join.
  double largest_term = 0;  ///< The most that one sampled key or row adds to the value.
  double tuple_weight = 1;  ///< What one more joined row of ordinary keys would add.
  bool exact = false;
  bool doubtful = false;  ///< A partner set may wrongly hold or lack some values.

  Range interval(double confidence) const;
};

JoinSum sum_sampled_join(const SampledJoin& join, const Budget& budget);

}  // namespace synopsis::core
