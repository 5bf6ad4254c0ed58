#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "synopsis/text.h"

namespace synopsis::core {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
inline bool is_space(char c) { return is_blank(c) || c == '\n' || c == '\r'; }
/// A character of an unquoted name in the language; any non-ASCII letter is one.
inline bool is_name_char(char c) {
  return is_letter(c) || is_digit(c) || c == '_' || static_cast<unsigned char>(c) >= 0x80;
}

/// Lower case for ASCII and for the Latin-1, Greek and Cyrillic alphabets: the form in which names are compared.
std::string fold(std::string_view text);
bool same_name(std::string_view a, std::string_view b);
std::string_view trim(std::string_view text);

/// The offset of the first byte that is not valid UTF-8, or npos.
size_t find_invalid_utf8(std::string_view text);

/// Printable, shortened if long, and in double quotes: how users' text appears in a message.
std::string shown(std::string_view text);
/// `text` between two `mark`s, with those inside it doubled.
std::string enclose(std::string_view text, char mark);

std::string join(std::span<const std::string> parts, std::string_view separator);
/// The first few names, and how many more there are.
std::string some_of(std::span<const std::string> names);
/// "1 row", "2 rows".
std::string counted(uint64_t count, std::string_view noun);

/// "; did you mean ...?" with the nearest candidate, or nothing if there are none.
std::string suggestion(std::string_view name, std::span<const std::string> candidates);

/// Refuses a name that is empty, too long, not UTF-8 or holds a NUL. `what` is "table", "column" and so on.
void check_name(std::string_view what, std::string_view name);

}  // namespace synopsis::core
