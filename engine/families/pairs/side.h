#pragma once

// One side of a projection as a query takes it: the values that count, their live rows, and their weights.

#include <functional>

#include "engine/families/pairs/pair_list.h"
#include "engine/sets/region.h"

namespace synopsis::core {

class Side {
 public:
  struct Value {
    uint64_t part = 0;
    uint64_t bound = whole_threshold;  ///< Its keys are known under this.
  };
  /// The rows of all the values that the side stands for.
  struct KnownRows {
    double rows = 0;
    double variance = 0;
  };

  /// The list must outlive it.
  explicit Side(const PairList& list);
  /// For a list of all rows of some values, which are a `share` of all.
  Side(const PairList& list, double share);

  const PairList& list() const { return *list_; }
  /// By key and then part. Some may have been deleted.
  std::span<const Pair> rows() const { return own_rows_ ? *own_rows_ : list_->pairs; }
  /// Ascending. It takes a pass over the rows.
  std::vector<Value> values() const;
  bool has_unexplored_keys() const { return bounds_.size() > 0; }
  /// For a side that is not projected together with the other, it is whole.
  const SideRegion& region() const { return region_; }
  /// About the most keys of a value that does not count. 0 where there is no route by key to tell.
  double most_undrawn_keys() const { return most_undrawn_keys_; }
  /// Whether its sample surely lacks a frequent value, as one of format 1 may.
  bool lacks_frequent_values() const { return lacks_frequent_values_; }

  void keep(const std::function<bool(uint64_t part)>& wanted);
  /// Makes the weights those of the regression estimator on each value's rows.
  void calibrate(KnownRows known);

 private:
  uint64_t bound_of(uint64_t part) const;

  const PairList* list_;
  std::optional<std::vector<Pair>> own_rows_;
  HashMap<uint64_t> bounds_;  ///< By part + 1, for the values whose keys are not all known.
  SideRegion region_;
  double most_undrawn_keys_ = 0;
  bool lacks_frequent_values_ = false;
};

}  // namespace synopsis::core
