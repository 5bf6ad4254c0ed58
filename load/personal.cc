#include "load/personal.h"

#include <algorithm>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

constexpr std::string_view people =
    "user customer cust client person employee emp staff member patient student teacher actor author owner contact "
    "driver "
    "passenger visitor buyer seller manager player subscriber guest candidate applicant doctor sender recipient "
    "account "
    "lead rep agent assignee reporter donor voter holder cardholder ";
constexpr std::string_view kinds_of_name = "first last given family middle full maiden nick display sur fore real ";
constexpr std::string_view details =
    "firstname lastname fullname surname forename nickname displayname fname lname vorname nachname nom prenom "
    "apellido nombre "
    "address addr street password passwd pwd secret token salt dob bday birthday birthdate signature ";
constexpr std::string_view identifiers =
    "email mail phone telephone mobile tel fax msisdn ssn nhs sin nino passport iban ip ipaddress imei mac login "
    "username "
    "handle "
    "cookie creditcard pan vin plate license licence ";
constexpr std::string_view kinds_of_street =
    "street st str avenue ave road rd lane ln drive dr boulevard blvd way court place rue via calle ";
/// After one of the above, these make the column about it, and no longer the thing itself.
constexpr std::string_view aspects =
    "type kind status verified opt optin domain provider country city state region count model brand os category "
    "version "
    "channel flag valid ";
/// Only to notice a column of names, for which a tenth of its cells is enough.
constexpr std::string_view given_names =
    "aaron adam ahmed alex alexander alice ali amanda amy ana andrea andrew angela anna anne anthony antonio ashley "
    "barbara "
    "ben benjamin betty bob brian carlos carol catherine charles chen chris christopher daniel david deborah diana "
    "donald "
    "donna dorothy edward elena elizabeth emily emma eric eva fatima francesco frank gary george giovanni grace hannah "
    "hans "
    "helen henry ivan jack jacob james jan jane jason jean jeffrey jennifer jessica john jonathan jose joseph joshua "
    "juan "
    "julia karen kate kenneth kevin kimberly laura li linda lisa luca lucas luis marco margaret maria marie mark "
    "martin mary "
    "matthew melissa michael michelle mike mohammed muhammad nancy nicholas nicole noah olga oliver olivia patricia "
    "patrick "
    "paul pedro peter pierre priya rachel rahul rebecca richard robert ronald ruth ryan sam samuel sandra sara sarah "
    "scott "
    "sharon sofia sophie stephanie stephen steven susan thomas timothy tom wei william yuki ";

constexpr double named_share = 0.1;
constexpr double most_cells = 0.5;
constexpr double prose_blanks = 4;
constexpr double prose_bytes = 80;

size_t count_of(std::string_view cell, std::string_view characters) {
  return std::ranges::count_if(cell, [&](char c) { return characters.find(c) != std::string_view::npos; });
}

bool passes_luhn(std::string_view cell) {
  int sum = 0;
  auto after = std::ranges::count_if(cell, is_digit);
  for (const char digit : cell) {
    if (!is_digit(digit)) continue;
    const int value = (digit - '0') * (--after % 2 == 0 ? 1 : 2);
    sum += value / 10 + value % 10;
  }
  return sum % 10 == 0;
}

bool is_identifier(std::string_view cell) {
  const size_t at = std::min(cell.find('@'), cell.find("%40"));
  if (at != std::string_view::npos && at > 0) return cell.find('.', at) != std::string_view::npos;
  const size_t digits = count_of(cell, "0123456789");
  const size_t colons = count_of(cell, ":");
  if (count_of(cell, ".") == 3 && colons <= 1 && digits + colons + 3 == cell.size()) return true;
  if (colons > 2 && count_of(cell, "0123456789abcdefABCDEF") + colons == cell.size()) return true;
  if (cell.size() >= 15 && is_letter(cell[0]) && is_letter(cell[1]) && is_digit(cell[2]) && is_digit(cell[3]) &&
      digits >= 12)
    return true;
  if (digits + count_of(cell, "+-() ") < cell.size()) return false;
  if (digits >= 13 && digits <= 19 && passes_luhn(cell)) return true;
  return digits >= 9 && digits <= 15 && (cell[0] == '+' || cell.size() >= digits + 2);
}

