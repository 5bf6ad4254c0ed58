#pragma once

#include "engine/base/hash_map.h"
#include "engine/families/sample/sample.h"

namespace synopsis::core {

/// A sample while it is built or merged. It holds a few times its budget, so that a key that turns out to be hot still
/// has rows to choose from. At every moment it holds all the rows so far that its thresholds select.
class Reservoir {
 public:
  /// `columns` has the columns' names and no rows. The context must outlive the reservoir.
  Reservoir(SampleData columns, size_t budget, const BuildContext& context);

  void add(const Rows& rows);
  /// Adds another sample, which has at least these columns. Those that are not whole must come first.
  void absorb(const SampleData& other);

  size_t memory() const { return data_.memory() + census_.capacity() * 8; }

  /// The rows cut to the budget.
  SampleData take_sample();

 private:
  /// Adds whole rows. `draw(row)` gives a row's draw, and `origin(row)` its position in `values`.
  template <typename Draw, typename Origin>
  void add_rows(std::span<const std::span<const uint64_t>> keys, std::span<const Values* const> values,
                std::span<const int64_t> counts, Draw draw, Origin origin);
  void count_in_census(std::span<const std::span<const uint64_t>> keys, size_t row, uint32_t draw, int64_t count);
  void thin_census();
  void update_frequent();
  void learn_hot_keys();
  void shrink(size_t budget);

  SampleData data_;
  size_t budget_;
  const BuildContext& context_;
  std::vector<HashMap<uint32_t>> hot_index_;  ///< For each key column: key to its index in `hot`.

  // Frequent keys are found from a second uniform sample, with draws of its own, so that which keys are hot does not
  // depend on which rows are kept. Each entry is a priority, a count, and the row's keys.
  std::vector<uint64_t> census_;
  uint64_t census_threshold_ = all_draws;
  std::vector<std::vector<FrequentKey>> absorbed_frequent_;
};

}  // namespace synopsis::core
