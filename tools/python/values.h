#pragma once

// Cells and parameters, between C++ and Python.

#include <nanobind/nanobind.h>

#include "synopsis/rows.h"

namespace synopsis::python {

/// Bytes that are not UTF-8 are replaced.
nanobind::object to_str(const std::string& text);
nanobind::object to_object(const Value& value);
/// From None, bool, int, float, str, and the dates and times without a zone that `synopsis.parameters` makes.
std::vector<Value> to_values(const nanobind::list& parameters);

}  // namespace synopsis::python
