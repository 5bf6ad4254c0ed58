#pragma once

// A roll-up holds the merged synopses of a run of consecutive partitions, cut to a share of their bytes. It is used
// only for partitions whose stamps have its digest, so it can be missing but never stale. docs/scale.md has the design.

#include <functional>

#include "storage/catalog.h"

namespace synopsis::core {

/// A run of level n has about `roll_up_fan_out` to the n partitions.
inline constexpr size_t roll_up_fan_out = 8;
inline constexpr unsigned top_roll_up_level = 7;

inline size_t run_length(unsigned level) { return level == 0 ? 1 : roll_up_fan_out * run_length(level - 1); }
inline size_t shortest_run(unsigned level) { return run_length(level) * 3 / 4; }

struct RollUp {
  struct Kept {
    uint64_t id = 0;
    uint64_t entries = 0;         ///< Of an AKMV or a sample.
    uint64_t threshold = 0;       ///< Of an AKMV, as is the next.
    uint64_t full_threshold = 0;  ///< The lowest of the partitions' own.
    uint64_t source_bytes = 0;    ///< Of a sample: what those of its partitions take.

    bool thinned() const { return threshold < full_threshold; }
  };

  unsigned level = 1;
  std::string first{};  ///< The natural keys of its ends.
  std::string last{};
  uint64_t partitions = 0;
  uint64_t digest = 0;  ///< The sum of `stamp_term` over them.
  uint64_t stamp = 0;   ///< Names its synopses, as a partition's does.
  int64_t rows = 0;
  std::vector<Kept> kept{};  ///< Those of the partitions' synopses that had room.

  /// Null if it lacks the synopsis.
  const Kept* find(uint64_t id) const;
};

/// What a table's writes have paid towards its roll-ups, in bytes of work.
struct RollUpAccount {
  int64_t credit = 0;
  int64_t work = 0;  ///< Since missing roll-ups were last looked for.
};

inline uint64_t stamp_term(uint64_t stamp) { return mix(stamp); }
/// Runs leave out the partitions that no query reads.
inline bool holds_anything(const StoredPartition& partition) { return partition.rows != 0 || partition.imported; }

/// Some consecutive partitions of a list, and their roll-up if they have one.
struct Piece {
  size_t first = 0;
  size_t count = 0;
  std::shared_ptr<const RollUp> roll_up{};

  size_t end() const { return first + count; }
};
/// By their first partitions, and longer ones first.
using Pieces = std::vector<Piece>;

/// A list of partitions in natural order, as far as roll-ups are matched with it.
struct PartitionKeys {
  std::vector<std::string_view> keys;
  std::vector<uint64_t> digests = {0};  ///< Of each prefix of the list.

  void add(std::string_view key, uint64_t stamp);
  uint64_t digest(size_t first, size_t count) const { return digests[first + count] - digests[first]; }
  /// Nothing unless the list has exactly the roll-up's partitions.
  std::optional<Piece> place(RollUp roll_up) const;
};

void sort_pieces(Pieces& pieces);

/// Covers `range` with the longest of the roll-ups that are `usable`, and pieces without one in between.
Pieces cover(const Pieces& roll_ups, const Piece& range, const std::function<bool(const RollUp&)>& usable);

/// Visits each piece that has a roll-up, and each partition of the others as a piece of its own.
template <typename Visit>
void for_each_part(const Pieces& pieces, Visit visit) {
  for (const Piece& piece : pieces) {
    if (piece.roll_up) visit(piece);
    for (size_t i = piece.first; !piece.roll_up && i < piece.end(); ++i) visit(Piece{i, 1});
  }
}

/// The sum of one AKMV over a range, from as few roll-ups as give what the partitions themselves would.
struct HashSum {
  uint64_t id = 0;
  size_t limit = 0;  ///< The most hashes of the sum.
  /// Adds the pieces up, and keeps `limit` hashes or more.
  std::function<Entry(const Pieces&)> add{};
  /// If not 0, what it costs to read one partition, in hashes. A sum that would be dear may then stop at a quarter of
  /// its limit, unless it could be exact.
  size_t partition_cost = 0;

  Entry over(const Pieces& roll_ups, const Piece& range) const;
};

}  // namespace synopsis::core
