#pragma once

// Cutting a sample to its budget. Every threshold is set by the first row that it leaves out, which keeps estimates
// that divide by it unbiased.

#include "engine/families/sample/sample.h"

namespace synopsis::core {

/// Orders the rows by draw, adds up those of equal content, and drops those that come to nothing.
void settle_rows(SampleData& data);

/// Drops the rows that the thresholds do not select, after lowering those until at most `budget` rows are left. The
/// sample must be settled, and not whole.
void thin(SampleData& data, size_t budget);

}  // namespace synopsis::core
