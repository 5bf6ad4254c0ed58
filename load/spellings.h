#pragma once

// How a column's cells are written, and the type and the conventions that follow.

#include <array>
#include <map>

#include "engine/input/input.h"
#include "engine/values/moments.h"
#include "engine/values/numbers.h"
#include "synopsis/options.h"

namespace synopsis::core {

/// Cells that two conventions may read: the decimal point and the comma, or the day first and the month first.
struct Readings {
  uint64_t cells = 0;
  std::array<uint64_t, 2> unread{};
  uint64_t differing = 0;  ///< That both read, as different values.

  bool needs(size_t convention) const { return unread.at(convention) == 0 && unread.at(1 - convention) > 0; }
  void add(const Readings& other);
};

/// Counts of a column's cells. Each is of one kind.
struct Spellings {
  uint64_t integers = 0;
  uint64_t codes = 0;     ///< Such as 007.
  uint64_t booleans = 0;  ///< true, false, yes and no.
  uint64_t words = 0;
  uint64_t short_words = 0;  ///< Of those, the ones of up to two bytes.
  Readings numbers{};        ///< Other than the integers.
  Readings times{};
  std::map<std::string, uint64_t> null_words{};

  bool plain_numbers = true;  ///< All are written as programs write them.
  bool fractions = false;
  bool typed_reals = false;
  bool exponents = false;  ///< Such as 1e+05, which an integer column does not read.
  bool strings = false;    ///< Some came as text, and not as typed numbers.
  bool clock_times = false;
  bool too_fine = false;  ///< A double or a microsecond would not hold some cell.
  bool lists = false;
  bool unsupported = false;
  int64_t least = INT64_MAX;  ///< Of the integers.
  int64_t greatest = INT64_MIN;

  uint64_t typed() const { return integers + booleans + numbers.cells + times.cells; }
  void add(const Spellings& other);
};

class SpellingCounter {
 public:
  explicit SpellingCounter(const std::string& time_format);

  void count(const RawColumn& column, size_t rows, Spellings& out);

 private:
  void count_cell(std::string_view cell, bool plain, Spellings& out);
  bool count_number(std::string_view cell, bool plain, Spellings& out);
  bool count_time(std::string_view cell, Spellings& out);

  std::array<NumberReader, 2> numbers_ = {NumberReader('.'), NumberReader(',')};
  std::array<MomentReader, 2> moments_;
};

/// Fills in the spellings that the options leave open, where the table's columns agree on them.
void choose_conventions(std::span<const Spellings* const> columns, bool semicolons, BuildOptions& options);

/// The type that all the cells have under those options, or `automatic`.
Type type_under(const Spellings& cells, const BuildOptions& options);

}  // namespace synopsis::core
