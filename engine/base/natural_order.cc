#include "engine/base/natural_order.h"

#include <algorithm>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

// Separators sort before numbers and numbers before letters, so all that continues a name after a separator follows
// it at once. Letters stand for themselves.
constexpr char end_mark = 1;
constexpr char separator_mark = 2;
constexpr char number_mark = 3;

std::string tokens(std::string_view name, std::string& zeros) {
  std::string key;
  for (size_t i = 0; i < name.size();) {
    if (!is_digit(name[i])) {
      if (!is_letter(name[i]) && static_cast<unsigned char>(name[i]) < 0x80) key += separator_mark;
      key += name[i++];
      continue;
    }
    const size_t start = i;
    while (i < name.size() && name[i] == '0') ++i;
    const size_t digits = i;
    while (i < name.size() && is_digit(name[i])) ++i;
    zeros += static_cast<char>(std::min<size_t>(digits - start, 255));
    key += number_mark;
    key += static_cast<char>(std::min<size_t>(i - digits, 255));
    key += name.substr(digits, i - digits);
  }
  return key;
}

}  // namespace

std::string natural_key(std::string_view name) {
  std::string zeros;
  std::string key = tokens(name, zeros);
  return key + end_mark + zeros;
}

std::string range_start(std::string_view first) {
  std::string zeros;
  return tokens(first, zeros);
}

std::string range_stop(std::string_view last) { return range_start(last) + number_mark; }

}  // namespace synopsis::core
