#pragma once

// Between the package's dictionaries of options and the library's.

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "synopsis/warehouse.h"

namespace synopsis::python {

namespace nb = nanobind;
using Names = std::vector<std::string>;

template <typename Work>
auto without_gil(const Work& work) {
  const nb::gil_scoped_release released;
  return work();
}

template <typename T>
T field(const nb::dict& fields, const char* name) {
  T value;
  if (!nb::try_cast(fields[name], value))
    throw nb::type_error((std::string(name) + " has the wrong type, or is out of range").c_str());
  return value;
}

/// One of the package's exceptions.
nb::object to_exception(const Error& error);
nb::tuple to_tuple(const RollInSummary& summary);

/// Reads through the package's `open_parquet`.
ParquetReader parquet_reader();
Files to_files(Names paths, const nb::dict& options);
/// A list of paths, or a capsule with an Arrow stream.
Source to_source(const nb::object& data, const nb::dict& options);
BuildOptions to_build_options(const nb::dict& options);
OpenOptions open_options(double wait);
TableOptions to_table_options(const nb::dict& options);
CommitOptions to_commit_options(const nb::dict& options);

}  // namespace synopsis::python
