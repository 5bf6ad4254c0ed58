#pragma once

// The rows of a partition by the value of one column. Each listed value is also a stratum of the sample.

#include <optional>

#include "engine/base/hash_map.h"
#include "engine/values/values.h"

namespace synopsis::core {

/// Draws have 32 bits, so as a threshold this keeps every row.
inline constexpr uint64_t all_draws = uint64_t{1} << 32;

inline double draw_chance(uint64_t threshold) { return static_cast<double>(threshold) / all_draws; }

/// Stands for a filter column's cell in a tally. Cells of different types differ, and NULL has one too.
uint64_t cell_identity(const Values& values, size_t row);

struct Stratum {
  uint64_t value = 0;           ///< A key's hash, or a `cell_identity`.
  int64_t rows = 0;             ///< Since the value was listed.
  int64_t missed = 0;           ///< About the most rows that came before. If 0, `rows` is exact.
  uint64_t draw_threshold = 0;  ///< The value's rows under it are kept, whatever the uniform threshold is.
  bool heavy = false;           ///< A key with too many rows to keep them all, so its hash selects none.

  bool counted() const { return missed == 0; }
};

struct Tally {
  std::vector<Stratum> strata{};  ///< By value.
  Values cells{};                 ///< Of a filter column: one for each stratum.
  int64_t unlisted = 1;           ///< About the most rows of a value that is not listed. If 0, there is none.
  bool closed = false;            ///< No value is unlisted, though the counts are guesses. Only a query makes these.

  bool complete() const { return unlisted == 0; }
  bool lists_all() const { return closed || complete(); }
  size_t memory() const { return strata.capacity() * sizeof(Stratum) + cells.memory(); }
  const Stratum* find(uint64_t value) const;
  /// For each of some values, its place in `strata` counted from 1, or 0.
  std::vector<uint32_t> places_of(std::span<const uint64_t> values) const;
  /// The same for a filter column's cells.
  std::vector<uint32_t> places_of(const Values& column) const;

  /// Keeps the strata at these places, in this order.
  void select(std::span<const uint32_t> places);
  /// Keeps the heavy keys and so many others with the most rows, if they have at least `least_rows`.
  void keep_frequent(size_t keys, int64_t least_rows);
};

/// Of rows with these keys and counts. If they have more than `most_keys`, it leaves out those of a single row.
Tally tally_keys(std::span<const uint64_t> keys, std::span<const int64_t> counts, size_t most_keys);

/// The tally of two samples' rows together, given their uniform thresholds.
Tally add_tallies(const Tally& a, uint64_t a_uniform, const Tally& b, uint64_t b_uniform);

/// A tally while rows are added to it.
class TallyCounter {
 public:
  explicit TallyCounter(Tally tally);

  /// Counts a key's rows. Null if the key is not listed. The result is valid until the next call.
  const Stratum* add_key(uint64_t key, int64_t rows);
  /// The same for a cell. A filter column's tally is complete or empty.
  const Stratum* add_cell(const Values& values, size_t row, int64_t rows);

  size_t size() const { return tally_.strata.size(); }
  bool complete() const { return tally_.complete(); }
  size_t memory() const { return tally_.memory() + places_.memory(); }
  /// Ends the counter.
  Tally finish();

 private:
  Stratum& list(uint64_t value);

  Tally tally_;
  HashMap<uint32_t> places_;
  uint64_t strangers_ = 0;  ///< Rows so far whose key an incomplete tally did not list.
};

}  // namespace synopsis::core
