#include "tools/python/interrupts.h"

#include <nanobind/nanobind.h>

#include <utility>

namespace synopsis::python {
namespace {

namespace nb = nanobind;
using Clock = std::chrono::steady_clock;

/// Longer than a loop takes to reach its next write, and shorter than a person takes to type one.
constexpr auto carry_time = std::chrono::seconds(1);

thread_local Clock::time_point carried_until;

}  // namespace

bool interrupted() {
  const nb::gil_scoped_acquire held;
  if (Clock::now() < std::exchange(carried_until, {})) PyErr_SetNone(PyExc_KeyboardInterrupt);
  return PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0;
}

bool Interrupts::operator()() {
  if (Clock::now() < next_) return false;
  next_ = Clock::now() + interval;
  return interrupted();
}

void after_write() {
  if (PyErr_Occurred() == nullptr && PyErr_CheckSignals() == 0) return;
  const nb::python_error raised;
  const nb::object errors = nb::module_::import_("synopsis.errors");
  errors.attr("report_late")(raised.value());
  carried_until = Clock::now() + carry_time;
}

}  // namespace synopsis::python
