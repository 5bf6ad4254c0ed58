#pragma once

// A table that is loaded has more filters than one that is declared by hand, so its sample gets more bytes.

#include "load/choices.h"

namespace synopsis::core {

/// Whether its sample is likely to hold all its rows, whichever of its columns are keys.
bool fits_whole(const TableChoice& table);

/// 0 for the default. `has_hot_keys` says that others refer to some of its rows far more than to the rest.
uint32_t sample_bytes_for(const TableChoice& table, bool has_hot_keys);

}  // namespace synopsis::core
