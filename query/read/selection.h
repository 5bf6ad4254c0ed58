#pragma once

#include "engine/families/families.h"
#include "query/read/partition_finder.h"

namespace synopsis::core {

/// Some partitions of one table, with the totals that planning needs, so that it never has to walk them.
struct Selection {
  Selection(TablePtr of, Found found);

  bool has(uint64_t id) const { return partitions.empty() || std::binary_search(common.begin(), common.end(), id); }
  /// Whether every partition has the synopsis, or is NULL in one of its columns and so needs none.
  bool has(const Spec& spec) const { return has(spec_id(spec)) || names_lacking(spec).empty(); }
  std::vector<std::string> names_lacking(const Spec& spec) const;
  /// The rows that may have passed a tracked filter or not.
  double doubtful_rows(const Predicate& filter) const;
  /// The same, with all rows of the partitions that it cuts.
  Selection with_cut() const;
  size_t memory() const;

  TablePtr table;
  std::vector<std::string> notes;
  std::vector<uint64_t> stamps;          ///< Of all that were selected, ascending.
  std::vector<PartitionPtr> partitions;  ///< Those that hold anything, in natural order.
  std::vector<CutPartition> cut;   ///< Of which it means only some rows. Nothing else here counts them but `stamps`.
  std::set<std::string> split_by;  ///< The columns that any of the two kinds were made by.
  std::vector<uint64_t> common;    ///< The synopses that all of those have.
  uint64_t partitions_key = 0;     ///< Equal for the same partitions with the same content.
  uint64_t key = 0;                ///< And in the same detail.
  Pieces sample_pieces{};          ///< Empty unless some samples are read from roll-ups.
  bool thrifty = false;            ///< An AKMV's sum may be thinner, as in HashSum.
  double rows = 0;
  uint64_t sampled_rows = 0;
  bool whole_samples = true;
  bool imported = false;
  bool has_doubts = false;
};
using SelectionPtr = std::shared_ptr<const Selection>;

/// A key for a run of partitions, from their stamps.
uint64_t key_of(std::span<const PartitionPtr> partitions);

}  // namespace synopsis::core
