#pragma once

// The keys of one table's rows, under conditions and in groups, from the key sets of its cubes.

#include "query/estimate/breakdown.h"
#include "query/estimate/question.h"

namespace synopsis::core {

struct CubeKeys {
  struct Group {
    std::vector<Datum> key;
    Multiset set;
    bool suffices = false;  ///< The sample's rows cannot be expected to do better.
  };
  /// Every group that has a row, by `group_identity`. Without groups there is one.
  std::unordered_map<uint64_t, Group> groups;

  /// Nothing unless each partition is whole, or has a cube with the key and all columns that the rest reads. The
  /// samples must have those columns.
  static std::optional<CubeKeys> of(const Question& question, const Scan& table, const Exprs& groups,
                                    const std::string& key);
};

/// Of two sets of the same values, whether the one from the cubes is to be taken.
bool cubes_are_better(const Multiset& from_cubes, const Multiset& from_rows, double confidence);

}  // namespace synopsis::core
