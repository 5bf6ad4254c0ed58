#include "server/postgres/row_messages.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "server/postgres/copy.h"
#include "server/postgres/types.h"

namespace synopsis::core::postgres {

bool is_binary(const std::vector<bool>& formats, size_t index, size_t count) {
  if (formats.size() > 1 && formats.size() != count)
    fail(Topic::protocol, ErrorCode::bad_input, "Bind gives {} formats for {} values", formats.size(), count);
  return !formats.empty() && formats[formats.size() == 1 ? 0 : index];
}

std::optional<std::string> cell_of(const Value& value, const Column& column, bool binary) {
  if (std::holds_alternative<std::monostate>(value)) return std::nullopt;
  if (std::optional<std::string> cell = encode_cell(value, column.type, binary)) return cell;
  if (const auto* real = std::get_if<double>(&value); real != nullptr && std::abs(*real) >= 0x1p63)
    fail(Topic::value, ErrorCode::bad_input, "{} in column {} is too large for a bigint; cast it to float", *real,
         shown(column.name));
  fail(Topic::changed_types, ErrorCode::conflict, "{} in column {} is no {}; prepare the statement again, or cast it",
       shown(to_string(value)), shown(column.name), type_of(column.type).sql_name);
}

void write_cells(MessageWriter& out, std::span<const Value> row, std::span<const Column> columns,
                 const std::vector<bool>& formats) {
  out.int16(static_cast<int>(row.size()));
  for (size_t i = 0; i < row.size(); ++i) {
    const std::optional<std::string> cell = cell_of(row[i], columns[i], is_binary(formats, i, row.size()));
    cell ? out.int32(std::ssize(*cell)).bytes(*cell) : out.int32(-1);
  }
}

void write_columns(MessageWriter& out, std::span<const Column> columns, const std::vector<bool>& formats) {
  if (columns.size() > INT16_MAX) fail(ErrorCode::over_limit, "a result may have at most {} columns", INT16_MAX);
  out.begin('T').int16(static_cast<int>(columns.size()));
  for (size_t i = 0; i < columns.size(); ++i) {
    const TypeInfo& type = type_of(columns[i].type);
    // It is no table's column, and its type has no modifier.
    out.text(columns[i].name).int32(0).int16(0).int32(type.oid).int16(type.bytes).int32(-1);
    out.int16(is_binary(formats, i, columns.size()) ? 1 : 0);
  }
}

size_t write_rows(MessageWriter& out, const Outcome& outcome, std::span<const Column> columns,
                  const std::vector<bool>& formats, size_t sent, size_t most) {
  if (outcome.tag.empty()) return out.begin('I'), 0;
  if (outcome.binary_copy) return write_copy(out, outcome, *outcome.binary_copy), 0;
  if (columns.size() != outcome.columns.size())
    fail(Topic::changed_types, ErrorCode::conflict, "the statement's columns have changed; prepare it again");
  for (size_t i = 0; sent == 0 && i < outcome.notices.size(); ++i) write_notice(out, outcome.notices[i]);
  const size_t count = std::min(outcome.rows.size() - sent, most);
  for (const std::vector<Value>& row : std::span(outcome.rows).subspan(sent, count))
    write_cells(out.begin('D'), row, columns, formats);
  if (sent + count < outcome.rows.size()) return out.begin('s'), count;
  out.begin('C').text(outcome.tag == "SELECT" ? fmt::format("SELECT {}", count) : outcome.tag);
  return count;
}

}  // namespace synopsis::core::postgres
