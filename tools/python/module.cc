// synopsis._core: the public API, one call for one call. Whatever makes it feel like Python is in the package around
// it.

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "synopsis/arrow.h"
#include "synopsis/warehouse.h"
#include "tools/python/interrupts.h"
#include "tools/python/joins.h"
#include "tools/python/load.h"
#include "tools/python/options.h"
#include "tools/python/values.h"

namespace synopsis::python {
namespace {

using nb::literals::operator""_a;

/// `wrote` says, of the outcome, whether anything was written.
template <typename Work, std::invocable<std::invoke_result_t<Work>> Wrote>
auto writing(const Work& work, const Wrote& wrote) {
  auto outcome = without_gil(work);
  if (wrote(outcome)) after_write();
  if (PyErr_Occurred() != nullptr) throw nb::python_error();
  return outcome;
}

template <typename Work>
auto writing(const Work& work, bool dry_run = false) {
  return writing(work, [=](const auto&) { return !dry_run; });
}

/// A summary of many partitions takes milliseconds to convert, in which a Ctrl-C may come too.
template <typename Work>
nb::object rolling_in(const Work& work, bool dry_run) {
  nb::object summary = to_tuple(writing(work, dry_run));
  if (!dry_run) after_write();
  return summary;
}

/// Only a statement that writes has a message and nothing else.
bool was_write(const Result& result) { return !result.message.empty() && !result.series && !result.select; }

void note_writes(const nb::python_error& raised, ptrdiff_t writes) {
  if (writes > 0) nb::module_::import_("synopsis.errors").attr("report_earlier")(raised.value(), writes);
}

std::vector<Result> run_script(Warehouse& warehouse, const std::string& text, const QueryOptions& options) {
  std::vector<Result> results;
  const auto run = [&] {
    warehouse.execute(text, options, [&](Result result) { results.push_back(std::move(result)); });
    return !results.empty() && was_write(results.back());
  };
  try {
    writing(run, std::identity());
  } catch (nb::python_error& raised) {
    note_writes(raised, std::ranges::count_if(results, was_write));
    throw;
  } catch (const Error& error) {
    if (PyErr_Occurred() == nullptr || error.precise_code() == ErrorCode::outcome_unknown) throw;
    nb::python_error raised;
    note_writes(raised, std::ranges::count_if(results, was_write));
    raised.restore();
    throw;
  }
  return results;
}

void raise_in_python(const Error& error) {
  // A signal handler's exception is why the call was cancelled. It stands, unless the write may have been made.
  if (PyErr_Occurred() != nullptr && error.precise_code() != ErrorCode::outcome_unknown) return;
  PyErr_Clear();
  const nb::object raised = to_exception(error);
  PyErr_SetObject(raised.type().ptr(), raised.ptr());
}

nb::bytes to_bytes(const std::string& bytes) { return nb::bytes(bytes.data(), bytes.size()); }
std::string_view view_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

using python::to_tuple;

// Results cross as tuples, in the order of the fields of the package's dataclasses.

nb::tuple to_tuple(const Answer& a) {
  return nb::make_tuple(a.estimate, a.low, a.high, a.confidence, a.exact, a.method, a.partitions, a.notes, a.each);
}
nb::tuple to_tuple(const TableInfo& t) { return nb::make_tuple(t.table, t.columns, t.partitions, t.rows, t.bytes); }
nb::tuple to_tuple(const PartitionInfo& p) {
  return nb::make_tuple(p.table, p.partition, p.rows, p.bytes, p.sampled_rows);
}
nb::tuple to_tuple(const RowSet::Column& c) { return nb::make_tuple(c.name, to_string(c.type), c.estimated); }
nb::tuple to_tuple(const RowSet::Cell& c) {
  return nb::make_tuple(to_object(c.value), to_object(c.low), to_object(c.high), c.exact);
}
nb::tuple to_tuple(const Profile::Column& c) {
  return nb::make_tuple(c.table, c.column, c.rows, c.nulls, to_tuple(c.distinct), c.likely_key);
}
nb::tuple to_tuple(const Profile::Overlap& o) {
  return nb::make_tuple(o.from, o.to, o.containment, o.jaccard, o.likely_foreign_key, o.similar);
}
nb::tuple to_tuple(const Verification::Damage& d) {
  return nb::make_tuple(to_str(d.table), to_str(d.partition), to_str(d.cause));
}
nb::tuple to_tuple(const Metric& m) { return nb::make_tuple(m.name, m.labels, m.value); }
nb::tuple to_tuple(const RowSet::Row& row);
nb::tuple to_tuple(const Result& result);

template <typename T>
nb::list to_list(const std::vector<T>& items) {
  nb::list list;
  for (const T& item : items) list.append(to_tuple(item));
  return list;
}

nb::tuple to_tuple(const RowSet::Row& r) { return nb::make_tuple(to_list(r.cells), r.notes); }

nb::tuple to_tuple(const Result& r) {
  return nb::make_tuple(to_list(r.answers), r.series, r.listing.columns, r.listing.rows, r.message,
                        to_list(r.rows.columns), to_list(r.rows.rows), r.rows.notes);
}

void bind_parts(nb::module_& module) {
  nb::class_<Definition>(module, "Definition")
      .def("serialize", [](const Definition& self) { return to_bytes(self.serialize()); })
      .def_static("parse", [](const nb::bytes& bytes) { return Definition::parse(view_of(bytes)); });
  nb::class_<Parts>(module, "Parts")
      .def_static("build",
                  [](const Definition& definition, const nb::object& data, const nb::dict& options) {
                    const Source source = to_source(data, options);
                    const BuildOptions build = to_build_options(options);
                    return without_gil([&] { return Parts::build(definition, source, build); });
                  })
      .def_static("merge",
                  [](const Definition& definition, const std::vector<Parts>& parts) {
                    return without_gil([&] { return Parts::merge(definition, parts); });
                  })
      .def_static(
          "parse",
          [](const nb::bytes& bytes) { return without_gil([view = view_of(bytes)] { return Parts::parse(view); }); })
      .def("serialize", [](const Parts& self) { return to_bytes(without_gil([&] { return self.serialize(); })); })
      .def("partitions", &Parts::partitions)
      .def("skipped_rows", &Parts::skipped_rows)
      .def("split", &Parts::split);
}

void bind_writes(nb::class_<Warehouse>& warehouse) {
  warehouse
      .def("roll_in",
           [](Warehouse& self, const std::string& table, const nb::object& data, const nb::dict& options) {
             const Source source = to_source(data, options);
             const RollInOptions all = {to_table_options(options), to_build_options(options),
                                        to_commit_options(options)};
             return rolling_in([&] { return self.roll_in(table, source, all); }, all.commit.dry_run);
           })
      .def("definition",
           [](const Warehouse& self, const std::string& table, const nb::dict& options) {
             return without_gil(
                 [&, shorthand = to_table_options(options)] { return self.definition(table, shorthand); });
           })
      .def("commit",
           [](Warehouse& self, const Parts& parts, const nb::dict& options) {
             const CommitOptions commit = to_commit_options(options);
             return rolling_in([&] { return self.commit(parts, commit); }, commit.dry_run);
           })
      .def("roll_out",
           [](Warehouse& self, const std::string& table, const std::string& selector, int64_t keep_last, bool dry_run) {
             return writing([&] { return self.roll_out(table, {selector, keep_last, dry_run}); }, dry_run);
           })
      .def("merge",
           [](Warehouse& self, const std::string& table, const std::string& selector, const std::string& into) {
             return to_tuple(writing([&] { return self.merge(table, selector, into); }));
           })
      .def("import_theta",
           [](Warehouse& self, const std::string& table, const std::string& column, const nb::bytes& sketch,
              const std::string& partition, const std::string& type, bool replace) {
             return to_tuple(writing([&, view = view_of(sketch)] {
               return self.import_theta(table, column, view, {partition, type, replace});
             }));
           });
}

void bind_queries(nb::module_& module, nb::class_<Warehouse>& warehouse) {
  nb::class_<Prepared>(module, "Prepared")
      .def("description",
           [](const Prepared& self) {
             nb::list parameters;
             for (const ColumnType type : self.description().parameters) parameters.append(to_string(type));
             return nb::make_tuple(parameters, to_list(self.description().columns));
           })
      .def("execute", [](const Prepared& self, const nb::list& parameters, double confidence) {
        const std::vector<Value> values = to_values(parameters);
        return to_tuple(writing([&] { return self.execute(values, {confidence, Interrupts()}); }, was_write));
      });
  warehouse
      .def("execute",
           [](Warehouse& self, const std::string& text, const nb::list& parameters, double confidence) {
             const QueryOptions options = {confidence, Interrupts(), to_values(parameters)};
             return to_list(run_script(self, text, options));
           })
      .def("select",
           [](const Warehouse& self, const std::string& text, const nb::list& parameters, double confidence) {
             const QueryOptions options = {confidence, Interrupts(), to_values(parameters)};
             const RowSet rows = without_gil([&] { return self.select(text, options); });
             return nb::make_tuple(to_list(rows.columns), to_list(rows.rows), rows.notes);
           })
      .def("prepare",
           [](Warehouse& self, const std::string& text) { return without_gil([&] { return self.prepare(text); }); });
}

void bind_upkeep(nb::class_<Warehouse>& warehouse) {
  warehouse
      .def("profile",
           [](const Warehouse& self, const Names& tables) {
             const Profile profile = without_gil([&] { return self.profile(tables); });
             return nb::make_tuple(to_list(profile.columns), to_list(profile.overlaps));
           })
      .def("verify",
           [](const Warehouse& self) {
             const Verification found = without_gil([&] { return self.verify(); });
             return nb::make_tuple(found.records, to_list(found.damage));
           })
      .def("backup",
           [](const Warehouse& self, const std::string& directory) {
             without_gil([&] { self.backup(directory); });
             after_write();
           })
      .def_static("salvage",
                  [](const std::string& damaged, const std::string& directory, double wait) {
                    const Salvage found =
                        writing([&] { return Warehouse::salvage(damaged, directory, open_options(wait)); });
                    return nb::make_tuple(found.partitions, to_list(found.lost), found.complete);
                  })
      .def("stats", [](const Warehouse& self) { return to_list(without_gil([&] { return self.stats(); })); });
}

void bind_warehouse(nb::module_& module) {
  nb::class_<Warehouse> warehouse(module, "Warehouse");
  warehouse
      .def_static(
          "open",
          [](const std::string& location, bool read_only, double wait, std::optional<uint32_t> seed,
             const std::string& token, const std::string& tls_ca) {
            OpenOptions options = open_options(wait);
            options.read_only = read_only;
            options.token = token;
            options.tls_ca = tls_ca;
            return without_gil([&] {
              return seed ? Warehouse::create(location, *seed, options) : Warehouse::open(location, options);
            });
          },
          "location"_a, "read_only"_a, "wait"_a, "seed"_a.none(), "token"_a, "tls_ca"_a)
      .def("close", [](Warehouse& self) { without_gil([&] { self.close(); }); })
      .def("tables", [](const Warehouse& self) { return to_list(without_gil([&] { return self.tables(); })); })
      .def("partitions",
           [](const Warehouse& self, const std::string& table) {
             return to_list(without_gil([&] { return self.partitions(table); }));
           })
      .def("export_theta", [](const Warehouse& self, const std::string& text) {
        return to_bytes(without_gil([&] { return self.export_theta(text); }));
      });
  bind_queries(module, warehouse);
  bind_writes(warehouse);
  bind_upkeep(warehouse);
  bind_joins(warehouse);
  bind_load(module, warehouse);
}

}  // namespace

void bind(nb::module_& module) {
  nb::register_exception_translator([](const std::exception_ptr& thrown, void* /*payload*/) {
    try {
      std::rethrow_exception(thrown);
    } catch (const Error& error) {
      raise_in_python(error);
    }
  });
  bind_parts(module);
  bind_warehouse(module);
  module.def("version", version);
  module.def("writes", writes);
  module.def("quote_name", quote_name);
  module.def("quote_partition", quote_partition);
}

}  // namespace synopsis::python

NB_MODULE(_core, module) { synopsis::python::bind(module); }
