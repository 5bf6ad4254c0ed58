#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace synopsis::core {

/// A column's declared type. The numbers here and below are stored.
enum class Type : uint8_t { automatic, integer, text, real, date, timestamp, boolean, citext, list };

std::string_view type_name(Type type);
std::optional<Type> parse_type(std::string_view name);

/// The kinds of value that a column has hashed, as a set of bits.
using Kinds = uint16_t;
namespace kind {
inline constexpr Kinds integer = 1;
inline constexpr Kinds text = 2;
inline constexpr Kinds declared_text = 4;
inline constexpr Kinds numeral_text = 8;  ///< An integer's spelling, hashed as text because the column is declared so.
inline constexpr Kinds real = 16;
inline constexpr Kinds date = 32;
inline constexpr Kinds timestamp = 64;
inline constexpr Kinds unknown = 128;  ///< An imported sketch whose type was not given.
inline constexpr Kinds folded = 256;   ///< Hashed in lower case, because the column is `citext`.
}  // namespace kind

/// What else a column's cells have shown, as a set of bits.
using Traits = uint16_t;
namespace trait {
/// It has rows from a builder of format 1, which noted none of these.
inline constexpr Traits unexamined = 1;
/// Typed values that format 1 hashed otherwise than their text: UUIDs, decimals, nanoseconds and long JSON numbers.
inline constexpr Traits corrected = 2;
/// Such values, hashed as in format 1 because the column had rows from then.
inline constexpr Traits old_rule = 4;
inline constexpr Traits padded_decimals = 8;  ///< Text such as 1.50, which hashes apart from the number 1.5.
inline constexpr Traits typed_numbers = 16;   ///< Floats or decimals that came as numbers, and so without padding.
inline constexpr Traits lost_digits = 32;     ///< Floats too large to tell neighbouring integers apart.
inline constexpr Traits json_arrays = 64;     ///< Arrays that were taken as text.
inline constexpr Traits lists = 128;          ///< Arrow lists, which make an `auto` column a list.
inline constexpr Traits text_uuids = 256;     ///< Which do not match the typed UUIDs of format 1.
inline constexpr Traits days = 512;           ///< Dates or times in an `auto` column, unlike the text of the next.
inline constexpr Traits typed_times = 1024;   ///< Timestamps there, which are text with one, even at midnight.
inline constexpr Traits zoned_times = 2048;   ///< Such timestamps that are kept in UTC, in a table of another zone.
}  // namespace trait

/// Whether equal values in two columns could have different hashes, or different values the same.
bool hash_apart(Kinds a, Kinds b);
/// "integers", "text" and so on, for messages.
std::string describe_kinds(Kinds kinds);

}  // namespace synopsis::core
