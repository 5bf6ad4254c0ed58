#include "engine/input/arrow_column.h"

#include <array>
#include <charconv>
#include <cmath>

#include "engine/base/bytes.h"
#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/calendar.h"
#include "engine/values/lists.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

using Form = RawColumn::Form;

const char* bytes_of(const ArrowArray& array, int64_t buffer) {
  return static_cast<const char*>(array.buffers[buffer]);
}

template <typename T>
T value_at(const ArrowArray& array, int64_t position) {
  return load<T>(bytes_of(array, 1) + position * sizeof(T));
}

bool bit_at(const ArrowArray& array, int64_t buffer, int64_t position) {
  return (bytes_of(array, buffer)[position / 8] >> position % 8 & 1) != 0;
}

template <typename Offset>
std::string_view string_at(const ArrowArray& array, int64_t position) {
  const auto start = value_at<Offset>(array, position);
  const auto end = value_at<Offset>(array, position + 1);
  return end > start ? std::string_view(bytes_of(array, 2) + start, end - start) : null_cell;
}

/// A view is a length and then either up to 12 bytes, or a prefix, a buffer's number and an offset in it.
std::string_view view_at(const ArrowArray& array, int64_t position) {
  const char* const view = bytes_of(array, 1) + position * 16;
  const auto length = load<uint32_t>(view);
  return {length <= 12 ? view + 4 : bytes_of(array, 2 + load<int32_t>(view + 8)) + load<int32_t>(view + 12), length};
}

float half_value(uint16_t bits) {
  const int exponent = bits >> 10 & 31;
  const int fraction = bits & 1023;
  const float magnitude =
      exponent == 31 ? (fraction == 0 ? INFINITY : NAN)
                     : std::ldexp(static_cast<float>(exponent == 0 ? 2 * fraction : fraction + 1024), exponent - 25);
  return (bits & 0x8000) != 0 ? -magnitude : magnitude;
}

/// The double that the float's shortest spelling reads as, so that 0.1f is the 0.1 of a file.
int64_t widened(float value) {
  const double wide = value == std::trunc(value) ? value : plain_real(fmt::format("{}", value)).value_or(value);
  return std::bit_cast<int64_t>(wide);
}

/// A two's-complement decimal of `bytes` bytes, with all the decimals of its scale.
std::string decimal_text(const char* value, size_t bytes, int scale) {
  std::array<uint32_t, 8> limbs{};
  std::memcpy(limbs.data(), value, bytes);
  const bool negative = (value[bytes - 1] & 0x80) != 0;
  uint64_t carry = 1;
  for (size_t i = 0; negative && i < bytes / 4; ++i, carry >>= 32) limbs[i] = static_cast<uint32_t>(carry += ~limbs[i]);
  std::string digits;
  while (limbs != decltype(limbs){} || static_cast<int>(digits.size()) <= std::max(scale, 0)) {
    uint64_t rest = 0;
    for (size_t i = bytes / 4; i-- > 0; rest %= 10)
      limbs[i] = static_cast<uint32_t>((rest = rest << 32 | limbs[i]) / 10);
    digits += static_cast<char>('0' + rest);
  }
  if (scale > 0) digits.insert(scale, 1, '.');
  if (scale < 0 && digits != "0") digits.insert(0, -scale, '0');
  if (negative) digits += '-';
  return {digits.rbegin(), digits.rend()};
}

/// The numbers after the colon of a format such as "d:19,10,256"; those left out are 0.
std::array<int, 3> format_numbers(std::string_view format) {
  std::array<int, 3> numbers{};
  const char* next = format.data() + 1;
  for (size_t i = 0; i < numbers.size() && next < format.data() + format.size(); ++i) {
    next = std::from_chars(next + 1, format.data() + format.size(), numbers[i]).ptr;
  }
  return numbers;
}

/// Out of range stays out of range, to be reported with its row.
int64_t to_micros(int64_t value, char unit) {
  if (unit == 'n') return floor_divide(value, 1000);
  int64_t micros = 0;
  return __builtin_mul_overflow(value,
                                unit == 's'   ? micros_per_second
                                : unit == 'm' ? 1000
                                              : 1,
                                &micros)
             ? INT64_MAX
             : micros;
}

}  // namespace

void ArrowColumn::mask_nulls(const ArrowArray& array, int64_t first, std::span<const int64_t> positions, size_t rows) {
  if (array.null_count == 0 || array.n_buffers == 0 || array.buffers[0] == nullptr) return;
  valid_.resize(rows, 1);
  for (size_t row = 0; row < rows; ++row) {
    if (valid_[row] != 0)
      valid_[row] = bit_at(array, 0, first + (positions.empty() ? static_cast<int64_t>(row) : positions[row])) ? 1 : 0;
  }
}

