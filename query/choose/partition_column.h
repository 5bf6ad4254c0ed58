#pragma once

// What the way a partition was made says about expressions on the column that it was made by. That needs no sample.

#include "query/read/reader.h"

namespace synopsis::core {

/// Whether the expression reads a column that some of the selection's partitions were made by.
bool reads_partition_column(const ExprPtr& expression, const Selection& selection);

/// The expression with each part that is the same in all of a partition's rows replaced by its value.
ExprPtr within(const ExprPtr& expression, const PartitionRef& partition);

/// For a group: the same, and the cell of an `auto` column that has one time in all rows.
std::optional<Datum> group_within(Reader& reader, const ExprPtr& group, const TablePtr& table,
                                  const PartitionPtr& partition);

/// A scan without the partitions that its conditions rule out, and without the conditions that all others pass.
struct Narrowed {
  Scan all;
  /// If conditions on the partition column cut some partitions: the others, and those.
  std::optional<std::pair<Scan, Scan>> inside_and_edge{};
  /// The same as `all`, but with those partitions as cut ones, and so with no need of the column.
  Scan by_shares{};
};
Narrowed narrow(const Scan& scan, const Selection& selection);

}  // namespace synopsis::core
