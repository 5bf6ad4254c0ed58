#pragma once

// An array is kept as its text, {a,"b c",NULL}, which is also how clients write one. Its elements are read as text.

#include <span>
#include <vector>

#include "query/expression/datum.h"

namespace synopsis::core::postgres {

void check_array_size(size_t elements);

Datum array_of(std::span<const Datum> elements);
/// NULL has none.
std::vector<Datum> elements_of(const Datum& array);

}  // namespace synopsis::core::postgres
