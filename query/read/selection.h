#pragma once

#include "query/read/partition_finder.h"

namespace synopsis::core {

/// Some partitions of one table, with the totals that planning needs, so that it never has to walk them.
struct Selection {
  Selection(TablePtr of, std::vector<PartitionPtr> selected, std::vector<std::string> selector_notes);

  bool has(uint64_t id) const { return partitions.empty() || std::binary_search(common.begin(), common.end(), id); }
  std::vector<std::string> names_lacking(uint64_t id) const;
  size_t memory() const;

  TablePtr table;
  std::vector<std::string> notes;
  std::vector<uint64_t> stamps;          ///< Of all that were selected, ascending.
  std::vector<PartitionPtr> partitions;  ///< Those that hold anything, in natural order.
  std::vector<uint64_t> common;          ///< The synopses that all of those have.
  uint64_t key = 0;                      ///< Equal for the same partitions with the same content.
  double rows = 0;
  uint64_t sampled_rows = 0;
  bool whole_samples = true;
  bool imported = false;
};
using SelectionPtr = std::shared_ptr<const Selection>;

/// A key for a run of partitions, from their stamps.
uint64_t key_of(std::span<const PartitionPtr> partitions);

}  // namespace synopsis::core
