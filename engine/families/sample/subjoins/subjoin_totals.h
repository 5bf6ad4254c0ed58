#pragma once

// The sizes of many joins of the same tables, for a planner; docs/sample.md says how they differ from `JoinTotals`. A
// table sends a group one sum for each key, and that depends only on what hangs from the table, so joins share it.

#include <map>

#include "engine/families/sample/estimators/join_totals.h"
#include "engine/families/sample/subjoins/key_space.h"
#include "engine/families/sample/subjoins/weighted_rows.h"

namespace synopsis::core {

/// A table under its conditions.
struct PassingRows {
  PassingRows(std::shared_ptr<const WeightedRows> of, const SampledRows& passing);

  bool whole() const { return all->miss_chances.empty(); }

  std::shared_ptr<const WeightedRows> all;
  std::vector<uint32_t> rows;
  Total total;
};

/// Tables that agree on a key.
struct SubjoinGroup {
  struct Member {
    const PassingRows* table = nullptr;
    const std::vector<uint32_t>* slots = nullptr;
  };
  std::vector<Member> members;  ///< In the order of the weights' members.
  const KeySpace* space = nullptr;
  const GroupWeights* weights = nullptr;
};

class SubjoinTotals {
 public:
  /// The groups form a tree, in which no thinned table stands twice. All that they point to must outlive this.
  Total total(std::span<const SubjoinGroup> groups);

 private:
  /// What a table sends to one of its groups.
  struct Sent {
    std::vector<double> sums;       ///< By slot.
    std::vector<double> variances;  ///< Of those, from the table's own draws. Empty for a whole table.
    double per_key = 0;             ///< The mean over all the table's keys.
    double per_row = 0;             ///< The mean over its rows that send anything.
  };
  using Signature = std::vector<const void*>;

  void choose_weighted_groups();
  const Sent& sent(size_t group, size_t member);
  /// For each key, what the group's other members have for one of this member's rows.
  const std::vector<double>& received(size_t group, size_t member);
  /// The groups other than this one that the member is in, and its places there.
  std::vector<std::pair<size_t, size_t>> other_places(size_t group, size_t member) const;
  void add_row_variance(size_t group, size_t member, Total& total);
  double sum_over_keys(size_t group, Total& total);
  void add_imputed(size_t group, Total& total);
  double tuple_weight() const;

  std::span<const SubjoinGroup> groups_;
  std::vector<bool> weighted_;  ///< For each group, whether its key weights are used.
  std::map<Signature, Sent> sent_;
  std::map<Signature, std::vector<double>> received_;
  size_t bytes_ = 0;
};

}  // namespace synopsis::core