bool is_street(std::string_view cell) {
  if (!std::ranges::any_of(cell, is_digit)) return false;
  const std::string lower = fold(cell) + " ";
  for (size_t start = 0, end = 0; (end = lower.find_first_of(" ,.", start)) != std::string::npos; start = end + 1) {
    const std::string word = lower.substr(start, end - start);
    if (!word.empty() && (is_among(word, kinds_of_street) || word.ends_with("strasse") || word.ends_with("straße")))
      return true;
  }
  return false;
}

bool has_any(const Words& words, std::string_view list) {
  for (size_t i = 0; i < words.size(); ++i) {
    const bool found = is_among(words[i], list) || (i + 1 < words.size() && is_among(words[i] + words[i + 1], list));
    if (found && !is_among(words.back(), aspects) && !is_among(words[0], "is has ")) return true;
  }
  return false;
}

}  // namespace

void TextShapes::count(std::string_view cell) {
  ++cells;
  bytes += cell.size();
  const size_t own_blanks = count_of(cell, " ");
  blanks += own_blanks;
  identifiers += is_identifier(cell) ? 1 : 0;
  dialled += cell.starts_with('+') && is_identifier(cell) ? 1 : 0;
  streets += own_blanks > 0 && is_street(cell) ? 1 : 0;
  tokens += cell.size() >= 16 && count_of(cell, "0123456789abcdefABCDEF-") == cell.size() &&
                    count_of(cell, "abcdefABCDEF") > 0
                ? 1
                : 0;
  if (own_blanks > 3 || std::ranges::any_of(cell, is_digit)) return;
  const size_t comma = cell.find(", ");
  const std::string_view first = comma == std::string_view::npos ? cell : cell.substr(comma + 2);
  names += is_among(fold(first.substr(0, first.find_first_of(" ._"))), given_names) ? 1 : 0;
  const auto lower = [](char c) { return c >= 'a' && c <= 'z'; };
  name_like += own_blanks > 0 && !lower(cell[0]) && cell.back() != ' ' && !lower(cell[cell.rfind(' ') + 1]) ? 1 : 0;
}

void TextShapes::add(const TextShapes& other) {
  for (uint64_t TextShapes::*count :
       {&TextShapes::cells, &TextShapes::bytes, &TextShapes::blanks, &TextShapes::names, &TextShapes::name_like,
        &TextShapes::identifiers, &TextShapes::dialled, &TextShapes::streets, &TextShapes::tokens})
    this->*count += other.*count;
}

bool TextShapes::is_prose() const { return share(blanks) >= prose_blanks || share(bytes) >= prose_bytes; }

bool is_person(const Words& entity) { return !entity.empty() && is_among(entity.back(), people); }

Personal personal(const ColumnName& name, const Words& entity, const TextShapes& shapes, bool is_text) {
  const Words& words = name.words;
  const bool numbered = name.id && !words.empty() &&
                        is_among(words.back(), "card tax national social security insurance bank device account acct ");
  if (numbered || (has_any(words, identifiers) && !name.is_measure()) ||
      shapes.share(shapes.identifiers) > (is_text ? named_share : most_cells))
    return Personal::identifier;
  if (name.id)
    return is_person(words.empty() ? entity : words) || shapes.share(shapes.tokens) > most_cells ? Personal::identifier
                                                                                                 : Personal::no;
  if (has_any(words, "birth born ") && !is_among(words.back(), "year country city ")) return Personal::detail;
  if (has_any(words, details) && !name.is_measure()) return Personal::detail;
  if (is_person(words) || shapes.share(shapes.tokens) > most_cells) return Personal::identifier;
  if (!is_text) return Personal::no;
  if (shapes.share(shapes.streets) > named_share) return Personal::detail;
  if (!words.empty() && words.back() == "name") {
    const Words owner(words.begin(), words.end() - 1);
    if (is_person(owner.empty() ? entity : owner) || (!owner.empty() && is_among(owner.back(), kinds_of_name)))
      return Personal::detail;
  }
  const bool by_someone = !words.empty() && words.back() == "by" && shapes.share(shapes.name_like) > most_cells;
  return by_someone || shapes.share(shapes.names) >= named_share ? Personal::detail : Personal::no;
}

}  // namespace synopsis::core
