#include "engine/values/time_zone.h"

#include <cctz/time_zone.h>
#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"

namespace synopsis::core {
namespace {

cctz::time_zone::civil_lookup look_up(const cctz::time_zone& zone, int64_t wall_clock) {
  return zone.lookup(cctz::civil_second(1970, 1, 1) + floor_divide(wall_clock, micros_per_second));
}

}  // namespace

struct TimeZone::Rules {
  std::string name;
  cctz::time_zone zone;
};

TimeZone TimeZone::named(std::string_view name) {
  constexpr size_t longest_name = 64;
  TimeZone out;
  if (name.empty() || same_name(name, "utc") || name == "Etc/UTC") return out;
  // The library would also take a path, and the machine's own zone, which means something else on the next machine.
  const auto allowed = [](char c) {
    return is_letter(c) || is_digit(c) || c == '/' || c == '_' || c == '-' || c == '+';
  };
  const bool plain =
      name.size() <= longest_name && name[0] >= 'A' && name[0] <= 'Z' && std::ranges::all_of(name, allowed);
  Rules rules = {std::string(name), {}};
  if (!plain || !cctz::load_time_zone(rules.name, &rules.zone))
    fail(ErrorCode::bad_input,
         "there is no time zone {} on this machine; give a name of the tz database, as in `time_zone=Europe/Berlin`",
         shown(name));
  out.rules_ = std::make_shared<Rules>(std::move(rules));
  return out;
}

std::string TimeZone::name() const { return is_utc() ? "" : rules_->name; }

int64_t TimeZone::offset_at(int64_t instant) const {
  const cctz::time_point<cctz::seconds> second{cctz::seconds(floor_divide(instant, micros_per_second))};
  return rules_->zone.lookup(second).offset * micros_per_second;
}

int64_t TimeZone::instant(int64_t wall_clock) const {
  if (is_utc()) return wall_clock;
  const cctz::time_zone::civil_lookup found = look_up(rules_->zone, wall_clock);
  const int64_t fraction = wall_clock - floor_divide(wall_clock, micros_per_second) * micros_per_second;
  return std::max(found.pre, found.post).time_since_epoch().count() * micros_per_second + fraction;
}

bool TimeZone::repeats(int64_t wall_clock) const {
  return !is_utc() && look_up(rules_->zone, wall_clock).kind == cctz::time_zone::civil_lookup::REPEATED;
}

}  // namespace synopsis::core