template <typename Position>
RawColumn ArrowColumn::convert_time(std::string_view format, const ArrowArray& array, size_t rows, Position at) {
  const char unit = format[2];
  const bool narrow = format == "tdD" || format == "tts" || format == "ttm";
  const auto get = [&](size_t row) {
    return narrow ? value_at<int32_t>(array, at(row)) : value_at<int64_t>(array, at(row));
  };
  if (format[1] == 'd')
    return values_.words(Form::date, rows, valid_,
                         [&](size_t row) { return narrow ? get(row) : floor_divide(get(row), 86'400'000); });
  const auto nanos = [&](size_t row) { return unit == 'n' ? (get(row) % 1000 + 1000) % 1000 : 0; };
  const std::span<const int64_t> finer =
      unit == 'n' ? nanos_.words(Form::integer, rows, valid_, nanos).words : std::span<const int64_t>();
  const bool fine = std::ranges::any_of(finer, std::identity());
  RawColumn column;
  if (format[1] == 's') {
    column = values_.words(Form::timestamp, rows, valid_, [&](size_t row) { return to_micros(get(row), unit); });
    column.instants = format.size() > std::string_view("tsu:").size();
    if (fine && !old_rule_) column.nanos = finer;
  } else {
    column = values_.cells(rows, valid_, [&](size_t row) {
      const int64_t micros = std::abs(to_micros(get(row), unit) % micros_per_day);
      if (nanos(row) == 0 || old_rule_) return timestamp_text(micros).substr(11);
      const int64_t within = micros % micros_per_second;
      return timestamp_text(micros - within).substr(11) +
             std::string(without_padding(fmt::format(".{:06}{:03}", within, nanos(row))));
    });
  }
  if (fine && type_ != Type::timestamp) column.traits = correction();
  return column;
}

template <typename Position>
RawColumn ArrowColumn::convert(std::string_view format, const ArrowArray& array, size_t rows, Position at,
                               ColumnBuffer& buffer) {
  const auto integers = [&]<typename T>(T) {
    return buffer.integers(rows, valid_, [&](size_t row) { return value_at<T>(array, at(row)); });
  };
  const auto reals = [&](auto get) {
    return buffer.words(Form::real, rows, valid_, [&](size_t row) { return get(at(row)); });
  };
  const auto cells = [&](auto get) { return buffer.cells(rows, valid_, [&](size_t row) { return get(at(row)); }); };
  if (format == "c") return integers(int8_t());
  if (format == "C") return integers(uint8_t());
  if (format == "s") return integers(int16_t());
  if (format == "S") return integers(uint16_t());
  if (format == "i") return integers(int32_t());
  if (format == "I") return integers(uint32_t());
  if (format == "l") return integers(int64_t());
  if (format == "L") return integers(uint64_t());
  if (format == "g") return reals([&](int64_t i) { return value_at<int64_t>(array, i); });
  if (format == "f") return reals([&](int64_t i) { return widened(value_at<float>(array, i)); });
  if (format == "e") return reals([&](int64_t i) { return widened(half_value(value_at<uint16_t>(array, i))); });
  if (format == "u" || format == "z") return cells([&](int64_t i) { return string_at<int32_t>(array, i); });
  if (format == "U" || format == "Z") return cells([&](int64_t i) { return string_at<int64_t>(array, i); });
  if (format == "vu" || format == "vz") return cells([&](int64_t i) { return view_at(array, i); });
  if (format == "b") return cells([&](int64_t i) { return std::string_view(bit_at(array, 1, i) ? "true" : "false"); });
  if (format == "n") return cells([](int64_t) { return null_cell; });
  if (format.starts_with("w:")) {
    const int width = format_numbers(format)[0];
    return cells([&](int64_t i) { return std::string_view(bytes_of(array, 1) + i * width, width); });
  }
  const std::array<int, 3> decimal = format.starts_with("d:") ? format_numbers(format) : std::array<int, 3>();
  const int bytes = decimal[2] == 0 ? 16 : decimal[2] / 8;
  if (decimal[0] > 0 && std::abs(decimal[1]) < 256 && bytes % 4 == 0 && bytes > 0 && bytes <= 32) {
    // Declared text keeps the zeros, as a database's cast does.
    const bool by_value = type_ == Type::automatic || type_ == Type::list;
    Traits traits = by_value && !old_rule_ && decimal[1] > 0 ? trait::typed_numbers : 0;
    RawColumn column = cells([&](int64_t i) {
      std::string text = decimal_text(bytes_of(array, 1) + i * bytes, bytes, decimal[1]);
      const size_t length = without_padding(text).size();
      if (by_value && length < text.size() && !auto_integer(text)) traits |= correction();
      if (by_value && !old_rule_) text.resize(length);
      return text;
    });
    column.traits = traits;
    column.plain_numbers = true;
    return column;
  }
  if (format.size() >= 3 && (format.starts_with("td") || format.starts_with("ts") || format.starts_with("tt")))
    return convert_time(format, array, rows, at);
  return refuse("the Arrow type " + shown(format));
}

