#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

namespace synopsis::core {

/// A zone of the tz database. Times are microseconds since 1970: an instant in UTC, or as the zone's wall clocks show
/// them.
class TimeZone {
 public:
  /// UTC.
  TimeZone() = default;
  /// Refuses a name that the system does not know. The empty name is UTC.
  static TimeZone named(std::string_view name);

  bool is_utc() const { return !rules_; }
  /// Empty for UTC.
  std::string name() const;

  int64_t wall_clock(int64_t instant) const { return is_utc() ? instant : instant + offset_at(instant); }
  /// As in PostgreSQL, a time that the clocks skip is read by the offset before, and one that they repeat is the later.
  int64_t instant(int64_t wall_clock) const;
  /// Whether the clocks show this time twice.
  bool repeats(int64_t wall_clock) const;

 private:
  struct Rules;
  int64_t offset_at(int64_t instant) const;

  std::shared_ptr<const Rules> rules_;
};

}  // namespace synopsis::core
