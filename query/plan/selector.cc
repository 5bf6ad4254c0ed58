#include "query/plan/selector.h"

#include <fmt/core.h>
#include <algorithm>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

std::string bound_text(const Bound& bound, bool glob) {
  if (bound.variable) return bound.offset == 0 ? "$" + bound.name : fmt::format("${}{:+}", bound.name, bound.offset);
  const auto plain = [](char c) { return is_name_char(c) || c == '-'; };
  return glob || std::all_of(bound.name.begin(), bound.name.end(), plain) ? bound.name : enclose(bound.name, '\'');
}

std::string item_text(const SelectorItem& item) {
  using Kind = SelectorItem::Kind;
  if (item.kind == Kind::range) return bound_text(item.from, false) + ".." + bound_text(item.to, false);
  if (item.kind == Kind::name || item.kind == Kind::glob) return bound_text(item.from, item.kind == Kind::glob);
  return fmt::format("{}last {}", item.kind == Kind::last ? "" : "before ",
                     item.unit ? counted(item.count, unit_name(*item.unit)) : std::to_string(item.count));
}

}  // namespace

std::string to_text(const Selector& selector) {
  std::string text;
  for (const SelectorItem& item : selector) text += (text.empty() ? "" : ", ") + item_text(item);
  return text;
}

bool matches_glob(std::string_view glob, std::string_view name) {
  const auto next_character = [&](size_t at) {
    for (++at; at < name.size() && (name[at] & 0xC0) == 0x80;) ++at;
    return at;
  };
  size_t g = 0;
  size_t star = std::string_view::npos;
  size_t resume = 0;
  for (size_t n = 0; n < name.size();) {
    if (g < glob.size() && glob[g] == '*') {
      star = ++g;
      resume = n;
    } else if (g < glob.size() && (glob[g] == '?' || glob[g] == name[n])) {
      n = glob[g++] == '?' ? next_character(n) : n + 1;
    } else if (star != std::string_view::npos) {
      g = star;
      n = resume = next_character(resume);
    } else {
      return false;
    }
  }
  return glob.find_first_not_of('*', g) == std::string_view::npos;
}

}  // namespace synopsis::core
