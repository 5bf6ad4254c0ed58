#pragma once

#include "tools/python/options.h"

namespace synopsis::python {

void bind_joins(nb::class_<Warehouse>& warehouse);

}  // namespace synopsis::python
