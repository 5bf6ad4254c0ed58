#pragma once

// One value of an expression, and the rules for comparing and converting it.

#include <bit>
#include <optional>
#include <string>

#include "engine/values/cell_reader.h"
#include "engine/values/predicate.h"

namespace synopsis::core {

/// The type of an expression. `unknown` is that of NULL and of a quoted literal, until their use decides.
/// `automatic` is that of an `auto` column whose cells may be integers or text.
enum class ValueType : uint8_t { unknown, boolean, integer, real, text, date, timestamp, interval, automatic };

std::string_view type_name(ValueType type);

struct Datum {
  /// A `hash` is all that a sample keeps of a key: it can be told from other values, and no more.
  enum class Kind : uint8_t { null, boolean, integer, real, text, date, timestamp, interval, hash };

  Kind kind = Kind::null;
  int32_t months = 0;  ///< Of an interval, beside the microseconds in `word`.
  int64_t word = 0;    ///< The integer, the double's bits, the days, the microseconds or the hash.
  std::string text{};  ///< Also a number's or a timestamp's further digits, as in a Literal.
  /// A timestamp that was written without an offset, and has met no zone yet. Any other is an instant.
  bool floating = false;
  /// How a cell was written, and the zone in which a timestamp is shown.
  ConventionsPtr conventions{};

  static Datum of_boolean(bool value) { return {Kind::boolean, 0, value ? 1 : 0}; }
  static Datum of_integer(int64_t value) { return {Kind::integer, 0, value}; }
  static Datum of_real(double value);
  static Datum of_text(std::string value) { return {Kind::text, 0, 0, std::move(value)}; }
  static Datum of_hash(uint64_t hash);
  /// These two refuse a moment outside the years 1 to 9999.
  static Datum of_date(int64_t days);
  static Datum of_timestamp(int64_t micros);
  /// A stored cell of a column whose expressions have that type.
  static Datum of_cell(const CellView& cell, ValueType type, const ConventionsPtr& conventions);
  /// A floating timestamp is placed in the zone, if there is one.
  static Datum of_literal(const Literal& literal, const ConventionsPtr& conventions = nullptr);

  bool is_null() const { return kind == Kind::null; }
  bool is_true() const { return kind == Kind::boolean && word != 0; }
  bool is_number() const { return kind == Kind::integer || kind == Kind::real; }
  double number() const { return kind == Kind::real ? std::bit_cast<double>(word) : static_cast<double>(word); }
  ValueType type() const;

  /// For a date or a timestamp: its microseconds as the clocks of its zone show them.
  int64_t wall_clock() const;
  /// The timestamp at which those clocks show another time.
  Datum at_wall_clock(int64_t micros) const;

  bool operator==(const Datum& other) const {
    return kind == other.kind && months == other.months && word == other.word && text == other.text;
  }
};

/// The value as a cell of a column. `buffer` holds any text that is made for it.
CellView to_cell(const Datum& datum, std::string& buffer);
/// What an `auto` cell means, by the conventions of its roll-in.
Meaning meaning_of(const Datum& cell, Sense sense);

/// The plain text; "null" for NULL.
std::string to_text(const Datum& datum);
/// As a filter that can be tracked holds it. Nothing for NULL and for an interval.
std::optional<Literal> to_literal(const Datum& datum);

/// The hash that a roll-in gives this value, so that a value and a stored hash can meet. `null_hash` for NULL.
uint64_t identity(const Datum& datum, uint64_t seed);

/// A total order: numbers by size with NaN above all, moments by time, text by bytes, NULL last. Kinds that cannot be
/// compared are kept apart. The result is negative, 0 or positive.
int compare(const Datum& a, const Datum& b);

/// How the cells of an `auto` column are read for a comparison.
enum class Reading : uint8_t {
  plain,
  as_number,
  natural,  ///< As a number if it surely is one, else as a moment, else as text.
};
/// NULL if the cell has no such reading.
Datum read_as(Datum cell, Reading reading);

/// A date or a timestamp as a timestamp, and text or a number as the one that it most likely is. Else NULL.
Datum likely_moment(const Datum& datum);

/// As CAST does, except that a word for NULL in place of a number or a time is NULL. Nothing if the value does not fit
/// the type.
std::optional<Datum> convert(const Datum& datum, ValueType type);

}  // namespace synopsis::core
