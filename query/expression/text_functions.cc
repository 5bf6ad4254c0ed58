#include "query/expression/text_functions.h"

#include <clocale>
#include <cwctype>

#include "engine/base/limits.h"
#include "query/expression/functions.h"

namespace synopsis::core {
namespace {

/// The bytes of the UTF-8 character that starts `text`.
size_t character_bytes(std::string_view text) {
  size_t length = 1;
  while (length < text.size() && (text[length] & 0xC0) == 0x80) ++length;
  return length;
}

/// The offset after so many characters, or the text's size.
size_t offset_of(std::string_view text, int64_t characters) {
  size_t at = 0;
  for (; characters > 0 && at < text.size(); --characters) at += character_bytes(text.substr(at));
  return at;
}

int64_t length_of(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xC0) != 0x80; });
}

void append_character(wint_t point, std::string& out) {
  const int following = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  out += static_cast<char>(following == 0 ? point : 0xFF80U >> following | point >> (6 * following));
  for (int i = following - 1; i >= 0; --i) out += static_cast<char>(0x80 | (point >> (6 * i) & 0x3F));
}

std::string map_case(std::string_view text, bool upper) {
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::string out;
  for (size_t length = 0; !text.empty(); text.remove_prefix(length)) {
    length = character_bytes(text);
    if (length == 1 || length > 4) {
      out += text.substr(0, length);
      if (is_letter(out.back())) out.back() = static_cast<char>(upper ? out.back() & ~0x20 : out.back() | 0x20);
      continue;
    }
    if (unicode == nullptr) fail(ErrorCode::io, "the case of letters beyond ASCII needs the system's locale C.UTF-8");
    wint_t point = static_cast<unsigned char>(text[0]) & 0x7FU >> length;
    for (size_t i = 1; i < length; ++i) point = point << 6 | (text[i] & 0x3FU);
    append_character(upper ? towupper_l(point, unicode) : towlower_l(point, unicode), out);
  }
  return out;
}

void check_length(size_t bytes) {
  if (bytes > limits::row_bytes)
    fail(ErrorCode::over_limit, "a text may be at most {} MiB long", limits::row_bytes >> 20);
}

/// A count or a position. No text is as long as the limit here, and sums of two such cannot overflow.
int64_t count_of(const Datum& datum) { return static_cast<int64_t>(std::clamp(datum.number(), -0x1p52, 0x1p52)); }

Datum concatenate(Arguments in) {
  check_length(in[0].text.size() + in[1].text.size());
  return Datum::of_text(in[0].text + in[1].text);
}

Datum substring(Arguments in) {
  const std::string_view text = in[0].text;
  if (in.size() > 2 && count_of(in[2]) < 0) fail(ErrorCode::bad_input, "a substring cannot have a negative length");
  const size_t start = offset_of(text, count_of(in[1]) - 1);
  const size_t end = in.size() > 2 ? offset_of(text, count_of(in[1]) - 1 + count_of(in[2])) : text.size();
  return Datum::of_text(std::string(text.substr(start, end - start)));
}

Datum left_part(Arguments in) {
  const int64_t count = count_of(in[1]);
  return Datum::of_text(in[0].text.substr(0, offset_of(in[0].text, count < 0 ? length_of(in[0].text) + count : count)));
}

Datum right_part(Arguments in) {
  const int64_t count = count_of(in[1]);
  return Datum::of_text(in[0].text.substr(offset_of(in[0].text, count < 0 ? -count : length_of(in[0].text) - count)));
}

template <bool leading, bool trailing>
Datum trimmed(Arguments in) {
  std::string_view text = in[0].text;
  const std::string_view unwanted = in.size() > 1 ? std::string_view(in[1].text) : " ";
  const auto is_unwanted = [&](std::string_view character) {
    return unwanted.find(character) != std::string_view::npos;
  };
  while (leading && !text.empty() && is_unwanted(text.substr(0, character_bytes(text))))
    text.remove_prefix(character_bytes(text));
  size_t end = trailing ? 0 : text.size();
  for (size_t at = end; at < text.size();) {
    const std::string_view character = text.substr(at, character_bytes(text.substr(at)));
    at += character.size();
    if (!is_unwanted(character)) end = at;
  }
  return Datum::of_text(std::string(text.substr(0, end)));
}

