#include "tools/python/load.h"

#include "tools/cli/dispatch.h"
#include "tools/cli/report.h"
#include "tools/python/interrupts.h"
#include "tools/python/values.h"

namespace synopsis::python {
namespace {

nb::tuple load(Warehouse& warehouse, const Names& sources, const nb::dict& fields) {
  const LoadOptions options = {field<bool>(fields, "dry_run"),
                               field<bool>(fields, "replace"),
                               field<Names>(fields, "table"),
                               field<Names>(fields, "key"),
                               field<Names>(fields, "filter"),
                               to_files({}, fields),
                               to_build_options(fields),
                               [interrupted = Interrupts()](const LoadProgress&) mutable { return !interrupted(); }};
  const LoadSummary summary = without_gil([&] { return warehouse.load(sources, options); });
  if (!options.dry_run) after_write();
  nb::list tables;
  for (const LoadedTable& each : summary.tables) {
    tables.append(nb::make_tuple(to_str(each.table), to_str(each.declaration), each.notes, each.files,
                                 each.unchanged_files, each.summary ? nb::object(to_tuple(*each.summary)) : nb::none(),
                                 each.error ? to_exception(*each.error) : nb::none()));
  }
  nb::list keys;
  for (const LoadSummary::ForeignKey& key : summary.foreign_keys)
    keys.append(nb::make_tuple(key.table, key.column, key.referenced_table, key.referenced_column));
  return nb::make_tuple(tables, keys, summary.questions, summary.notes);
}

int run_command(const std::vector<nb::bytes>& arguments) {
  std::vector<const char*> argv;
  for (const nb::bytes& argument : arguments) argv.push_back(argument.c_str());
  return without_gil([&] { return cli::run_command(static_cast<int>(argv.size()), argv.data(), parquet_reader()); });
}

}  // namespace

void bind_load(nb::module_& module, nb::class_<Warehouse>& warehouse) {
  warehouse.def("load", load)
      .def("report", [](Warehouse& self, const Names& tables, const Names& columns, const Names& by) {
        return without_gil([&] { return cli::report_page(self, {tables, columns, by}); });
      });
  module.def("run_command", run_command);
}

}  // namespace synopsis::python
