#pragma once

// The groups of a filter that has too many values to tally: the frequent ones are counted, and the rare ones are a
// remainder.

#include "query/estimate/grouped_rows.h"

namespace synopsis::core {

/// Gives the frequent values their exact rows, if the groups are of one column and all of one table's rows. The other
/// groups are scaled so that all still add up.
void count_frequent_groups(const Question& question, const GroupedRows& rows, Breakdown& counts);

/// Marks the groups that are listed only by luck. `sampled` is each group's sampled rows, by `group_identity`.
void mark_rare_groups(const GroupedRows& rows, const HashMap<double>& sampled, Breakdown& counts);

}  // namespace synopsis::core
