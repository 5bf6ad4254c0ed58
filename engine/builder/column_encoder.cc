#include "engine/builder/column_encoder.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/kernels/kernels.h"
#include "engine/values/calendar.h"
#include "engine/values/hash.h"
#include "engine/values/lists.h"

namespace synopsis::core {
namespace {

using Form = RawColumn::Form;

/// The length of "2026-12-01 08:30:00.123456".
constexpr size_t with_microseconds = 26;

bool is_null_text(std::string_view cell) { return cell.empty() || cell == "\\N"; }

Tag tag_of(Type type) {
  static constexpr std::array tags = {Tag::integer,   Tag::integer, Tag::text, Tag::real, Tag::date,
                                      Tag::timestamp, Tag::text,    Tag::text, Tag::text};
  return tags.at(static_cast<size_t>(type));
}

Kinds kind_of(Tag tag) {
  return tag == Tag::integer ? kind::integer
         : tag == Tag::real  ? kind::real
         : tag == Tag::date  ? kind::date
                             : kind::timestamp;
}

}  // namespace

void ColumnEncoder::check_calendar(RawColumn& raw, std::vector<BadCell>& bad) {
  in_calendar_.assign(raw.valid.begin(), raw.valid.end());
  for (size_t row = 0; row < rows_; ++row) {
    const int64_t days = raw.form == Form::date ? raw.words[row] : floor_divide(raw.words[row], micros_per_day);
    if (in_calendar(days) || (!raw.valid.empty() && raw.valid[row] == 0)) continue;
    in_calendar_.resize(rows_, 1);
    in_calendar_[row] = 0;
    bad.push_back({row, "the date is outside the years 1 to 9999"});
  }
  raw.valid = in_calendar_;
}

/// A time is stored in UTC and shown in the table's zone, and one near the calendar's end may lie outside it in either.
void ColumnEncoder::check_zoned_calendar(std::vector<BadCell>& bad) {
  const auto outside = [](int64_t micros) { return !in_calendar(floor_divide(micros, micros_per_day)); };
  for (size_t row = 0; row < rows_; ++row) {
    const int64_t instant = column_.words[row];
    if (!(outside(instant - micros_per_day) || outside(instant + micros_per_day)) || is_null(row) ||
        !(outside(instant) || outside(rules_.conventions.zone.wall_clock(instant))))
      continue;
    if (column_.valid.empty() || column_.valid.data() != valid_.data())
      valid_.assign(column_.valid.begin(), column_.valid.end());
    valid_.resize(rows_, 1);
    valid_[row] = 0;
    column_.valid = valid_;
    bad.push_back(
        {row, phrase("the time is outside the years 1 to 9999 {}; fix the cell, or give `null` if it means NULL",
                     outside(instant) ? "in UTC" : "in the table's zone")});
  }
}

/// The conversions that need no detour through text.
bool ColumnEncoder::take_typed(const RawColumn& raw) {
  const auto convert = [&](auto word) {
    column_ = buffer_.words(raw.form, rows_, raw.valid, [&](size_t row) { return word(raw.words[row]); });
  };
  const bool integers = type_ == Type::automatic || type_ == Type::integer;
  for (size_t row = 0; raw.form == Form::real && type_ != Type::real && row < rows_; ++row) {
    const double size = std::abs(std::bit_cast<double>(raw.words[row]));
    if (size > 0x1p53 && size <= 0x1p64) evidence_.traits |= trait::lost_digits;
    if (size > std::floor(size)) evidence_.traits |= trait::typed_numbers;
  }
  evidence_.lost_decimals |= type_ == Type::timestamp && !raw.nanos.empty();
  if (!rules_.nulls.empty()) return false;
  if ((raw.form == Form::integer && integers) || (raw.form == Form::date && type_ == Type::date) ||
      (raw.form == Form::timestamp && type_ == Type::timestamp && (raw.instants || rules_.conventions.zone.is_utc()))) {
    column_ = raw;
  } else if (raw.form == Form::real && type_ == Type::real) {
    convert([](int64_t bits) { return real_word(std::bit_cast<double>(bits)); });
  } else if (raw.form == Form::real && integers) {
    bool whole = true;
    convert([&](int64_t bits) {
      const auto integer = whole_number(std::bit_cast<double>(bits));
      whole &= integer.has_value();
      return integer.value_or(0);
    });
    return whole;
  } else {
    return false;
  }
  return true;
}

RawColumn ColumnEncoder::spelled(const RawColumn& raw) {
  // Under a zone, text without an offset is local time.
  const bool with_offset = raw.instants && !rules_.conventions.zone.is_utc();
  if (type_ == Type::automatic && raw.form == Form::timestamp)
    evidence_.traits |= trait::typed_times | (with_offset ? trait::zoned_times : 0);
  if ((raw.form == Form::timestamp && raw.nanos.empty()) || raw.form == Form::date) {
    TimeWriter writer;
    return spelling_.written(rows_, raw.valid, TimeWriter::longest + 1, [&](size_t row, char* out) {
      out = raw.form == Form::date ? writer.date(raw.words[row], out) : writer.timestamp(raw.words[row], out);
      if (with_offset) *out++ = 'Z';
      return out;
    });
  }
  return spelling_.cells(rows_, raw.valid,
                         [&](size_t row) { return with_offset ? plain_text(raw, row) + "Z" : plain_text(raw, row); });
}

void ColumnEncoder::parse(std::span<const std::string_view> cells, NumberReader& numbers, std::vector<BadCell>& bad) {
  valid_.clear();
  const auto parse_cell = [&](std::string_view cell) -> std::optional<int64_t> {
    if (type_ == Type::timestamp) return moments_.timestamp(cell);
    if (type_ == Type::date) return moments_.date(cell);
    if (type_ == Type::integer) return numbers.integer(cell);
    const auto real = numbers.real(cell);
    return real ? std::optional(real_word(*real)) : std::nullopt;
  };
  column_ = buffer_.words(Form::integer, rows_, {}, [&](size_t row) {
    const std::string_view cell = cells[row];
    if (int64_t micros = 0; type_ == Type::timestamp && moments_.plain_iso(cell, micros))
      return moments_.zone().instant(micros);
    const auto word = is_null_text(cell) ? std::nullopt : parse_cell(cell);
    if ((numbers.marks() & marks::assumed) != 0 && evidence_.assumed.empty()) evidence_.assumed = cell;
    if (word && type_ == Type::timestamp && cell.size() > with_microseconds && !evidence_.lost_decimals)
      evidence_.lost_decimals = !moments_.written(cell)->text.empty();
    if (word && type_ == Type::timestamp && evidence_.ambiguity.empty() && moments_.is_doubtful_number(cell))
      evidence_.ambiguity =
          shown(cell) + " " + why_uncertain(reader_.read({Tag::text, 0, cell}, Sense::time), Sense::time);
    if (word) return *word;
    valid_.resize(rows_, 1);
    valid_[row] = 0;
    if (is_null_text(cell)) return int64_t{0};
    const std::string_view problem =
        type_ == Type::integer || type_ == Type::real ? numbers.problem() : moments_.problem();
    const std::string hint = is_null_word(cell) ? phrase(", or give `null={}` if it means NULL", cell) : "";
    bad.push_back({row, fmt::format("{} {}{}", shown(cell), marked(problem), hint)});
    return int64_t{0};
  });
  column_.valid = valid_;
  evidence_.marks |= numbers.marks();
}

/// Writes booleans, and `citext`, in the one spelling in which they are hashed.
void ColumnEncoder::respell(std::vector<BadCell>& bad) {
  const std::span<const std::string_view> cells = column_.cells;
  if (type_ == Type::citext) {
    column_ =
        respelling_.cells(rows_, {}, [&](size_t row) { return is_null_text(cells[row]) ? "" : fold(cells[row]); });
    return;
  }
  column_ = respelling_.cells(rows_, {}, [&](size_t row) -> std::string_view {
    if (const std::optional<bool> truth = boolean_word(cells[row])) return *truth ? "true" : "false";
    if (!is_null_text(cells[row]))
      bad.push_back(
          {row,
           phrase("{} is not true or false; fix the cell, give `null` if it means NULL, or declare the column as text",
                  shown(cells[row]))});
    return null_cell;
  });
}

void ColumnEncoder::read(const RawColumn& raw, size_t rows, std::vector<BadCell>& bad) {
  rows_ = rows;
  hashed_ = false;
  values_.clear();
  element_starts_.clear();
  evidence_.traits |= raw.traits;
  tag_ = tag_of(type_);
  RawColumn source = raw;
  if (raw.form == Form::date || raw.form == Form::timestamp) check_calendar(source, bad);
  if (raw.form == Form::text || !take_typed(source)) {
    if (raw.form != Form::text) source = spelled(source);
    if (!rules_.nulls.empty()) {
      const std::span<const std::string_view> cells = source.cells;
      source = buffer_.cells(rows, {}, [&](size_t row) {
        return std::find(rules_.nulls.begin(), rules_.nulls.end(), cells[row]) != rules_.nulls.end() ? null_cell
                                                                                                     : cells[row];
      });
    }
    if (is_text()) {
      tag_ = Tag::text;
      column_ = source;
      if (type_ == Type::boolean || type_ == Type::citext) respell(bad);
      return;
    }
    NumberReader plain('.');
    parse(source.cells, raw.form == Form::text && !raw.plain_numbers ? numbers_ : plain, bad);
  }
  if (type_ == Type::timestamp && !rules_.conventions.zone.is_utc()) check_zoned_calendar(bad);
  const bool any =
      column_.valid.empty() ? rows > 0 : std::any_of(column_.valid.begin(), column_.valid.end(), std::identity());
  if (any) evidence_.kinds |= kind_of(tag_);
}

std::span<const uint64_t> ColumnEncoder::hashes() {
  if (std::exchange(hashed_, true)) return hashes_;
  hashes_.resize(rows_);
  if (has_words()) {
    hash_words(column_.words, rules_.seed, hashes_.data());
    for (size_t row = 0; row < column_.valid.size(); ++row)
      hashes_[row] = column_.valid[row] != 0 ? hashes_[row] : null_hash;
    return hashes_;
  }
  const Kinds kinds =
      hash_cells(column_.cells, type_ != Type::text && type_ != Type::citext, rules_.seed, hashes_.data());
  if (type_ != Type::list) evidence_.kinds |= kinds | (type_ == Type::citext && kinds != 0 ? kind::folded : 0);
  evidence_.typed |= (kinds & kind::integer) != 0;
  if ((kinds & kind::text) == 0) return hashes_;
  evidence_.look_for_uuids(column_.cells);
  if (type_ == Type::automatic) evidence_.glance_at(column_.cells, reader_);
  return hashes_;
}

std::span<const uint64_t> ColumnEncoder::elements(size_t row) {
  if (element_starts_.empty()) {
    elements_.clear();
    element_starts_ = {0};
    for (const std::string_view cell : column_.cells) {
      for (const std::string& element : is_null_text(cell) ? std::vector<std::string>() : list_elements(cell)) {
        const std::optional<int64_t> integer = auto_integer(element);
        elements_.push_back(integer ? hash_word(*integer, rules_.seed) : hash_text(element, rules_.seed));
        evidence_.kinds |= integer ? kind::integer : kind::text;
      }
      element_starts_.push_back(elements_.size());
    }
  }
  return std::span(elements_).subspan(element_starts_[row], element_starts_[row + 1] - element_starts_[row]);
}

void ColumnEncoder::take_census() {
  if (type_ == Type::automatic) evidence_.count(values(), reader_);
}

bool ColumnEncoder::has_nulls() { return has_words() ? !column_.valid.empty() : has_null(hashes()); }

const Values& ColumnEncoder::values() {
  for (size_t row = values_.size(); row < rows_; ++row) {
    if (has_words()) {
      values_.add(is_null(row) ? Tag::null : tag_, is_null(row) ? 0 : column_.words[row]);
      continue;
    }
    const std::string_view cell = column_.cells[row];
    if (cell.size() > limits::row_bytes)
      fail(ErrorCode::over_limit, "a value in a filter column is longer than {} MiB", limits::row_bytes >> 20);
    if (is_null_text(cell)) {
      values_.add(Tag::null, 0);
    } else if (const auto integer = type_ == Type::automatic ? auto_integer(cell) : std::nullopt) {
      values_.add(Tag::integer, *integer);
    } else {
      values_.add_text(cell);
    }
  }
  return values_;
}

}  // namespace synopsis::core