RawColumn ArrowColumn::refuse(std::string what) {
  unsupported_ = refusal_ = std::move(what);
  return {.form = Form::unsupported, .cells = {&unsupported_, 1}};
}

RawColumn ArrowColumn::read_lists(const ArrowArray& array, int64_t start, size_t rows) {
  const std::string_view format = schema_->format;
  mask_nulls(array, start, {}, rows);
  if (array.n_children != 1) fail(ErrorCode::bad_input, "an Arrow batch does not match its schema");
  const auto offset = [&](int64_t buffer, int64_t position) -> int64_t {
    return format.back() == 'l' ? load<int32_t>(bytes_of(array, buffer) + 4 * position)
                                : load<int64_t>(bytes_of(array, buffer) + 8 * position);
  };
  const auto extent = [&](size_t row) -> std::pair<int64_t, int64_t> {
    const int64_t at = start + static_cast<int64_t>(row);
    if (format[1] == 'w') return {at * format_numbers(format.substr(1))[0], format_numbers(format.substr(1))[0]};
    return {offset(1, at), format[1] == 'v' ? offset(2, at) : offset(1, at + 1) - offset(1, at)};
  };
  const ArrowArray& items = *array.children[0];
  ArrowColumn elements(*schema_->children[0], {}, Type::list, false);
  if (is_list(*schema_->children[0])) return refuse("lists of lists");
  Traits traits = trait::lists;
  RawColumn column = values_.cells(rows, valid_, [&](size_t row) {
    const auto [first, count] = extent(row);
    if (first < 0 || count < 0 || first + count > items.length)
      fail(ErrorCode::bad_input, "an Arrow list reaches past its elements");
    const RawColumn own = count == 0 ? RawColumn() : elements.read(items, first, count);
    if (own.form == Form::unsupported) return refuse("lists of " + std::string(own.cells[0])), std::string();
    traits |= own.traits;
    std::string text = "[";
    for (int64_t i = 0; i < count; ++i) append_element(plain_text(own, i), text);
    return text + "]";
  });
  column.traits = traits;
  return refusal_.empty() ? column : refuse(refusal_);
}

RawColumn ArrowColumn::read(const ArrowArray& batch, int64_t start, size_t rows) {
  valid_.clear();
  const ArrowArray* array = &batch;
  for (const size_t child : path_) {
    start += array->offset;
    mask_nulls(*array, start, {}, rows);
    if (static_cast<int64_t>(child) >= array->n_children ||
        array->children[child]->length < start + static_cast<int64_t>(rows)) {
      fail(ErrorCode::bad_input, "an Arrow batch does not match its schema");
    }
    array = array->children[child];
  }
  start += array->offset;
  return extended(is_list(*schema_) ? read_lists(*array, start, rows) : read_leaf(*array, start, rows), rows);
}

RawColumn ArrowColumn::read_leaf(const ArrowArray& array, int64_t start, size_t rows) {
  const std::string_view format = schema_->format;
  if (!format.starts_with('+')) mask_nulls(array, start, {}, rows);
  const auto consecutive = [start](size_t row) { return start + static_cast<int64_t>(row); };
  if (schema_->dictionary == nullptr) {
    if (format != "l" || reinterpret_cast<uintptr_t>(array.buffers[1]) % 8 != 0)
      return convert(format, array, rows, consecutive, values_);
    return {
        .form = Form::integer, .words = {static_cast<const int64_t*>(array.buffers[1]) + start, rows}, .valid = valid_};
  }
  const std::span<const int64_t> indexes = convert(format, array, rows, consecutive, indexes_).words;
  const ArrowArray* dictionary = array.dictionary;
  bool sound = dictionary != nullptr && indexes.size() == rows;
  for (size_t row = 0; sound && row < rows; ++row) {
    sound = (!valid_.empty() && valid_[row] == 0) || (indexes[row] >= 0 && indexes[row] < dictionary->length);
  }
  if (!sound) fail(ErrorCode::bad_input, "an Arrow dictionary index is out of range");
  mask_nulls(*dictionary, dictionary->offset, indexes, rows);
  const std::string_view value_format =
      schema_->dictionary->dictionary == nullptr ? schema_->dictionary->format : "nested dictionary";
  return convert(
      value_format, *dictionary, rows, [&](size_t row) { return dictionary->offset + indexes[row]; }, values_);
}

}  // namespace synopsis::core