/// memmem takes linear time, unlike std::string_view::find.
std::vector<std::string_view> split(std::string_view text, std::string_view separator) {
  std::vector<std::string_view> parts;
  while (!separator.empty()) {
    const void* const found = memmem(text.data(), text.size(), separator.data(), separator.size());
    if (found == nullptr) break;
    text.remove_prefix(parts.emplace_back(text.data(), static_cast<const char*>(found)).size() + separator.size());
  }
  parts.push_back(text);
  return parts;
}

Datum split_part(Arguments in) {
  const std::vector<std::string_view> parts = split(in[0].text, in[1].text);
  const int64_t position = count_of(in[2]);
  if (position == 0) fail(ErrorCode::bad_input, "split_part counts its parts from 1");
  const int64_t index = position > 0 ? position - 1 : std::ssize(parts) + position;
  return Datum::of_text(index >= 0 && index < std::ssize(parts) ? std::string(parts[index]) : "");
}

Datum position_of(Arguments in) {
  const std::vector<std::string_view> parts = split(in[0].text, in[1].text);
  return Datum::of_integer(in[1].text.empty() ? 1 : parts.size() > 1 ? length_of(parts[0]) + 1 : 0);
}

Datum replaced(Arguments in) {
  const std::vector<std::string_view> parts = split(in[0].text, in[1].text);
  check_length(in[0].text.size() + (parts.size() - 1) * (in[2].text.size() - in[1].text.size()));
  std::string out(parts[0]);
  for (size_t i = 1; i < parts.size(); ++i) out.append(in[2].text).append(parts[i]);
  return Datum::of_text(std::move(out));
}

}  // namespace

std::string lower_case(std::string_view text) { return map_case(text, false); }

// Only the latest % is ever gone back to: whatever an earlier one could take more of, this one can take instead.
bool like(std::string_view text, std::string_view pattern, std::string_view escape, const Budget& budget) {
  constexpr size_t steps_between_checks = size_t{1} << 20;
  std::optional<std::pair<std::string_view, std::string_view>> retry;
  for (size_t steps = 1; !text.empty() || !pattern.empty(); ++steps) {
    if (steps % steps_between_checks == 0) budget.check();
    const bool escaped = !escape.empty() && pattern.starts_with(escape);
    if (escaped) pattern.remove_prefix(escape.size());
    if (escaped && pattern.empty()) fail(ErrorCode::bad_input, "a LIKE pattern must not end with its escape character");
    const std::string_view wanted = pattern.substr(0, character_bytes(pattern));
    if (!escaped && wanted == "%") {
      pattern.remove_prefix(1);
      retry = {text, pattern};
    } else if (!text.empty() && !wanted.empty() && ((!escaped && wanted == "_") || text.starts_with(wanted))) {
      text.remove_prefix(character_bytes(text));
      pattern.remove_prefix(wanted.size());
    } else if (retry && !retry->first.empty()) {
      retry->first.remove_prefix(character_bytes(retry->first));
      std::tie(text, pattern) = *retry;
    } else {
      return false;
    }
  }
  return true;
}

std::vector<Function> text_functions() {
  constexpr ValueType text = ValueType::text;
  constexpr ValueType integer = ValueType::integer;
  return {{"||", text, {text, text}, concatenate},
          {"lower", text, {text}, [](Arguments in) { return Datum::of_text(map_case(in[0].text, false)); }},
          {"upper", text, {text}, [](Arguments in) { return Datum::of_text(map_case(in[0].text, true)); }},
          {"length", integer, {text}, [](Arguments in) { return Datum::of_integer(length_of(in[0].text)); }},
          {"trim", text, {text}, trimmed<true, true>},
          {"trim", text, {text, text}, trimmed<true, true>},
          {"ltrim", text, {text}, trimmed<true, false>},
          {"ltrim", text, {text, text}, trimmed<true, false>},
          {"rtrim", text, {text}, trimmed<false, true>},
          {"rtrim", text, {text, text}, trimmed<false, true>},
          {"strpos", integer, {text, text}, position_of},
          {"substring", text, {text, integer}, substring},
          {"substring", text, {text, integer, integer}, substring},
          {"left", text, {text, integer}, left_part},
          {"right", text, {text, integer}, right_part},
          {"split_part", text, {text, text, integer}, split_part},
          {"replace", text, {text, text, text}, replaced}};
}

}  // namespace synopsis::core
