#include "server/postgres/arrays.h"

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"

namespace synopsis::core::postgres {

void check_array_size(size_t elements) {
  if (elements > limits::answers) fail(ErrorCode::over_limit, "an array may have at most {} elements", limits::answers);
}

Datum array_of(std::span<const Datum> elements) {
  std::string out;
  for (const Datum& element : elements) {
    const std::string text = element.is_null() ? "NULL" : to_text(element);
    const bool bare = element.is_null() || (!text.empty() && fold(text) != "null" &&
                                            text.find_first_of("{},\"\\ \t\r\n") == std::string::npos);
    out += out.empty() ? "" : ",";
    out += bare ? "" : "\"";
    for (const char c : text) (c == '"' || c == '\\' ? out += '\\' : out) += c;
    out += bare ? "" : "\"";
    if (out.size() > limits::row_bytes)
      fail(ErrorCode::over_limit, "an array may be at most {} MiB long", limits::row_bytes >> 20);
  }
  return Datum::of_text("{" + out + "}");
}

std::vector<Datum> elements_of(const Datum& array) {
  std::vector<Datum> elements;
  if (array.is_null()) return elements;
  if (!array.text.starts_with('{') || !array.text.ends_with('}'))
    fail(Topic::value, ErrorCode::bad_input, "{} is not an array", shown(to_text(array)));
  std::string_view rest = trim(std::string_view(array.text).substr(1, array.text.size() - 2));
  while (!rest.empty()) {
    std::string text;
    const bool quoted = rest[0] == '"';
    size_t at = quoted ? 1 : 0;
    for (; at < rest.size() && rest[at] != (quoted ? '"' : ','); ++at)
      text += rest[at] == '\\' && at + 1 < rest.size() ? rest[++at] : rest[at];
    check_array_size(elements.size() + 1);
    elements.push_back(quoted                       ? Datum::of_text(std::move(text))
                       : fold(trim(text)) == "null" ? Datum()
                                                    : Datum::of_text(std::string(trim(text))));
    rest = trim(rest.substr(std::min(rest.find(',', at), rest.size() - 1) + 1));
  }
  return elements;
}

}  // namespace synopsis::core::postgres
