#include "tools/python/options.h"

#include "synopsis/arrow.h"
#include "tools/python/interrupts.h"
#include "tools/python/values.h"

namespace synopsis::python {
namespace {

/// The Wording of this front end.
std::string as_keyword(std::string_view option, std::string_view value) {
  if (option == "max_frame_mb") return "frame limit";
  const bool flag = option == "replace" || option == "append" || option == "header";
  return std::string(option) + "=" + (flag ? "True" : value.empty() ? "..." : '"' + std::string(value) + '"');
}

}  // namespace

nb::object to_exception(const Error& error) {
  const Place& place = error.place();
  return nb::module_::import_("synopsis.errors")
      .attr("from_fields")(to_string(error.precise_code()), to_str(error.message(as_keyword)),
                           to_str(error.cause(as_keyword)), to_str(error.hint(as_keyword)), to_str(place.name),
                           place.line, place.column);
}

nb::tuple to_tuple(const RollInSummary& summary) {
  return nb::make_tuple(summary.table, summary.rows, summary.skipped_rows, summary.bytes, summary.partitions,
                        summary.replaced, summary.repeated, summary.notes);
}

ParquetReader parquet_reader() {
  return [](const std::string& root, const Names& files, const auto& wanted, ArrowArrayStream* out) {
    const nb::gil_scoped_acquire held;
    const nb::object opened =
        nb::module_::import_("synopsis.parquet")
            .attr("open_parquet")(root, files,
                                  nb::cpp_function([&](const std::string& column) { return wanted(column); }));
    if (nb::isinstance<nb::str>(opened)) throw Error(ErrorCode::bad_input, printable(nb::cast<std::string>(opened)));
    auto* stream = static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(opened.ptr(), "arrow_array_stream"));
    if (stream == nullptr) throw nb::python_error();
    *out = std::exchange(*stream, {});
  };
}

Source to_source(const nb::object& data, const nb::dict& options) {
  if (nb::isinstance<nb::capsule>(data)) {
    auto* stream = static_cast<ArrowArrayStream*>(PyCapsule_GetPointer(data.ptr(), "arrow_array_stream"));
    if (stream == nullptr) throw nb::python_error();
    return stream;
  }
  return to_files(nb::cast<Names>(data), options);
}

Files to_files(Names paths, const nb::dict& options) {
  return {std::move(paths),
          field<std::string>(options, "input"),
          field<std::string>(options, "delimiter"),
          field<std::string>(options, "encoding"),
          field<Names>(options, "columns"),
          field<uint64_t>(options, "skip_lines"),
          field<bool>(options, "header"),
          parquet_reader()};
}

BuildOptions to_build_options(const nb::dict& options) {
  return {field<std::string>(options, "partition"),
          field<std::string>(options, "partition_by"),
          field<std::string>(options, "weight"),
          field<bool>(options, "delete"),
          field<Names>(options, "only"),
          field<Names>(options, "null"),
          field<std::string>(options, "date_order"),
          field<std::string>(options, "decimal"),
          field<uint64_t>(options, "skip_bad_rows"),
          field<unsigned>(options, "threads"),
          [interrupted = Interrupts()](const Progress&) mutable { return !interrupted(); },
          field<std::string>(options, "time_format"),
          field<std::string>(options, "time_zone")};
}

OpenOptions open_options(double wait) {
  return {.wait = std::chrono::milliseconds(static_cast<int64_t>(std::min(wait, 1e9) * 1000)),
          .cancelled = interrupted,
          .wording = as_keyword,
          .interrupted = interrupted};
}

TableOptions to_table_options(const nb::dict& options) {
  return {field<Names>(options, "key"), field<Names>(options, "filter"), field<uint32_t>(options, "size"),
          field<decltype(TableOptions::types)>(options, "type")};
}

CommitOptions to_commit_options(const nb::dict& options) {
  return {field<bool>(options, "replace")  ? IfExists::replace
          : field<bool>(options, "append") ? IfExists::append
                                           : IfExists::refuse,
          field<std::string>(options, "batch_id"), field<bool>(options, "dry_run")};
}

}  // namespace synopsis::python
