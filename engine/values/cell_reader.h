#pragma once

// What the cells of an `auto` column mean. They are kept as written, and read as each use demands.

#include "engine/values/moments.h"
#include "engine/values/numbers.h"

namespace synopsis::core {

enum class Sense : uint8_t { number, time, boolean, text };

/// Such as NA, null and n/a.
bool is_null_word(std::string_view cell);
/// Such as true, F, yes and 0.
std::optional<bool> boolean_word(std::string_view cell);
/// Every spelling that `boolean_word` takes for one of the two, in lower case.
std::vector<std::string_view> boolean_words(bool value);
/// Digits after a leading zero, as in 007. They read as a number, but their owners do not mean them so.
bool is_code(std::string_view cell);

struct Meaning {
  enum class State : uint8_t {
    read,
    missing,    ///< NULL, or a word for it.
    ambiguous,  ///< It is `value` or `other`.
    doubtful,   ///< It is most likely `value`, but may be anything.
    unread,
  };
  State state = State::unread;
  Literal value{};  ///< A number, a timestamp, or 0 or 1.
  Literal other{};
};

class CellReader {
 public:
  explicit CellReader(const Conventions& conventions)
      : conventions_(conventions), numbers_(conventions.decimal), moments_(conventions) {}

  const TimeZone& zone() const { return conventions_.zone; }
  /// Not for `Sense::text`.
  Meaning read(const CellView& cell, Sense sense);
  /// What the numbers so far have shown of their decimal mark.
  uint8_t marks() const { return numbers_.marks(); }

 private:
  Meaning number(std::string_view text);
  Meaning time(std::string_view text);

  Conventions conventions_;
  NumberReader numbers_;
  MomentReader moments_;
};

/// For a cell that has no certain meaning: "could have the day or the month first; say which with ...", as a `phrase`.
std::string why_uncertain(const Meaning& meaning, Sense sense);

}  // namespace synopsis::core
