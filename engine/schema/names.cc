#include "engine/schema/names.h"

#include <algorithm>
#include <array>
#include <utility>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr std::string_view id_words = "id key sk fk pk ref uuid guid no nr num code ";
/// Words that end in id or key, and are no names of keys.
constexpr std::string_view plain_words =
    "paid unpaid prepaid valid invalid void grid android bid acid fluid liquid solid rapid humid hybrid lipid mid "
    "avoid "
    "covid monkey turkey hockey jockey whiskey ";
constexpr std::string_view measures =
    "count cnt qty quantity amount total sum price cost rate size length width height weight score rank rating age "
    "year "
    "month week day hour minute second duration delay distance time date view vote point percent level balance seat "
    "speed priority position index ";
constexpr std::string_view roles =
    "user customer client account member visitor person owner author creator manager parent sender receiver recipient "
    "buyer seller employee patient student player driver session order item product sku store shop src dst source "
    "target "
    "from to by node ";
/// The fewest letters that stand for a longer word, as cust does.
constexpr size_t shortest_abbreviation = 3;

bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }

std::string singular(std::string word) {
  if (word.size() <= 2 || word.ends_with("ss") || word.ends_with("us")) return word;
  if (word == "people") return "person";
  if (word == "movies") return "movie";
  if (word.ends_with("ies") && word.size() > 4) return word.substr(0, word.size() - 3) + "y";
  for (const std::string_view end : {"sses", "uses", "xes", "ches", "shes"}) {
    if (word.ends_with(end) && !word.ends_with("ouses")) return word.substr(0, word.size() - 2);
  }
  if (word.ends_with('s')) word.pop_back();
  return word;
}

/// As in orderkey and userid.
void split_id(Words& words) {
  const std::string last = words.back();
  for (const std::string_view end : {"id", "key", "num"}) {
    if (!last.ends_with(end) || last.size() < end.size() + 3 || is_among(last, plain_words)) continue;
    words.back() = singular(last.substr(0, last.size() - end.size()));
    return void(words.emplace_back(end));
  }
}

std::string joined(std::span<const std::string> words) { return join(words, ""); }

/// In lower case and in the singular: "OwnerUserIds" and "owner_user_ids" are owner, user and id.
Words words_of(std::string_view name) {
  Words words;
  std::string word;
  const auto finish = [&] {
    if (!word.empty()) words.push_back(singular(fold(std::exchange(word, ""))));
  };
  for (size_t i = 0; i < name.size(); ++i) {
    const bool letter = is_name_char(name[i]) && name[i] != '_' && !is_digit(name[i]);
    const bool starts_word =
        is_upper(name[i]) && i > 0 &&
        (!is_upper(name[i - 1]) || (i + 2 < name.size() && is_letter(name[i + 1]) && !is_upper(name[i + 1])));
    if (!letter || starts_word) finish();
    if (letter) word += name[i];
  }
  finish();
  return words;
}

}  // namespace

bool is_among(std::string_view word, std::string_view list) {
  for (size_t end = 0; (end = list.find(' ')) != std::string_view::npos; list.remove_prefix(end + 1)) {
    if (list.substr(0, end) == word) return true;
  }
  return false;
}

std::vector<ColumnName> names_of(std::span<const std::string> columns) {
  std::vector<ColumnName> names;
  for (const std::string& column : columns) names.push_back({words_of(column)});
  const auto has_prefix = [&](const ColumnName& name) {
    return name.words.size() > 1 && name.words[0].size() <= 3 && name.words[0] == names[0].words[0];
  };
  const bool prefixed = names.size() > 1 && std::ranges::all_of(names, has_prefix);
  for (ColumnName& name : names) {
    Words& words = name.words;
    if (prefixed) words.erase(words.begin());
    if (words.empty()) continue;
    split_id(words);
    if (words.size() > 1 && is_among(words[0], "id fk ")) std::rotate(words.begin(), words.begin() + 1, words.end());
    name.id = is_among(words.back(), id_words);
    if (name.id) words.pop_back();
  }
  return names;
}

bool ColumnName::is_measure() const {
  if (id || words.empty()) return false;
  return is_among(words.back(), measures) || is_among(words[0], "n num number total avg min max ") ||
         std::ranges::any_of(std::array{"qty", "count", "price", "cost", "number"},
                             [&](const char* end) { return words.back().ends_with(end); });
}

bool ColumnName::is_role() const { return !words.empty() && !is_measure() && is_among(words.back(), roles); }

bool ColumnName::names(const Words& entity) const {
  const std::string whole = joined(entity);
  for (size_t first = 0; first < words.size() && !whole.empty(); ++first) {
    const std::string own = joined(std::span(words).subspan(first));
    const bool abbreviates = id && entity.size() == 1 && own.size() >= shortest_abbreviation && whole.starts_with(own);
    if (own == whole || abbreviates) return true;
  }
  return false;
}

Words entity_of(std::string_view table) {
  Words words = words_of(table.substr(table.rfind('.') + 1));
  Words kept = words;
  std::erase_if(kept,
                [](const std::string& word) { return is_among(word, "dim fact fct tbl stg raw t d dataset table "); });
  return kept.empty() ? words : kept;
}

}  // namespace synopsis::core
