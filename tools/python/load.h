#pragma once

#include "tools/python/options.h"

namespace synopsis::python {

/// Adds `load`, `report` and the command.
void bind_load(nb::module_& module, nb::class_<Warehouse>& warehouse);

}  // namespace synopsis::python
