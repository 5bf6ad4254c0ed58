#pragma once

#include "engine/families/sample/cube/cube_set.h"

namespace synopsis::core {

/// A sample while it is built or merged. It holds a few times its rows, so that it is seldom thinned, and the routes'
/// shares can still change. At every moment it holds all the rows so far that its thresholds select.
class Reservoir {
 public:
  /// `columns` has the columns' names and no rows.
  Reservoir(SampleData columns, const Params& params);

  void add(const Rows& rows);
  /// Adds another sample, which has at least these columns. Those that are not whole must come first.
  void absorb(const SampleData& other);

  size_t memory() const;

  /// The rows cut to the budget, or to fewer `bytes`.
  SampleData take_sample(size_t bytes = 0);

 private:
  /// Adds whole rows. `draw(row)` gives a row's draw.
  template <typename Draw>
  void add_rows(const RowBlock& rows, Draw draw);
  void absorb_thinned(const SampleData& other);
  /// Moves the tallies into `counters_`, and back.
  void open_tallies();
  void close_tallies();
  /// Tallies the rows of a sample that is about to be thinned for the first time.
  void start_tallies();
  /// Bounds the values that each tally lists.
  void bound_tallies();
  void give_up_tally(FilterColumn& column) const;
  void finish_tallies();
  void finish_frequent_values();
  void make_room();
  size_t tally_bytes() const;
  void finish_cubes();
  bool fits_whole() const;
  size_t most_rows_in(size_t bytes) const;
  void fit_bytes();

  SampleData data_;
  size_t most_rows_;
  size_t most_bytes_;  ///< Or 0.
  size_t most_buckets_;
  CubeSet cubes_;
  std::vector<TallyCounter> counters_;  ///< While rows are added: the keys' tallies, and then the filters'.
};

}  // namespace synopsis::core
