#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace synopsis::core {

/// A column's declared type. The numbers here and below are stored.
enum class Type : uint8_t { automatic, integer, text, real, date, timestamp };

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
}  // namespace kind

/// Whether equal values in two columns could have different hashes, or different values the same.
bool hash_apart(Kinds a, Kinds b);
/// "integers", "text" and so on, for messages.
std::string describe_kinds(Kinds kinds);

}  // namespace synopsis::core
