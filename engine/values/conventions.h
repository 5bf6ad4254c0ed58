#pragma once

#include "engine/values/time_zone.h"

namespace synopsis::core {

enum class DateOrder : uint8_t { unknown, day_first, month_first };

/// How a roll-in's numbers and times are written. A partition keeps them, since its `auto` cells are kept as written.
struct Conventions {
  DateOrder date_order = DateOrder::unknown;
  char decimal = 0;           ///< As for a NumberReader.
  std::string time_format{};  ///< epoch_s, epoch_ms, epoch_us, epoch_ns, a pattern of strptime, or nothing.
  TimeZone zone{};

  bool given() const {
    return date_order != DateOrder::unknown || decimal != 0 || !time_format.empty() || !zone.is_utc();
  }
};
/// Null where none are given.
using ConventionsPtr = std::shared_ptr<const Conventions>;

const Conventions& or_default(const ConventionsPtr& conventions);

/// Those that give only a zone, by its name.
ConventionsPtr zone_alone(std::string_view name);

/// For two sets of rows together: what they disagree on is unknown.
Conventions common_conventions(const Conventions& a, const Conventions& b);

/// The nanoseconds in the unit of an epoch format. 0 for any other format.
int64_t epoch_nanos(std::string_view time_format);
/// Refuses a format that is neither an epoch's nor a pattern with a year.
void check_time_format(std::string_view time_format);

}  // namespace synopsis::core
