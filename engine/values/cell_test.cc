#include "engine/values/cell_test.h"

#include <algorithm>

#include "engine/base/phrase.h"
#include "engine/base/text.h"
#include "engine/values/lists.h"

namespace synopsis::core {
namespace {

using Op = Predicate::Op;
using State = Meaning::State;

constexpr std::array senses = {Sense::number, Sense::time, Sense::boolean};
constexpr size_t date_length = std::string_view("2026-12-01").size();
constexpr uint8_t either_way = outcome::yes | outcome::no;

bool smaller(const Literal& a, const Literal& b) { return compare_sizes(a, b) < 0; }

Verdict surely(uint8_t outcome) { return {outcome, outcome}; }

/// SQL's OR.
Verdict any_of(Verdict a, Verdict b) {
  const auto combined = [](uint8_t x, uint8_t y) {
    const bool both_may_fail = x != outcome::yes && y != outcome::yes;
    return static_cast<uint8_t>(((x | y) & outcome::yes) | (x & y & outcome::no) |
                                (both_may_fail ? (x | y) & outcome::null : 0));
  };
  return {combined(a.likely, b.likely), combined(a.possible, b.possible)};
}

std::string spelled(const CellView& cell) {
  if (cell.tag == Tag::text) return std::string(cell.text);
  Values one;
  one.add(cell.tag, cell.word);
  return one.spelled(0);
}

}  // namespace

CellTest::CellTest(Op op, std::span<const Literal> literals, const Subject& subject)
    : op_(op),
      of_lists_(subject.type == Type::list),
      counted_(subject.census.cells() > 0),
      of_text_(of_lists_ || (counted_ && subject.census.holds() == Sense::text)),
      literals_(literals.size()) {
  const bool untyped = subject.type == Type::automatic || of_lists_;
  for (const Literal& literal : literals) {
    if (literal.tag != Tag::text) {
      add(literal.tag == Tag::timestamp ? Sense::time : Sense::number, literal, false);
    } else if (untyped && literal.word != 0) {
      add(Sense::boolean, {Tag::integer, literal.text == "true" ? 1 : 0}, false);
    } else {
      // The cells 42 and 42.0 are both kept as the integer.
      const auto integer = subject.type != Type::text && is_equality() ? auto_integer(literal.text) : std::nullopt;
      texts_.insert(integer ? std::to_string(*integer) : literal.text);
      if (untyped && !subject.only_hashes) add_quoted(literal.text, subject);
    }
  }
  for (const Sense sense : senses) {
    List& list = lists_[static_cast<size_t>(sense)];
    std::ranges::stable_sort(list.values, smaller);
    std::ranges::stable_sort(list.instants, smaller);
    may_doubt_ |= untyped && !list.empty() && !subject.census.all_read_as(sense);
  }
}

void CellTest::add(Sense sense, Literal value, bool quoted) {
  List& list = lists_[static_cast<size_t>(sense)];
  list.unquoted |= !quoted;
  if (sense == Sense::number)
    digits_.insert(significant_digits(value.text.empty() ? spelled({value.tag, value.word}) : value.text));
  (value.floating ? list.values : list.instants).push_back(std::move(value));
}

void CellTest::add_quoted(const std::string& text, const Subject& subject) {
  const Census& census = subject.census;
  const bool counted = census.cells() > 0;
  const Sense held = census.holds();
  CellReader reader({});
  if (const std::string word = fold(text); word == "true" || word == "false") {
    // Uncounted, it may be the word without quotes, as which a filter is tracked too.
    if (!counted || held != Sense::text)
      add(Sense::boolean, {Tag::integer, word == "true" ? 1 : 0}, counted || text != word);
    return;
  }
  // Numbers may be Unix times, and to times '2026' is the start of that year.
  const bool year = held == Sense::time && text.size() == 4;
  for (const Sense sense : {Sense::number, Sense::time}) {
    // Text may be mostly words for "not yet", or dates in a spelling that we cannot read.
    const bool among_words =
        held == Sense::text && sense == Sense::time && text.size() >= date_length && !plain_real(text);
    const bool fits = counted ? held == sense || held == Sense::number || among_words
                              : !is_code(text) && text.find_first_of("0123456789") != std::string::npos;
    const std::string whole = year                                                         ? text + "-01-01"
                              : sense == Sense::time && text.size() == 7 && text[4] == '-' ? text + "-01"
                                                                                           : text;
    // To `=`, the start of a year or a month is not the year or the month.
    Meaning meaning = fits ? reader.read({Tag::text, 0, is_equality() ? text : whole}, sense) : Meaning();
    if (meaning.state == State::unread || meaning.state == State::missing) continue;
    if (meaning.state != State::read && !is_equality() && !(counted && among_words)) unusable_ = text;
    if (meaning.state != State::read) return;
    may_be_text_ |= counted && (among_words || census.count(held) < census.cells());
    unsure_of_numbers_ |= !counted && sense == Sense::number;
    return add(sense, std::move(meaning.value), true);
  }
}

bool CellTest::reads_only_times() const {
  const List& times = lists_[static_cast<size_t>(Sense::time)];
  return times.values.size() + times.instants.size() == literals_;
}

unsigned CellTest::fingerprint() const {
  unsigned bits = 0;
  for (const bool bit : {reads(Sense::number), reads(Sense::time), reads(Sense::boolean), may_be_text_,
                         unsure_of_numbers_, counted_, of_text_})
    bits = 2 * bits + (bit ? 1 : 0);
  return bits;
}

const Literal* CellTest::only_word() const {
  const List& list = lists_[static_cast<size_t>(reads(Sense::time) ? Sense::time : Sense::number)];
  const bool alone = list.values.size() == 1 && list.instants.empty() && !reads(Sense::boolean) &&
                     reads(Sense::time) != reads(Sense::number) &&
                     (list.unquoted ? texts_.empty() : texts_.size() == 1 && !may_be_text_);
  return alone && list.values[0].tag != Tag::real && list.values[0].text.empty() ? list.values.data() : nullptr;
}

uint8_t CellTest::by_order(int order) const {
  const bool accepted = op_ == Op::less       ? order < 0
                        : op_ == Op::at_least ? order >= 0
                        : op_ == Op::greater  ? order > 0
                                              : order <= 0;
  return accepted ? outcome::yes : outcome::no;
}

uint8_t CellTest::by_text(const CellView& cell) const {
  if (texts_.empty()) return outcome::no;
  const std::string other = cell.tag == Tag::text ? "" : spelled(cell);
  const std::string_view text = cell.tag == Tag::text ? cell.text : other;
  if (!is_equality()) return by_order(text.compare(*texts_.begin()));
  return (texts_.size() == 1 ? text == *texts_.begin() : texts_.contains(text)) ? outcome::yes : outcome::no;
}

uint8_t CellTest::by_value(const List& list, const Literal& value, const TimeZone& zone) const {
  for (const bool floating : {true, false}) {
    const std::vector<Literal>& values = floating ? list.values : list.instants;
    if (values.empty()) continue;
    std::optional<Literal> moved;
    if (value.tag == Tag::timestamp && value.floating != floating && !zone.is_utc())
      moved = {Tag::timestamp, floating ? zone.wall_clock(value.word) : zone.instant(value.word), value.text};
    const Literal& own = moved ? *moved : value;
    if (!is_equality()) return by_order(compare_sizes(own, values[0]));
    if (std::ranges::binary_search(values, own, smaller)) return outcome::yes;
  }
  return outcome::no;
}

Verdict CellTest::by_sense(const CellView& cell, Sense sense, CellReader& reader) const {
  const List& list = lists_[static_cast<size_t>(sense)];
  const Meaning meaning = reader.read(cell, sense);
  const bool quoted = !list.unquoted;
  if (meaning.state == State::missing)
    return surely(quoted && is_equality() && (may_be_text_ || unsure_of_numbers_) ? outcome::no : outcome::null);
  if (meaning.state == State::unread && !is_equality())
    return {quoted ? by_text(cell) : outcome::null, static_cast<uint8_t>(either_way | outcome::null)};
  if (meaning.state == State::unread) {
    // Only a cell with a number's digits can be that number in some spelling.
    const std::string digits = significant_digits(cell.text);
    const bool could_be =
        sense == Sense::boolean || (!digits.empty() && (sense == Sense::time || digits_.contains(digits)));
    if (quoted && (!counted_ || (of_text_ && sense != Sense::time))) return surely(outcome::no);
    return {outcome::no, static_cast<uint8_t>((could_be ? either_way : outcome::no) | (of_text_ ? 0 : outcome::null))};
  }
  Verdict verdict = surely(by_value(list, meaning.value, reader.zone()));
  if (meaning.state == State::ambiguous) verdict.possible |= by_value(list, meaning.other, reader.zone());
  if (meaning.state == State::doubtful) verdict.possible = either_way;
  const bool or_as_text = is_equality() ? sense == Sense::number && (may_be_text_ || unsure_of_numbers_) : may_be_text_;
  if (quoted && or_as_text) verdict.possible |= by_text(cell);
  return verdict;
}

Verdict CellTest::judge_one(const CellView& cell, CellReader& reader) const {
  Verdict verdict = surely(outcome::no);
  const auto read = [&](Sense sense) { return reads(sense); };
  if (is_equality() || std::ranges::none_of(senses, read)) verdict = surely(by_text(cell));
  if (!unusable_.empty()) verdict.possible = either_way;
  for (const Sense sense : senses) {
    if (reads(sense) && verdict.possible != outcome::yes) verdict = any_of(verdict, by_sense(cell, sense, reader));
  }
  return verdict;
}

Verdict CellTest::judge(const CellView& cell, CellReader& reader) const {
  if (cell.tag == Tag::null) return {};
  Verdict verdict = surely(outcome::no);
  if (of_lists_ && cell.tag == Tag::text) {
    for (const std::string& element : list_elements(cell.text)) {
      const auto integer = auto_integer(element);
      verdict = any_of(verdict,
                       judge_one(integer ? CellView{Tag::integer, *integer} : CellView{Tag::text, 0, element}, reader));
    }
  } else {
    verdict = judge_one(cell, reader);
  }
  return op_ == Op::not_in ? negated(verdict) : verdict;
}

std::string CellTest::explain(const CellView& cell, CellReader& reader) const {
  for (const Sense sense : senses) {
    const Meaning meaning = reads(sense) && !of_lists_ ? reader.read(cell, sense) : Meaning{State::read};
    if (meaning.state != State::read) return shown(spelled(cell)) + " " + why_uncertain(meaning, sense);
  }
  return phrase(
      "{} gives another outcome as text than as a number or a time; write the literal without quotes, or cast the "
      "column to text",
      shown(spelled(cell)));
}

}  // namespace synopsis::core
