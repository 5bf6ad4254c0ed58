#pragma once

#include "storage/snapshot.h"

namespace synopsis::core {

/// A delivery's partitions, with those that belong in a stored partition of a longer period, such as a merged month,
/// under that one's name. Unless they are appended, they are refused, since they would be counted twice.
std::vector<Partition> place_late_rows(const Snapshot& snapshot, const Table& table, std::vector<Partition> partitions,
                                       bool append, const std::set<std::string>& removed);

}  // namespace synopsis::core
