#include "engine/base/phrase.h"

#include <algorithm>

namespace synopsis::core {
namespace {

constexpr char option_start = '\x01';
constexpr char option_end = '\x02';

std::string as_field(std::string_view option, std::string_view value) {
  if (option == "replace" || option == "append") return fmt::format("if_exists = IfExists::{}", option);
  if (option == "header") return "header = true";
  if (option == "null") return fmt::format("nulls = {{\"{}\"}}", value);
  const std::string_view field = option == "filter" ? "filters" : option == "max_frame_mb" ? "max_frame_bytes" : option;
  return value.empty() ? fmt::format("the option {}", field) : fmt::format("{} = \"{}\"", field, value);
}

}  // namespace

std::string marked(std::string_view text) {
  std::string out(text);
  bool inside = false;
  for (char& c : out) {
    if (c != '`') continue;
    c = inside ? option_end : option_start;
    inside = !inside;
  }
  if (const size_t hint = out.find("; "); hint != std::string::npos) out.replace(hint, 2, 1, hint_mark);
  return out;
}

std::string worded(std::string_view text, const Wording& wording) {
  std::string out;
  for (size_t at = 0; at < text.size(); ++at) {
    const size_t end = text[at] == option_start ? text.find(option_end, at) : std::string_view::npos;
    if (end == std::string_view::npos) {
      out += text[at] == hint_mark ? std::string_view("; ") : text.substr(at, 1);
      continue;
    }
    const std::string_view mention = text.substr(at + 1, end - at - 1);
    const std::string_view option = mention.substr(0, mention.find('='));
    const std::string_view value = mention.substr(std::min(option.size() + 1, mention.size()));
    out += wording ? wording(option, value) : as_field(option, value);
    at = end;
  }
  return out;
}

std::string to_text(const Place& place) {
  if (place.line == 0) return place.name;
  if (place.column > 0)
    return fmt::format("{}{}line {}, column {}", place.name, place.name.empty() ? "" : ": ", place.line, place.column);
  return place.name.empty() ? fmt::format("row {}", place.line) : fmt::format("{}:{}", place.name, place.line);
}

}  // namespace synopsis::core
