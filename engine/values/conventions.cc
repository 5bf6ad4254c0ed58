#include "engine/values/conventions.h"

#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"

namespace synopsis::core {

const Conventions& or_default(const ConventionsPtr& conventions) {
  static const Conventions none;
  return conventions ? *conventions : none;
}

ConventionsPtr zone_alone(std::string_view name) {
  return name.empty() ? nullptr : std::make_shared<Conventions>(Conventions{.zone = TimeZone::named(name)});
}

Conventions common_conventions(const Conventions& a, const Conventions& b) {
  const bool points = (a.decimal == 0 || a.decimal == '.') && (b.decimal == 0 || b.decimal == '.');
  return {a.date_order == b.date_order ? a.date_order : DateOrder::unknown,
          a.decimal == b.decimal ? a.decimal
          : points               ? '\0'
                                 : either_decimal,
          a.time_format == b.time_format ? a.time_format : "", a.zone.is_utc() ? b.zone : a.zone};
}

int64_t epoch_nanos(std::string_view time_format) {
  int64_t nanos = 1;
  for (const std::string_view name : {"epoch_ns", "epoch_us", "epoch_ms", "epoch_s"}) {
    if (time_format == name) return nanos;
    nanos *= 1000;
  }
  return 0;
}

void check_time_format(std::string_view time_format) {
  constexpr size_t longest = 100;
  static constexpr std::array<std::string_view, 4> years = {"%Y", "%y", "%F", "%D"};
  const auto has = [&](std::string_view field) { return time_format.find(field) != std::string_view::npos; };
  if (time_format.empty() || epoch_nanos(time_format) != 0) return;
  // The C library reads a zone's name and drops it, and takes %s in the machine's own zone.
  const bool misread = has("%Z") || has("%s") || time_format.find('\0') != std::string_view::npos;
  if (time_format.size() <= longest && std::ranges::any_of(years, has) && !misread) return;
  fail(ErrorCode::bad_input,
       "{} is no time format; `time_format` is epoch_s, epoch_ms, epoch_us, epoch_ns, or a pattern of strptime with a "
       "year and "
       "without %Z or %s",
       shown(time_format));
}

}  // namespace synopsis::core
