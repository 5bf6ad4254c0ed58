#pragma once

// The cells that leave a condition open, because they are ambiguous or cannot be read.

#include "query/read/reader.h"

namespace synopsis::core {

/// A note that counts such cells in the scan's samples, for any of the expressions, and names the cause. Empty if there
/// are none, or if the samples lack the columns.
std::string doubts_in(Reader& reader, const Scan& scan, const Exprs& expressions);

/// The scan of the rows that surely pass its conditions, or else of those that possibly do.
Scan leaning(const Scan& scan, bool surely);

}  // namespace synopsis::core
