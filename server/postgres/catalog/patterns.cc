#include "server/postgres/catalog/patterns.h"

#include <algorithm>
#include <set>

#include "engine/base/limits.h"

namespace synopsis::core::postgres::catalog {
namespace {

/// Reads the pattern once for all the places at which a match may stand, and gives those at which it may then stand.
class Matcher {
 public:
  using Places = std::set<size_t>;

  Matcher(std::string_view text, std::string_view pattern, const Budget& budget)
      : text_(text), pattern_(pattern), budget_(budget) {}

  Places alternatives(const Places& from, size_t depth) {
    if (depth > limits::expression_depth) fail(ErrorCode::over_limit, "the regular expression is nested too deep");
    Places all;
    do {
      Places here = from;
      while (at_ < pattern_.size() && pattern_[at_] != '|' && pattern_[at_] != ')') here = repeated(here, depth);
      all.merge(here);
    } while (accept('|'));
    require(depth == 0 ? at_ == pattern_.size() : accept(')'));
    return all;
  }

 private:
  void require(bool sound) const {
    if (!sound)
      fail(Topic::unsupported, ErrorCode::bad_input, "the regular expression {} is not supported", shown(pattern_));
  }
  bool accept(char symbol) { return at_ < pattern_.size() && pattern_[at_] == symbol && (++at_, true); }

  static std::string_view character_at(std::string_view text, size_t at) {
    size_t end = at + 1;
    while (end < text.size() && (text[end] & 0xC0) == 0x80) ++end;
    return text.substr(at, end - at);
  }
  std::string_view take_character() {
    if (accept('\\')) require(at_ < pattern_.size() && !is_letter(pattern_[at_]) && !is_digit(pattern_[at_]));
    require(at_ < pattern_.size());
    const std::string_view character = character_at(pattern_, at_);
    at_ += character.size();
    return character;
  }

  Places repeated(const Places& from, size_t depth) {
    const size_t start = at_;
    Places reached = one(from, depth);
    const bool optional = accept('?');
    const bool any = !optional && accept('*');
    if (any || (!optional && accept('+'))) {
      const size_t end = at_;
      for (Places fresh = reached; !fresh.empty();) {
        at_ = start;
        fresh = one(fresh, depth);
        std::erase_if(fresh, [&](size_t place) { return !reached.insert(place).second; });
      }
      at_ = end;
    }
    if (optional || any) reached.insert(from.begin(), from.end());
    return reached;
  }

  Places one(const Places& from, size_t depth) {
    budget_.check();
    if (accept('(')) return alternatives(from, depth + 1);
    if (const bool start = accept('^'); start || accept('$')) {
      const size_t place = start ? 0 : text_.size();
      return from.contains(place) ? Places{place} : Places();
    }
    require(std::string_view("*+?{").find(pattern_[at_]) == std::string_view::npos);
    std::vector<std::pair<std::string_view, std::string_view>> ranges;
    bool negated = accept('.');
    if (!negated && accept('[')) {
      for (negated = accept('^'); ranges.empty() || !accept(']');) {
        require(!pattern_.substr(at_).starts_with("[:"));
        const std::string_view first = take_character();
        ranges.emplace_back(first, !pattern_.substr(at_).starts_with("-]") && accept('-') ? take_character() : first);
      }
    } else if (!negated) {
      const std::string_view only = take_character();
      ranges.emplace_back(only, only);
    }
    Places next;
    for (const size_t place : from) {
      if (place == text_.size()) continue;
      const std::string_view character = character_at(text_, place);
      const auto holds = [&](const auto& range) { return range.first <= character && character <= range.second; };
      if (std::ranges::any_of(ranges, holds) != negated) next.insert(next.end(), place + character.size());
    }
    return next;
  }

  std::string_view text_;
  std::string_view pattern_;
  const Budget& budget_;
  size_t at_ = 0;
};

}  // namespace

bool matches(std::string_view text, std::string_view pattern, const Budget& budget) {
  if (std::max(text.size(), pattern.size()) > limits::greeting_bytes)
    fail(ErrorCode::over_limit, "a regular expression and its text may have at most {} bytes each",
         limits::greeting_bytes);
  Matcher::Places starts;
  for (size_t place = 0;
       place <= (pattern.starts_with('^') && pattern.find('|') == std::string_view::npos ? 0 : text.size()); ++place) {
    if (place == text.size() || (text[place] & 0xC0) != 0x80) starts.insert(starts.end(), place);
  }
  return !Matcher(text, pattern, budget).alternatives(starts, 0).empty();
}

}  // namespace synopsis::core::postgres::catalog
