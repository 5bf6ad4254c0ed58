#include "engine/base/text.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/limits.h"

namespace synopsis::core {
namespace {

/// The length of the valid UTF-8 sequence that starts `text`, or 0.
size_t sequence_length(std::string_view text) {
  const auto byte = [&](size_t i) { return i < text.size() ? static_cast<unsigned char>(text[i]) : 0U; };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  const unsigned lowest = lead == 0xE0 ? 0xA0 : lead == 0xF0 ? 0x90 : 0x80;
  const unsigned highest = lead == 0xED ? 0x9F : lead == 0xF4 ? 0x8F : 0xBF;
  if (byte(1) < lowest || byte(1) > highest) return 0;
  for (size_t i = 2; i < length; ++i) {
    if ((byte(i) & 0xC0) != 0x80) return 0;
  }
  return length;
}

unsigned lower_two_byte(unsigned point) {
  const bool latin = point >= 0xC0 && point <= 0xDE && point != 0xD7;
  const bool greek = point >= 0x391 && point <= 0x3AB && point != 0x3A2;
  if (latin || greek || (point >= 0x410 && point <= 0x42F)) return point + 0x20;
  return point >= 0x400 && point <= 0x40F ? point + 0x50 : point;
}

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char from : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 0; j < b.size(); ++j) {
      const size_t best = std::min({row[j] + 1, row[j + 1] + 1, diagonal + (from == b[j] ? 0 : 1)});
      diagonal = row[j + 1];
      row[j + 1] = best;
    }
  }
  return row.back();
}

}  // namespace

std::string fold(std::string_view text) {
  std::string out(text);
  for (size_t i = 0; i < out.size(); ++i) {
    if (out[i] >= 'A' && out[i] <= 'Z') {
      out[i] = static_cast<char>(out[i] - 'A' + 'a');
    } else if (sequence_length(text.substr(i)) == 2) {
      const unsigned point = lower_two_byte((out[i] & 0x1FU) << 6 | (out[i + 1] & 0x3FU));
      out[i] = static_cast<char>(0xC0 | point >> 6);
      out[++i] = static_cast<char>(0x80 | (point & 0x3F));
    }
  }
  return out;
}

bool same_name(std::string_view a, std::string_view b) { return a.size() == b.size() && fold(a) == fold(b); }

std::string_view trim(std::string_view text) {
  while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
  return text;
}

size_t find_invalid_utf8(std::string_view text) {
  for (size_t i = 0; i < text.size();) {
    const size_t length = sequence_length(text.substr(i));
    if (length == 0) return i;
    i += length;
  }
  return std::string_view::npos;
}

std::string shown(std::string_view text) {
  constexpr size_t longest = 120;
  if (text.size() <= longest) return '"' + printable(text) + '"';
  size_t cut = longest;
  while (cut > longest - 3 && (text[cut] & 0xC0) == 0x80) --cut;
  return '"' + printable(text.substr(0, cut)) + "...\"";
}

std::string enclose(std::string_view text, char mark) {
  std::string out(1, mark);
  for (const char c : text) out.append(c == mark ? 2 : 1, c);
  return out + mark;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string out;
  for (size_t i = 0; i < parts.size(); ++i) out.append(i == 0 ? "" : separator).append(parts[i]);
  return out;
}

std::string some_of(std::span<const std::string> names) {
  constexpr size_t most = 8;
  std::string out = printable(join(names.first(std::min(most, names.size())), ", "));
  return names.size() > most ? fmt::format("{} and {} more", out, names.size() - most) : out;
}

std::string counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string suggestion(std::string_view name, std::span<const std::string> candidates) {
  const std::string folded = fold(name.substr(0, limits::name_bytes));
  const std::string* nearest = nullptr;
  size_t least = SIZE_MAX;
  for (const std::string& candidate : candidates) {
    const size_t distance = edit_distance(folded, fold(candidate));
    if (distance < least) {
      least = distance;
      nearest = &candidate;
    }
  }
  return nearest == nullptr ? "" : phrase("; did you mean {}?", shown(*nearest));
}

void check_name(std::string_view what, std::string_view name) {
  if (name.empty()) fail(ErrorCode::bad_input, "a {} name cannot be empty", what);
  if (name.size() > limits::name_bytes) {
    fail(ErrorCode::over_limit, "the {} name {} is longer than {} bytes", what, shown(name), limits::name_bytes);
  }
  if (name.find('\0') != std::string_view::npos || find_invalid_utf8(name) != std::string_view::npos) {
    fail(ErrorCode::bad_input, "the {} name {} is not UTF-8 text", what, shown(name));
  }
}

}  // namespace synopsis::core

namespace synopsis {

std::string printable(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const size_t length = core::sequence_length(text);
    const bool c1_control = length == 2 && lead == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
    const bool escaped = length == 0 || lead < 0x20 || lead == 0x7F || c1_control;
    out += escaped ? fmt::format("\\x{:02x}", lead) : std::string(text.substr(0, length));
    text.remove_prefix(escaped ? 1 : length);
  }
  return out;
}

std::string quote_name(std::string_view name) {
  const bool bare = !name.empty() && !core::is_digit(name[0]) &&
                    std::all_of(name.begin(), name.end(), core::is_name_char) &&
                    name.find("\u00A0") == std::string_view::npos;
  return bare ? std::string(name) : core::enclose(name, '"');
}

std::string quote_partition(std::string_view name) { return core::enclose(name, '\''); }

std::string readable_bytes(double bytes) {
  static constexpr std::array units = {"B", "kB", "MB", "GB", "TB"};
  size_t unit = 0;
  for (; bytes >= 1000 && unit + 1 < units.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.{}f} {}", bytes, unit == 0 ? 0 : 1, units[unit]);
}

}  // namespace synopsis
