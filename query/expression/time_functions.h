#pragma once

#include "query/expression/datum.h"

namespace synopsis::core {

/// For comparing intervals, as in PostgreSQL. Adding one to a time goes by the calendar.
inline constexpr int64_t days_per_month = 30;

/// "7 days", "1 year 2 months", "1.5 hours", "2 days 03:00:00" and "3 weeks ago".
std::optional<Datum> parse_interval(std::string_view text);
/// "1 year 2 mons 3 days 04:05:06".
std::string interval_text(const Datum& interval);

}  // namespace synopsis::core
