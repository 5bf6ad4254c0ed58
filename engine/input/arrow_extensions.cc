#include <fmt/core.h>
#include <array>

#include "engine/base/bytes.h"
#include "engine/base/text.h"
#include "engine/input/arrow_column.h"
#include "engine/values/cell_reader.h"
#include "engine/values/period.h"

namespace synopsis::core {
namespace {

using Form = RawColumn::Form;

/// A field's metadata is a count, and then keys and values that each follow their length.
std::string_view metadata_of(const ArrowSchema& field, std::string_view key) {
  const char* next = field.metadata;
  const auto take_number = [&] { return load<int32_t>(std::exchange(next, next + sizeof(int32_t))); };
  const auto take_text = [&] {
    const auto length = static_cast<size_t>(take_number());
    return std::string_view(std::exchange(next, next + length), length);
  };
  for (int32_t left = next == nullptr ? 0 : take_number(); left > 0; --left) {
    const bool found = take_text() == key;
    if (const std::string_view value = take_text(); found) return value;
  }
  return {};
}

std::string uuid_text(std::string_view bytes) {
  std::string text;
  for (size_t i = 0; i < bytes.size(); ++i) {
    if (i == 4 || i == 6 || i == 8 || i == 10) text += '-';
    text += "0123456789abcdef"[static_cast<unsigned char>(bytes[i]) >> 4];
    text += "0123456789abcdef"[bytes[i] & 15];
  }
  return text;
}

/// A period of pandas is a count of its units since 1970.
std::optional<CalendarUnit> period_unit(std::string_view metadata) {
  static constexpr std::array<std::pair<std::string_view, CalendarUnit>, 4> units = {
      {{"\"D\"", CalendarUnit::day},
       {"\"M\"", CalendarUnit::month},
       {"\"Y-DEC\"", CalendarUnit::year},
       {"\"A-DEC\"", CalendarUnit::year}}};
  for (const auto& [frequency, unit] : units) {
    if (metadata.find(frequency) != std::string_view::npos) return unit;
  }
  return std::nullopt;
}

}  // namespace

std::string_view extension_of(const ArrowSchema& field) { return metadata_of(field, "ARROW:extension:name"); }

bool is_list(const ArrowSchema& field) {
  const std::string_view format = field.format;
  return field.n_children == 1 &&
         (format == "+l" || format == "+L" || format == "+vl" || format == "+vL" || format.starts_with("+w:"));
}

/// Format 1 read the 01 of a Hive folder's name as 1.
RawColumn ArrowColumn::folder_numbers(const RawColumn& storage, size_t rows) {
  if (std::ranges::none_of(storage.cells, is_code)) return storage;
  RawColumn column = extension_.cells(rows, {}, [&](size_t row) {
    std::string_view cell = storage.cells[row];
    while (old_rule_ && is_code(cell)) cell.remove_prefix(1);
    return cell;
  });
  if (type_ == Type::automatic || type_ == Type::text) column.traits |= correction();
  return column;
}

RawColumn ArrowColumn::extended(const RawColumn& storage, size_t rows) {
  const ArrowSchema& field = schema_->dictionary != nullptr ? *schema_->dictionary : *schema_;
  const std::string_view name = extension_of(field);
  const std::string_view format = field.format;
  if (name.empty() || storage.form == Form::unsupported) return storage;
  if (name == "synopsis.folder_number" && storage.form == Form::text) return folder_numbers(storage, rows);
  const std::string_view details = metadata_of(field, "ARROW:extension:metadata");
  const std::optional<CalendarUnit> unit = name == "pandas.period" ? period_unit(details) : std::nullopt;
  const bool uuid = name == "arrow.uuid" && format == "w:16";
  const bool text =
      storage.form == Form::text && (format.find_first_of("uU") != std::string_view::npos || name.ends_with(".wkb"));
  const bool boolean = name == "arrow.bool8" && storage.form == Form::integer;
  // Any other type's storage could be anything, such as an object's address.
  if (!uuid && !boolean && !(unit && storage.form == Form::integer))
    return text ? storage : refuse("the extension type " + shown(name));
  RawColumn column = storage;
  if (!old_rule_) {
    column = extension_.cells(rows, storage.valid, [&](size_t row) {
      if (uuid) return uuid_text(storage.cells[row]);
      return boolean ? std::string(storage.words[row] != 0 ? "true" : "false")
                     : Period(0, *unit).shifted(storage.words[row]).name();
    });
  }
  column.traits |= correction();
  return column;
}

}  // namespace synopsis::core
