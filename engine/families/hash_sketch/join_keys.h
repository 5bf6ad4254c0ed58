#pragma once

// What a JD sketch shows of each join key: the levels of the projected values that have it.

#include <array>

#include "engine/families/hash_sketch/hash_sketch.h"
#include "engine/families/pairs/pair_list.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {

/// For each sketch, a bit for each level. It is the sketch of Flajolet and Martin of some projected values.
using LevelBits = std::vector<uint64_t>;

struct CellCensus {
  double singles = 0;
  double crowded = 0;

  void add(const SketchCell& cell) { ++(cell.single() ? singles : crowded); }
  /// About what share of the keys in these cells sit alone, where they can be read.
  double detection() const;
};
using LevelCensuses = std::array<CellCensus, 64>;

/// The number of values that most likely set these bits. Its relative standard error is `level_noise`. `cells` tells
/// which levels may have lost bits.
double values_behind(const LevelBits& bits, const LevelCensuses& cells = {});
double level_noise(size_t sketches);

/// Of all the values of a side.
LevelBits levels_of(const HashSketch& sketch);

/// A `jd` shows a key only in the cells that it has to itself.
class JoinKeys {
 public:
  struct Entry {
    uint64_t key = 0;
    uint32_t sketch = 0;
    uint64_t levels = 0;
  };

  explicit JoinKeys(const HashSketch& sketch);

  /// By key and then sketch.
  std::span<const Entry> entries() const { return entries_; }
  std::span<const Entry> of(uint64_t key) const;
  /// About the least share of so many values that their bits show.
  double detection_of(double values) const;
  const LevelCensuses& cells() const { return cells_; }

 private:
  LevelCensuses cells_{};
  std::vector<Entry> entries_;
};

/// The values that some level holds alone, with the keys that it shows of them.
struct SingledValues {
  PairList list;
  std::vector<uint64_t> parts;  ///< Ascending.
  double share = 0;             ///< Of the side's values. It is 1 only if they are surely all.
  double detected = 1;          ///< The share of their rows whose keys are known.
  double mean_rows = 0;
  double rows_variance = 0;  ///< Of that mean.
  double all_rows = 0;       ///< Of the side.
};

/// The sketch must have signatures.
SingledValues singled_values(const HashSketch& sketch);
/// Whether the side has more rows than values like the singled ones would give it.
bool hides_frequent_values(const SingledValues& values, size_t sketches, double confidence);
/// Whether all of those have a cell in a projected column.
bool singles_have_cells(const HashSketch& sketch, size_t column);

}  // namespace synopsis::core
