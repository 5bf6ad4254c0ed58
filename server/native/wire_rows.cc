#include "server/native/wire.h"

namespace synopsis::core {
namespace {

ColumnType read_type(wire::Type type) {
  require_sound(type <= wire::Type::AUTOMATIC, "a column has an unknown type");
  return static_cast<ColumnType>(type);
}

void write_column(wire::RowSet::Column::Builder out, const RowSet::Column& column) {
  out.setName(text_of(column.name));
  out.setType(static_cast<wire::Type>(column.type));
  out.setEstimated(column.estimated);
}

RowSet::Column read_column(wire::RowSet::Column::Reader in) {
  return {string_of(in.getName()), read_type(in.getType()), in.getEstimated()};
}

void write_cell(wire::RowSet::Cell::Builder out, const RowSet::Cell& cell) {
  write_value(out.initValue(), cell.value);
  out.setExact(cell.exact);
  if (cell.exact) return;
  write_value(out.initLow(), cell.low);
  write_value(out.initHigh(), cell.high);
}

RowSet::Cell read_cell(wire::RowSet::Cell::Reader in) {
  return {read_value(in.getValue()), read_value(in.getLow()), read_value(in.getHigh()), in.getExact()};
}

}  // namespace

void write_value(wire::Value::Builder out, const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) out.setBoolean(*flag);
  if (const auto* integer = std::get_if<int64_t>(&value)) out.setInteger(*integer);
  if (const auto* real = std::get_if<double>(&value)) out.setReal(*real);
  if (const auto* text = std::get_if<std::string>(&value)) out.setText(text_of(*text));
  if (const auto* date = std::get_if<Date>(&value))
    out.setDate(static_cast<int32_t>(std::clamp<int64_t>(date->time_since_epoch().count(), INT32_MIN, INT32_MAX)));
  if (const auto* time = std::get_if<Timestamp>(&value)) out.setTimestamp(time->time_since_epoch().count());
}

Value read_value(wire::Value::Reader in) {
  if (in.isBoolean()) return in.getBoolean();
  if (in.isInteger()) return in.getInteger();
  if (in.isReal()) return in.getReal();
  if (in.isText()) return string_of(in.getText());
  if (in.isDate()) return Date(std::chrono::days(in.getDate()));
  if (in.isTimestamp()) return Timestamp(std::chrono::microseconds(in.getTimestamp()));
  require_sound(in.isNone(), "a value has an unknown type");
  return {};
}

void write_description(wire::Description::Builder out, const Description& description) {
  auto parameters = out.initParameters(description.parameters.size());
  for (unsigned i = 0; i < parameters.size(); ++i)
    parameters.set(i, static_cast<wire::Type>(description.parameters[i]));
  write_list(out.initColumns(description.columns.size()), description.columns, write_column);
}

Description read_description(wire::Description::Reader in) {
  return {read_list(in.getParameters(), read_type), read_list(in.getColumns(), read_column)};
}

void write_row_set(wire::RowSet::Builder out, const RowSet& rows) {
  write_list(out.initColumns(rows.columns.size()), rows.columns, write_column);
  write_list(out.initRows(rows.rows.size()), rows.rows, [](auto to, const RowSet::Row& row) {
    write_list(to.initCells(row.cells.size()), row.cells, write_cell);
    write_texts(to.initNotes(row.notes.size()), row.notes);
  });
  write_texts(out.initNotes(rows.notes.size()), rows.notes);
}

RowSet read_row_set(wire::RowSet::Reader in) {
  RowSet out = {read_list(in.getColumns(), read_column),
                read_list(in.getRows(),
                          [](auto row) {
                            return RowSet::Row{read_list(row.getCells(), read_cell), read_texts(row.getNotes())};
                          }),
                read_texts(in.getNotes())};
  for (RowSet::Row& row : out.rows) {
    require_sound(row.cells.size() == out.columns.size(), "a result is ragged");
    for (size_t i = 0; i < row.cells.size(); ++i) {
      if (out.columns[i].estimated && row.cells[i].exact) row.cells[i].low = row.cells[i].high = row.cells[i].value;
    }
  }
  return out;
}

}  // namespace synopsis::core
