#include "engine/builder/column_encoder.h"

#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/kernels/kernels.h"
#include "engine/values/calendar.h"
#include "engine/values/hash.h"

namespace synopsis::core {
namespace {

using Form = RawColumn::Form;

bool is_null_text(std::string_view cell) { return cell.empty() || cell == "\\N"; }

bool is_null_word(std::string_view cell) {
  static constexpr std::array<std::string_view, 10> words = {"null", "na",   "n/a",  "nan", "none",
                                                             "nil",  "#n/a", "<na>", "-",   "?"};
  return cell.size() <= 4 && std::find(words.begin(), words.end(), fold(cell)) != words.end();
}

Tag tag_of(Type type) {
  static constexpr std::array tags = {Tag::integer, Tag::integer, Tag::text, Tag::real, Tag::date, Tag::timestamp};
  return tags.at(static_cast<size_t>(type));
}

Kinds kind_of(Tag tag) {
  return tag == Tag::integer ? kind::integer
         : tag == Tag::real  ? kind::real
         : tag == Tag::date  ? kind::date
                             : kind::timestamp;
}

}  // namespace

void ColumnEvidence::add(const ColumnEvidence& other) {
  kinds |= other.kinds;
  marks |= other.marks;
  numbers |= other.numbers;
  words |= other.words;
  if (null_word.empty()) null_word = other.null_word;
  if (assumed.empty()) assumed = other.assumed;
}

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

/// The conversions that need no detour through text.
bool ColumnEncoder::take_typed(const RawColumn& raw) {
  const auto convert = [&](auto word) {
    column_ = buffer_.words(raw.form, rows_, raw.valid, [&](size_t row) { return word(raw.words[row]); });
  };
  const bool integers = type_ == Type::automatic || type_ == Type::integer;
  if (!rules_.nulls.empty()) return false;
  if ((raw.form == Form::integer && integers) || (raw.form == Form::date && type_ == Type::date) ||
      (raw.form == Form::timestamp && type_ == Type::timestamp)) {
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
  return spelling_.cells(rows_, raw.valid, [&](size_t row) {
    const int64_t word = raw.words[row];
    if (raw.form == Form::integer) return std::to_string(word);
    if (raw.form == Form::real) return plain_number_text(std::bit_cast<double>(word));
    return raw.form == Form::date ? date_text(word) : timestamp_text(word);
  });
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
    if (int64_t micros = 0; type_ == Type::timestamp && moments_.plain_iso(cell, micros)) return micros;
    const auto word = is_null_text(cell) ? std::nullopt : parse_cell(cell);
    if ((numbers.marks() & marks::assumed) != 0 && evidence_.assumed.empty()) evidence_.assumed = cell;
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

void ColumnEncoder::read(const RawColumn& raw, size_t rows, std::vector<BadCell>& bad) {
  rows_ = rows;
  hashed_ = false;
  values_.clear();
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
    if (type_ == Type::automatic || type_ == Type::text) {
      tag_ = Tag::text;
      column_ = source;
      return;
    }
    NumberReader plain('.');
    parse(source.cells, raw.form == Form::text ? numbers_ : plain, bad);
  }
  const bool any =
      column_.valid.empty() ? rows > 0 : std::any_of(column_.valid.begin(), column_.valid.end(), std::identity());
  if (any) evidence_.kinds |= kind_of(tag_);
}

void ColumnEncoder::look_for_null_words() {
  for (const std::string_view cell : column_.cells) {
    if (is_null_text(cell)) continue;
    if (is_null_word(cell)) {
      evidence_.null_word = cell;
    } else if (cell.find_first_not_of("0123456789.-+eE") == std::string_view::npos && plain_real(cell)) {
      evidence_.numbers = true;
    } else {
      evidence_.words = true;
    }
    if (evidence_.words || (evidence_.numbers && !evidence_.null_word.empty())) return;
  }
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
  const Kinds kinds = hash_cells(column_.cells, type_ == Type::automatic, rules_.seed, hashes_.data());
  evidence_.kinds |= kinds;
  evidence_.numbers |= (kinds & kind::integer) != 0;
  if (type_ != Type::automatic || (kinds & kind::text) == 0 || evidence_.words) return hashes_;
  // Once a column is known to hold numbers, only a batch with a short cell that is not one needs a closer look.
  const auto suspect = [](std::string_view cell) { return !cell.empty() && !is_digit(cell.back()); };
  if (!evidence_.numbers || std::any_of(column_.cells.begin(), column_.cells.end(), suspect)) look_for_null_words();
  return hashes_;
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
