#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "engine/builder/build.h"
#include "query/local_backend.h"

namespace synopsis::fuzz {

using namespace core;  // NOLINT(google-build-using-namespace)

inline std::string_view text_of_input(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

/// Any synopsis::Error but an internal one is a proper refusal; everything else is a finding.
template <typename Work>
void tolerate_refusal(Work work) {
  try {
    work();
  } catch (const Error& error) {
    if (error.code() == ErrorCode::internal) throw;
  }
}

/// A path in the working directory, which `tools/dev fuzz` makes and removes.
inline std::string scratch_path(const std::string& name) { return name + "-" + std::to_string(getpid()); }

/// Tables a and b, with columns x, y and f, and small synopses of every kind.
inline std::shared_ptr<LocalBackend> small_warehouse() {
  auto backend = std::make_shared<LocalBackend>(scratch_path("warehouse"), StoreOptions(), 8 << 20);
  const std::string join = "track join(a, b on a.x = b.x).(a.y, b.y)";
  backend->execute(
      "create table a (x key, y key, f filter) with (size = 16, width = 16, sample_rows = 32);"
      "create table b (x key, y int key, f timestamp filter) with (width = 16); track a.(x, y); track b.(x, y);"
      "track a.x using two_level with (size = 16);" +
          join + ";" + join + " using jd with (size = 16, sketches = 8);" + join +
          " using linear_jd with (sketches = 8)",
      {}, [](const Result&) {});
  std::array<std::vector<int64_t>, 3> cells;
  for (int64_t i = 0; i < 300; ++i) cells[i % 3].push_back(i * i % (i % 3 == 2 ? 3 : 47));
  for (const char* table : {"a", "b"}) {
    const Columns rows = {{"x", cells[0]}, {"y", cells[1]}, {"f", cells[2]}};
    backend->commit(build(backend->plan(table, {}, true), rows, {.partition_by = "f"}, true), {});
  }
  return backend;
}

}  // namespace synopsis::fuzz
