#include "engine/values/lists.h"

#include <fmt/core.h>
#include <simdjson.h>
#include <optional>

#include "engine/base/text.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

/// The length of the element that starts `text`: up to a comma outside quotes and brackets.
size_t element_length(std::string_view text) {
  int depth = 0;
  char quote = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quote != 0) {
      i += c == '\\' ? 1 : 0;
      if (c == quote) quote = 0;
    } else if (c == '"' || (c == '\'' && trim(text.substr(0, i)).empty())) {
      quote = c;
    } else if (c == ',' && depth == 0) {
      return i;
    } else {
      depth += c == '[' || c == '{' ? 1 : c == ']' || c == '}' ? -1 : 0;
    }
  }
  return text.size();
}

std::string unquoted(std::string_view quoted) {
  const std::string_view inner = quoted.substr(1, quoted.size() - 2);
  if (inner.find('\\') == std::string_view::npos) return std::string(inner);
  simdjson::dom::parser parser;
  if (std::string_view text; parser.parse(quoted.data(), quoted.size()).get(text) == simdjson::SUCCESS)
    return std::string(text);
  std::string text;
  for (size_t i = 0; i < inner.size(); ++i) text += inner[i] == '\\' && i + 1 < inner.size() ? inner[++i] : inner[i];
  return text;
}

std::string element_text(std::string_view token, bool json) {
  if (token.size() >= 2 && (token[0] == '"' || token[0] == '\'') && token.back() == token[0]) return unquoted(token);
  if (token == "null" || token == "NULL" || token == "None") return "";
  const bool code = token.size() > 1 && token[0] == '0' && is_digit(token[1]);
  return json && !code && !token.empty() && is_digit(token.back()) && plain_real(token) ? json_number_text(token)
                                                                                        : std::string(token);
}

}  // namespace

std::vector<std::string> list_elements(std::string_view cell) {
  const bool json = cell.starts_with('[') && cell.ends_with(']');
  if (!json && !(cell.starts_with('{') && cell.ends_with('}'))) return {std::string(cell)};
  std::vector<std::string> elements;
  for (std::string_view rest = cell.substr(1, cell.size() - 2); !rest.empty();) {
    const size_t length = element_length(rest);
    std::string_view token = rest.substr(0, length);
    while (!token.empty() && is_space(token[0])) token.remove_prefix(1);
    while (!token.empty() && is_space(token.back())) token.remove_suffix(1);
    if (std::string text = element_text(token, json); !text.empty() && text != "\\N")
      elements.push_back(std::move(text));
    rest.remove_prefix(std::min(length + 1, rest.size()));
  }
  return elements;
}

void append_element(std::string_view element, std::string& array) {
  if (!array.ends_with('[')) array += ',';
  array += '"';
  for (const char c : element) {
    if (static_cast<unsigned char>(c) < ' ') {
      array += fmt::format("\\u{:04x}", static_cast<int>(c));
      continue;
    }
    if (c == '"' || c == '\\') array += '\\';
    array += c;
  }
  array += '"';
}

std::string json_number_text(std::string_view token) {
  if (const auto integer = auto_integer(token)) return std::to_string(*integer);
  const std::optional<double> real = exact_digits(token).empty() ? plain_real(token) : std::nullopt;
  return real ? plain_number_text(*real) : std::string(without_padding(token));
}

}  // namespace synopsis::core
