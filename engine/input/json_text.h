#pragma once

// What is done to JSON as text, before it is parsed.

#include "engine/input/byte_stream.h"

namespace synopsis::core {

/// Starts the string that stands for a long number. JSON's own text cannot hold it unescaped, and nobody escapes it so.
inline constexpr std::string_view long_number_mark = "\x1F\x1E";

/// The line with each field's number that a double would round as a string after that mark. Empty if it has none.
std::string with_long_numbers_quoted(std::string_view line);

bool starts_json_array(std::string_view head);
/// One object a line, out of arrays of objects. An object keeps the line on which it starts if it starts one.
std::unique_ptr<ByteStream> array_to_lines(std::unique_ptr<ByteStream> array, const std::string& name);

}  // namespace synopsis::core
