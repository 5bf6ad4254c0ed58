#include "load/spellings.h"

#include <cmath>

#include "engine/base/text.h"
#include "engine/schema/names.h"
#include "engine/values/cell_reader.h"

namespace synopsis::core {
namespace {

/// A column with so many words, and more than other cells, is text whatever comes later.
constexpr uint64_t enough_words = 100;
constexpr size_t with_microseconds = 26;

void count_integer(int64_t value, Spellings& out) {
  ++out.integers;
  out.least = std::min(out.least, value);
  out.greatest = std::max(out.greatest, value);
}

template <typename T>
bool count_readings(const std::array<std::optional<T>, 2>& values, Readings& out) {
  if (!values[0] && !values[1]) return false;
  out.add(
      {1, {values[0] ? 0U : 1U, values[1] ? 0U : 1U}, values[0] && values[1] && *values[0] != *values[1] ? 1U : 0U});
  return true;
}

/// Which convention the columns that can tell agree on.
std::optional<size_t> agreed(std::span<const Spellings* const> columns, Readings Spellings::*readings) {
  const auto needed = [&](size_t convention) {
    return std::ranges::any_of(
        columns, [&](const Spellings* each) { return each->words == 0 && (each->*readings).needs(convention); });
  };
  return needed(0) == needed(1) ? std::nullopt : std::optional<size_t>(needed(0) ? 0 : 1);
}

/// Whether a word for NULL looks like one of a column's own values: NA among two-letter codes, or None among words.
bool may_be_value(const std::string& word, const Spellings& column) {
  if (column.words == 0 || !column.null_words.contains(word)) return false;
  return word.size() <= 2 ? 2 * column.short_words > column.words : is_among(fold(word), "none nil ");
}

bool is_null_in(const BuildOptions& options, const std::string& word) {
  return std::ranges::count(options.nulls, word) > 0;
}

}  // namespace

void Readings::add(const Readings& other) {
  *this = {
      cells + other.cells, {unread[0] + other.unread[0], unread[1] + other.unread[1]}, differing + other.differing};
}

void Spellings::add(const Spellings& other) {
  integers += other.integers;
  codes += other.codes;
  booleans += other.booleans;
  words += other.words;
  short_words += other.short_words;
  numbers.add(other.numbers);
  times.add(other.times);
  for (const auto& [word, cells] : other.null_words) null_words[word] += cells;
  plain_numbers &= other.plain_numbers;
  for (bool Spellings::*flag :
       {&Spellings::fractions, &Spellings::typed_reals, &Spellings::exponents, &Spellings::strings,
        &Spellings::clock_times, &Spellings::too_fine, &Spellings::lists, &Spellings::unsupported})
    this->*flag |= other.*flag;
  least = std::min(least, other.least);
  greatest = std::max(greatest, other.greatest);
}

SpellingCounter::SpellingCounter(const std::string& time_format)
    : moments_{MomentReader({DateOrder::day_first, 0, time_format}),
               MomentReader({DateOrder::month_first, 0, time_format})} {}

bool SpellingCounter::count_number(std::string_view cell, bool plain, Spellings& out) {
  const std::optional<double> real = plain_real(cell);
  // Once a cell has shown the point, no other need be tried with the comma.
  if (real && (plain || out.numbers.unread[1] > 0)) {
    out.numbers.add({1, {0, plain ? 0U : 1U}});
  } else if (!count_readings(std::array{numbers_[0].real(cell), numbers_[1].real(cell)}, out.numbers)) {
    return false;
  }
  out.plain_numbers &= real.has_value();
  out.exponents |= cell.find_first_of("eE") != std::string_view::npos;
  out.fractions |= !real || *real != std::floor(*real);
  out.too_fine |= cell.size() > 15 && (!real || !exact_digits(cell).empty());
  return true;
}

bool SpellingCounter::count_time(std::string_view cell, Spellings& out) {
  if (!count_readings(std::array{moments_[0].timestamp(cell), moments_[1].timestamp(cell)}, out.times)) return false;
  out.clock_times |= cell.find(':') != std::string_view::npos || !(moments_[0].date(cell) || moments_[1].date(cell));
  const std::optional<Literal> written = cell.size() > with_microseconds ? moments_[0].written(cell) : std::nullopt;
  out.too_fine |= written && !written->text.empty();
  return true;
}

void SpellingCounter::count_cell(std::string_view cell, bool plain, Spellings& out) {
  if (const std::optional<int64_t> integer = auto_integer(cell)) return count_integer(*integer, out);
  if (is_null_word(cell)) return void(++out.null_words[std::string(cell)]);
  const auto count_word = [&] {
    ++out.words;
    out.short_words += cell.size() <= 2 ? 1 : 0;
  };
  if (out.words > enough_words && out.words > out.typed()) return count_word();
  if (int64_t micros = 0; moments_[0].plain_iso(cell, micros)) {
    out.clock_times |= cell.size() > std::string_view("2026-12-01").size();
    return void(++out.times.cells);
  }
  if (is_code(cell)) return void(++out.codes);
  const bool has_digit = std::ranges::any_of(cell, is_digit);
  if (has_digit && (count_number(cell, plain, out) || count_time(cell, out))) return;
  cell.size() <= 5 && is_among(fold(cell), "true false yes no ") ? void(++out.booleans) : count_word();
}

void SpellingCounter::count(const RawColumn& column, size_t rows, Spellings& out) {
  using Form = RawColumn::Form;
  out.unsupported |= column.form == Form::unsupported;
  out.clock_times |= column.form == Form::timestamp;
  out.too_fine |= !column.nanos.empty();
  out.strings |= column.form == Form::text && !column.plain_numbers;
  out.typed_reals |= column.form == Form::real;
  for (size_t row = 0; row < rows && column.form != Form::unsupported; ++row) {
    if (column.form == Form::text) {
      if (!column.cells[row].empty() && column.cells[row] != "\\N")
        count_cell(column.cells[row], column.plain_numbers, out);
    } else if (!column.valid.empty() && column.valid[row] == 0) {
      continue;
    } else if (column.form == Form::integer) {
      count_integer(column.words[row], out);
    } else if (column.form == Form::real) {
      ++out.numbers.cells;
      out.fractions |= !whole_number(std::bit_cast<double>(column.words[row]));
    } else {
      ++out.times.cells;
    }
  }
}

void choose_conventions(std::span<const Spellings* const> columns, bool semicolons, BuildOptions& options) {
  // A writer that spells NULL so among numbers spells it so among words too.
  for (const Spellings* column : columns) {
    for (const auto& [word, cells] : column->null_words) {
      const bool among_typed = column->words == 0 && (column->typed() + column->codes > 0 || fold(word) == "null");
      const auto has_as_value = [&, &word = word](const Spellings* each) { return may_be_value(word, *each); };
      if (among_typed && !is_null_in(options, word) && std::ranges::none_of(columns, has_as_value))
        options.nulls.push_back(word);
    }
  }
  if (const auto order = agreed(columns, &Spellings::times); order && options.date_order.empty())
    options.date_order = *order == 0 ? "dmy" : "mdy";
  if (!options.decimal.empty()) return;
  const std::optional<size_t> mark = agreed(columns, &Spellings::numbers);
  const auto open = [&](const Spellings* each) {
    return each->words == 0 && each->numbers.differing > 0 && (semicolons || !each->plain_numbers);
  };
  // Where commas part the cells, 1.250 is more likely a fraction than another column's "38,40" is one.
  const auto pointed = [](const Spellings* each) {
    return each->words == 0 && each->plain_numbers && each->numbers.cells > 0;
  };
  if (mark == 1U && !semicolons && std::ranges::any_of(columns, pointed)) return;
  if (mark == 1U || (mark && std::ranges::any_of(columns, open))) options.decimal = *mark == 0 ? "." : ",";
}

Type type_under(const Spellings& cells, const BuildOptions& options) {
  if (cells.lists) return Type::list;
  uint64_t words = cells.words;
  for (const auto& [word, count] : cells.null_words) words += is_null_in(options, word) ? 0 : count;
  const uint64_t all = cells.typed() + cells.codes + words;
  const auto read = [](const Readings& readings, const std::string& given, std::string_view first) {
    return given.empty() ? readings.unread[0] + readings.unread[1] + readings.differing == 0
                         : readings.unread.at(given == first ? 0 : 1) == 0;
  };
  if (all == 0) return Type::automatic;
  if (cells.integers == all) return Type::integer;
  if (cells.booleans == all) return Type::boolean;
  if (cells.too_fine && words == 0) return Type::automatic;
  if (cells.integers + cells.numbers.cells == all) {
    if (std::max(cells.greatest, -(cells.least + 1)) >= int64_t{1} << 53) return Type::automatic;
    const bool as_programs_do = cells.plain_numbers && options.decimal.empty();
    return as_programs_do || read(cells.numbers, options.decimal, ".") ? Type::real : Type::automatic;
  }
  if (cells.times.cells == all)
    return !read(cells.times, options.date_order, "dmy") ? Type::automatic
           : cells.clock_times                           ? Type::timestamp
                                                         : Type::date;
  // A few stray words among numbers or times are best read cell by cell.
  return cells.codes > 0 || words + cells.booleans > cells.typed() - cells.booleans ? Type::text : Type::automatic;
}

}  // namespace synopsis::core
