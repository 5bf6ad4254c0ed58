#pragma once

#include "engine/families/sample/estimators/weighting.h"

namespace synopsis::core {

/// The keys of all tables that join on some columns, as numbers. It serves the join of any of those tables.
struct KeySpace {
  /// The join has one group.
  explicit KeySpace(const SampledJoin& join);

  size_t memory() const;

  /// For each table and each of its `WeightedRows`. 0 is for NULL, and for rare keys that no other table has.
  std::vector<std::vector<uint32_t>> slots;
  std::vector<uint64_t> keys;                ///< By slot.
  std::vector<std::vector<uint64_t>> leads;  ///< For each column of a composite key, its hash by slot.
};

/// How the keys are weighted where some of a key space's tables join.
struct GroupWeights {
  /// `join` has one group, of those tables.
  GroupWeights(const SampledJoin& join, const KeySpace& space, const ProfileSource& profiles);

  size_t memory() const { return 4 * key_weights.size() + keeps_key.size() + 8 * dominant.size(); }

  struct Member {
    bool whole = true;
    double values = 1;
    double cluster = 1;
  };
  /// A key with much of the join, of which some members could have rows only by luck.
  struct Dominant {
    uint32_t slot = 0;
    uint32_t blind_members = 0;
  };

  std::vector<Member> members;
  std::vector<float> key_weights;   ///< By slot. Empty unless two members are thinned.
  double top_weight = 1;            ///< That of a key which all members keep.
  double gain = 1;                  ///< How many times the key weights lower the second moment of a key's size.
  std::vector<uint16_t> keeps_key;  ///< By slot: as bits, the members that have all its rows.
  std::vector<Dominant> dominant;
};

}  // namespace synopsis::core
