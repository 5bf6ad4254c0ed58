#pragma once

// A long range as it is read from stored roll-ups.

#include "query/read/selection.h"

namespace synopsis::core {

enum class Detail : uint8_t {
  full,       ///< What every partition holds.
  rolled_up,  ///< Thinner synopses of long ranges.
  probe,      ///< In place of a range whose samples would be thinner, two of its partitions.
};

/// Up to so many partitions are always read one by one.
inline constexpr size_t short_range = 32;

/// The stored roll-ups that lie within the selection.
std::shared_ptr<const Pieces> roll_ups_in(const Snapshot& snapshot, Cache& cache, const Selection& selection);

/// What it takes to read and use a selection's samples, in entries.
double cost_of_samples(const Selection& selection);

/// The selection with the finest of its samples' roll-ups that cost no more than a short range does. If it costs little
/// anyway, it keeps its samples.
Selection rolled_up(const Selection& selection, const Pieces& roll_ups);

/// The partitions of which an answer is least likely to be exact.
Selection probe_of(const Selection& selection);

}  // namespace synopsis::core
