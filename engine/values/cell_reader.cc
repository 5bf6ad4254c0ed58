#include "engine/values/cell_reader.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/base/phrase.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"

namespace synopsis::core {
namespace {

using State = Meaning::State;

/// False and true in turn.
constexpr std::array<std::string_view, 12> truth_words = {"false", "true", "f",   "t",  "no", "yes",
                                                          "n",     "y",    "off", "on", "0",  "1"};

/// An amount without its currency sign, which may stand before it, after its minus, or after it.
std::string without_currency(std::string_view text) {
  for (const std::string_view sign : {"$", "\u20AC", "\u00A3", "\u00A5", "\u20B9"}) {
    const size_t at = text.find(sign);
    if (at == std::string_view::npos || (at > (text[0] == '-' ? 1U : 0U) && at + sign.size() < text.size())) continue;
    std::string_view before = text.substr(0, at);
    if (before.ends_with("\u00A0")) before.remove_suffix(2);
    return std::string(trim(before)) + std::string(trim(text.substr(at + sign.size())));
  }
  return std::string(text);
}

std::optional<Literal> number_by(NumberReader& reader, std::string_view text) {
  return reader.real(text) ? plain_number(reader.plain()) : std::nullopt;
}

/// Of the two readings of a cell, either of which may have failed.
Meaning either(const std::optional<Literal>& first, const std::optional<Literal>& second) {
  if (first && second) return {State::ambiguous, *first, *second};
  return first || second ? Meaning{State::doubtful, first ? *first : *second} : Meaning();
}

}  // namespace

bool is_null_word(std::string_view cell) {
  static constexpr std::array<std::string_view, 10> words = {"null", "na",   "n/a",  "nan", "none",
                                                             "nil",  "#n/a", "<na>", "-",   "?"};
  return cell.size() <= 4 && !cell.empty() && !is_digit(cell[0]) && std::ranges::find(words, fold(cell)) != words.end();
}

std::optional<bool> boolean_word(std::string_view cell) {
  cell = trim(cell);
  const auto* const word =
      cell.size() > truth_words[0].size() ? truth_words.end() : std::ranges::find(truth_words, fold(cell));
  return word == truth_words.end() ? std::nullopt : std::optional((word - truth_words.begin()) % 2 == 1);
}

std::vector<std::string_view> boolean_words(bool value) {
  std::vector<std::string_view> words;
  for (size_t i = value ? 1 : 0; i < truth_words.size(); i += 2) words.push_back(truth_words[i]);
  return words;
}

bool is_code(std::string_view cell) { return cell.size() > 1 && cell[0] == '0' && std::ranges::all_of(cell, is_digit); }

Meaning CellReader::number(std::string_view text) {
  const bool bare = !text.empty() && is_digit(text.front()) && is_digit(text.back());
  if (const auto number = bare ? number_by(numbers_, text) : std::nullopt) return {State::read, *number};
  const std::string amount = without_currency(trim(text));
  if (const auto number = bare ? std::nullopt : number_by(numbers_, amount)) return {State::read, *number};
  NumberReader point('.');
  NumberReader comma(',');
  if (numbers_.ambiguous()) return either(number_by(point, amount), number_by(comma, amount));
  // A file with decimal commas may have a column that a program wrote.
  const auto plain = conventions_.decimal == ',' ? plain_number(amount) : std::nullopt;
  return plain ? Meaning{State::read, *plain} : Meaning();
}

Meaning CellReader::time(std::string_view text) {
  if (std::optional<Literal> time = moments_.written(text))
    return {!time->floating && moments_.is_doubtful_number(text) ? State::doubtful : State::read, std::move(*time)};
  if (!moments_.needs_order()) return {};
  Meaning meaning =
      either(MomentReader({DateOrder::month_first}).written(text), MomentReader({DateOrder::day_first}).written(text));
  // With two digits for the year, even that could come first.
  const size_t date_length = std::min(text.find_first_of(" T,"), text.size());
  if (date_length < 5 || !std::ranges::all_of(text.substr(date_length - 4, 4), is_digit))
    meaning.state = State::doubtful;
  return meaning;
}

Meaning CellReader::read(const CellView& cell, Sense sense) {
  if (cell.tag == Tag::null || (cell.tag == Tag::text && is_null_word(cell.text))) return {State::missing};
  if (cell.tag == Tag::text && sense != Sense::boolean)
    return sense == Sense::number ? number(cell.text) : time(cell.text);
  if (cell.tag == Tag::date || cell.tag == Tag::timestamp) {
    const bool date = cell.tag == Tag::date;
    return sense == Sense::time
               ? Meaning{State::read, {Tag::timestamp, cell.word * (date ? micros_per_day : 1), "", date}}
               : Meaning();
  }
  if (sense == Sense::number) return {State::read, {cell.tag, cell.word}};
  const std::string text = cell.tag == Tag::text      ? std::string(cell.text)
                           : cell.tag == Tag::integer ? std::to_string(cell.word)
                                                      : plain_number_text(std::bit_cast<double>(cell.word));
  if (sense == Sense::time) return time(text);
  const std::optional<bool> truth = boolean_word(text);
  return truth ? Meaning{State::read, {Tag::integer, *truth ? 1 : 0}} : Meaning();
}

std::string why_uncertain(const Meaning& meaning, Sense sense) {
  if (meaning.state == State::missing)
    return marked("is a word for NULL; roll the rows in again with `null` and that word");
  if (sense == Sense::boolean)
    return marked(
        "cannot be read as true or false; compare the column with a 'string', or give `null` if it means NULL");
  if (sense == Sense::number && meaning.state != State::unread)
    return marked(
        "could have a decimal mark or a thousands separator; roll the rows in again with `decimal=.` or `decimal=,`");
  if (sense == Sense::number)
    return marked("cannot be read as a number; correct it, or roll the rows in again with `null` if it means NULL");
  if (meaning.state == State::unread)
    return marked(
        "cannot be read as a time; roll the rows in again with its pattern as `time_format`, or with `null` if it "
        "means NULL");
  if (meaning.state == State::doubtful && !meaning.value.floating && meaning.other.tag != Tag::timestamp)
    return marked(
        "may not be in Unix seconds; roll the rows in again with `time_format=epoch_s`, `time_format=epoch_ms` or a "
        "pattern");
  return marked(
      "could have the day or the month first; roll the rows in again with `date_order=dmy` or `date_order=mdy`");
}

}  // namespace synopsis::core
