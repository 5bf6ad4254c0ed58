#pragma once

#include "engine/families/sample/cube/cube_counter.h"

namespace synopsis::core {

/// A thinned sample's cubes while it is built or merged: which columns go together, and what fits. A cube that outgrows
/// its cells is split, and a column that does so alone is given up.
class CubeSet {
 public:
  /// `bytes` are those of the whole sample.
  explicit CubeSet(size_t bytes);

  /// From all rows so far, whose tallies have been taken.
  void start(const SampleData& rows);
  /// From the cubes of the first sample of a merge, of which only some `columns` are kept. It may have none.
  void start(const Cubes* first, const SampleData& columns);

  void add(const RowBlock& rows);
  /// Columns stay together only if they are in both. Null, for a sample without cubes, ends them all.
  void add(const Cubes* others);

  size_t memory() const;

  /// Null if not even the sums fit into `room`. `settled` says that no rows are being deleted.
  std::shared_ptr<const Cubes> finish(size_t room, bool settled);

 private:
  size_t cells() const;
  size_t entries() const;
  /// Takes the column with the most values out of the cube with the most cells.
  void split();
  void bound();
  std::vector<Cube*> settle();
  void drop_idle_keys();

  size_t bytes_;
  size_t most_cells_;
  size_t most_entries_;
  std::vector<CubeCounter> counters_;
};

}  // namespace synopsis::core
