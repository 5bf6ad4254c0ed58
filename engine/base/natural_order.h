#pragma once

#include <string>
#include <string_view>

namespace synopsis::core {

/// The partition of the rows whose partitioning value is NULL. Ranges and "the last N" pass over it.
inline constexpr std::string_view null_partition = "null";

/// Bytes that sort as the name does in natural order, where digit runs compare as numbers. Names that differ only in
/// leading zeros get different keys. A key is never a prefix of another.
std::string natural_key(std::string_view name);

/// The keys of the names from `first` to `last` are those in [range_start(first), range_stop(last)). That includes
/// the names that continue `last` after a separator.
std::string range_start(std::string_view first);
std::string range_stop(std::string_view last);

}  // namespace synopsis::core
