#pragma once

// Every sampled row's weight in a join, and the random numbers that it rests on. A design serves all queries of one
// shape on the same samples, and holds no pointer to those.

#include <atomic>

#include "engine/base/budget.h"
#include "engine/families/sample/estimators/weighting.h"

namespace synopsis::core {

/// Of a row in a table that is not whole. Sources are the independent random numbers, counted from 1.
struct RowDesign {
  double own_weight = 0;  ///< Its copies, over its chance given its lead's hash.
  double key_weight = 1;
  uint32_t source = 0;      ///< That brought it in, unless it was certain given that hash.
  uint32_t key_source = 0;  ///< That hash, if the key weight is over 1.
  /// Times the row's term in a total, these are the two sources' influences on the total.
  float spread = 0;
  float key_spread = 0;
  uint32_t stratum = 0;  ///< In `post_strata`, from 1.
  bool pinned = false;   ///< It has a dominant key, and stands for no other rows.
};

/// The uncertain rows of a key, whose weights were scaled to their known number.
struct PostStratum {
  std::vector<uint32_t> rows{};
  double weight = 0;
  double effective_rows = 0;  ///< As many of equal weight would meet themselves as often.
};

struct TableDesign {
  std::vector<size_t> starts{};   ///< For each part, where its rows begin in the vectors below.
  std::vector<double> weights{};  ///< In the join. Empty for a whole table, as is the next.
  std::vector<RowDesign> rows{};
  std::vector<PostStratum> post_strata{};
  bool carries_key_weight = false;
  /// For each of the join's groups that it is in, each row's key as a number. 0 is a key that joins nothing.
  std::vector<std::vector<uint32_t>> slots{};

  /// The weight that rests on rows' own routes: for each group and slot, and of one row, each row counting by its own.
  std::vector<std::vector<float>> uncertain_weights{};
  double uncertain_weight = 0;
  /// For each group and slot of which no row is sampled, the rows that it is likely to have if it has any.
  std::vector<std::vector<float>> unseen_rows{};

  size_t index(const SampledRow& row) const { return starts[row.part] + row.row; }
};

struct GroupDesign {
  struct Dominant {
    uint32_t slot = 0;
    uint32_t sparse_members = 0;
    uint32_t blind_members = 0;  ///< Those of them that cannot tell what rows it has.
  };
  HashMap<uint32_t> slots;
  std::vector<Dominant> dominant{};
};

struct JoinDesign {
  JoinDesign(const SampledJoin& join, const Budget& budget);

  size_t memory() const;

  size_t root = 0;              ///< The largest table that is not whole.
  std::vector<JoinStep> steps;  ///< Parents first.
  std::vector<TableDesign> tables;
  std::vector<GroupDesign> groups;
  std::optional<Weighting> weighting;  ///< Unless the join is whole.
  size_t sources = 0;
  /// Of a join with one group, once some query has needed it: its estimated size without conditions. Else negative.
  std::unique_ptr<std::atomic<double>> plain_size = std::make_unique<std::atomic<double>>(-1);
  bool root_suffices = true;  ///< No other table is thinned, and no key is dominant.
};

/// Makes a design, or finds one that was made before.
using DesignSource = std::function<std::shared_ptr<const JoinDesign>(const SampledJoin&)>;

}  // namespace synopsis::core
