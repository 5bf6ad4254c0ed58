#include "tools/python/values.h"

#include <nanobind/stl/string.h>

namespace synopsis::python {
namespace {

namespace nb = nanobind;

nb::object from_datetime(const char* name) { return nb::module_::import_("datetime").attr(name); }
nb::object epoch(const char* type) { return from_datetime(type)(1970, 1, 1); }

}  // namespace

nb::object to_str(const std::string& text) {
  return nb::steal(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
}

nb::object to_object(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return nb::bool_(*flag);
  if (const auto* integer = std::get_if<int64_t>(&value)) return nb::int_(*integer);
  if (const auto* real = std::get_if<double>(&value)) return nb::float_(*real);
  if (const auto* text = std::get_if<std::string>(&value)) return to_str(*text);
  if (const auto* date = std::get_if<Date>(&value))
    return epoch("date") + from_datetime("timedelta")(date->time_since_epoch().count());
  const auto* time = std::get_if<Timestamp>(&value);
  return time == nullptr ? nb::none()
                         : epoch("datetime") + from_datetime("timedelta")(0, 0, time->time_since_epoch().count());
}

std::vector<Value> to_values(const nb::list& parameters) {
  std::vector<Value> values;
  for (const nb::handle each : parameters) {
    Value& value = values.emplace_back();
    if (nb::isinstance<nb::bool_>(each)) {
      value = nb::cast<bool>(each);
    } else if (nb::isinstance<nb::int_>(each)) {
      value = nb::cast<int64_t>(each);
    } else if (nb::isinstance<nb::float_>(each)) {
      value = nb::cast<double>(each);
    } else if (nb::isinstance<nb::str>(each)) {
      value = nb::cast<std::string>(each);
    } else if (nb::isinstance(each, from_datetime("datetime"))) {
      const nb::object micros = (each - epoch("datetime")).floor_div(from_datetime("timedelta")(0, 0, 1));
      value = Timestamp(std::chrono::microseconds(nb::cast<int64_t>(micros)));
    } else if (!each.is_none()) {
      value = Date(std::chrono::days(nb::cast<int64_t>((each - epoch("date")).attr("days"))));
    }
  }
  return values;
}

}  // namespace synopsis::python
