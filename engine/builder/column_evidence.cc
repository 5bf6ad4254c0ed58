#include "engine/builder/column_evidence.h"

#include <algorithm>
#include <cctype>

#include "engine/base/text.h"

namespace synopsis::core {
namespace {

/// A column with so many words, and few other cells, is text whatever comes later.
constexpr uint64_t enough_words = 1000;
/// Padding shows in one cell of ten, so the first of each batch are enough.
constexpr size_t cells_for_padding = 64;

/// Whether the same number, if it came typed, would be spelled otherwise.
bool is_padded(std::string_view cell) {
  if (cell.starts_with("0.0000") || cell.starts_with("-0.0000")) {
    const std::optional<double> small = plain_real(cell);
    return small && plain_number_text(*small) != cell;
  }
  return cell.ends_with('0') && without_padding(cell).size() < cell.size() && !auto_integer(cell) && plain_real(cell);
}

bool is_day(std::string_view cell) {
  return std::ranges::equal(cell, std::string_view("0000-00-00"),
                            [](char own, char wanted) { return wanted == '-' ? own == '-' : is_digit(own); });
}

/// Whether it is a date, or a time that would be spelled otherwise if it came typed.
bool is_unlike_a_timestamp(std::string_view cell) {
  constexpr size_t day = sizeof "2026-12-01" - 1;
  constexpr size_t seconds = sizeof "2026-12-01 08:30:00" - 1;
  if (cell.size() < day || !is_day(cell.substr(0, day))) return false;
  if (cell.size() == day) return true;
  if (cell.size() < day + 3 || (cell[day] != ' ' && cell[day] != 'T') || !is_digit(cell[day + 1])) return false;
  if (cell[day] == 'T' || cell.size() < seconds) return true;
  const std::string_view rest = cell.substr(seconds);
  return !rest.empty() && (rest[0] != '.' || rest.ends_with('0') || !std::ranges::all_of(rest.substr(1), is_digit));
}

bool is_uuid(std::string_view cell) {
  constexpr std::string_view shape = "00000000-0000-0000-0000-000000000000";
  return std::ranges::equal(cell, shape, [](char own, char wanted) {
    return wanted == '-' ? own == '-' : std::isxdigit(static_cast<unsigned char>(own)) != 0;
  });
}

void keep_first(std::string& own, const std::string& other) {
  if (own.empty()) own = other;
}

}  // namespace

void ColumnEvidence::look_for_uuids(std::span<const std::string_view> cells) {
  if ((traits & trait::text_uuids) == 0 && std::ranges::any_of(cells, is_uuid)) traits |= trait::text_uuids;
}

void ColumnEvidence::glance_at(std::span<const std::string_view> cells, CellReader& reader) {
  if (words) return;
  const std::span<const std::string_view> first = cells.first(std::min(cells.size(), cells_for_padding));
  if (std::ranges::any_of(first, is_padded)) traits |= trait::padded_decimals;
  if ((traits & trait::typed_times) == 0 && std::ranges::any_of(first, is_unlike_a_timestamp)) traits |= trait::days;
  // Once a column is known to be typed, only a cell that is too short to be a time needs a closer look.
  constexpr size_t shortest_time = 8;
  for (const std::string_view cell : cells) {
    if (cell.empty() || cell == "\\N" ||
        (typed && (is_digit(cell.back()) || (is_digit(cell[0]) && cell.size() >= shortest_time))))
      continue;
    Census one;
    one.add({Tag::text, 0, cell}, reader);
    typed |= one.numbers + one.times + one.codes > 0;
    keep_first(null_word, one.null_word);
    words = one.words + one.booleans > 0;
    if (words) return;
  }
}

void ColumnEvidence::count(const Values& cells, CellReader& reader) {
  const bool plainly_text = census.words > enough_words && census.words > 4 * (census.cells() - census.words);
  for (size_t row = 0; row < cells.size(); ++row) {
    const CellView cell = cells.cell(row);
    if (cell.tag != Tag::text || plainly_text) {
      (cell.tag == Tag::text ? census.words : census.numbers) += cell.tag == Tag::null ? 0 : 1;
      continue;
    }
    const uint64_t ambiguous = census.ambiguous;
    const auto [sense, meaning] = census.add(cell, reader);
    wide |= sense == Sense::number && !meaning.value.text.empty();
    if (census.words == 1 && a_word.empty()) a_word = cell.text;
    if (census.ambiguous > ambiguous && ambiguity.empty())
      ambiguity = shown(cell.text) + " " + why_uncertain(meaning, sense);
  }
  census_marks |= reader.marks();
}

void ColumnEvidence::add(const ColumnEvidence& other) {
  kinds |= other.kinds;
  traits |= other.traits;
  marks |= other.marks;
  census_marks |= other.census_marks;
  lost_decimals |= other.lost_decimals;
  wide |= other.wide;
  typed |= other.typed;
  words |= other.words;
  census.add(other.census);
  keep_first(assumed, other.assumed);
  keep_first(null_word, other.null_word);
  keep_first(a_word, other.a_word);
  keep_first(ambiguity, other.ambiguity);
}

}  // namespace synopsis::core
