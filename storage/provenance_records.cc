#include "engine/base/text.h"
#include "engine/values/numbers.h"
#include "storage/record_fields.h"

namespace synopsis::core {
namespace {

std::string encode_values(const std::vector<Literal>& values) {
  Values cells;
  for (const Literal& value : values)
    value.tag == Tag::text ? cells.add_text(value.text) : cells.add(value.tag, value.word);
  ByteWriter out;
  out.varint(cells.size());
  cells.encode(out);
  return out.take();
}

std::vector<Literal> decode_values(std::string_view bytes) {
  constexpr uint64_t most = 1 << 16;
  ByteReader in(bytes);
  const Values cells = Values::decode(in, in.bounded(most));
  in.expect_end();
  std::vector<Literal> values;
  for (size_t row = 0; row < cells.size(); ++row) {
    const CellView cell = cells.cell(row);
    values.push_back({cell.tag, cell.tag == Tag::text ? 0 : cell.word, std::string(cell.text), false});
  }
  return values;
}

Coverage::Piece read_piece(record::Provenance::Piece::Reader in) {
  const Coverage::Piece piece = {{in.getFrom(), in.getTo()}, {in.getRowsFrom(), in.getRowsTo()}};
  require_sound(Span().contains(piece.span) && piece.span.contains(piece.rows) && piece.rows.from < piece.rows.to,
                "a span of time is out of range");
  return piece;
}

}  // namespace

void write_provenance(record::Provenance::Builder out, const Provenance& provenance) {
  const auto& [coverage, conventions, doubtful_rows, origins] = provenance;
  if (!coverage.column.empty()) out.setColumn(text_of(coverage.column));
  out.setByValue(coverage.by_value);
  write_list(out.initPieces(coverage.pieces.size()), coverage.pieces, [](auto piece, const Coverage::Piece& item) {
    piece.setFrom(item.span.from);
    piece.setTo(item.span.to);
    piece.setRowsFrom(item.rows.from);
    piece.setRowsTo(item.rows.to);
  });
  if (!coverage.values.empty()) out.setValues(data_of(encode_values(coverage.values)));
  out.setNulls(coverage.nulls);
  out.setMerged(coverage.merged);
  out.setDateOrder(static_cast<uint8_t>(conventions.date_order));
  out.setDecimal(conventions.decimal);
  if (!conventions.time_format.empty()) out.setTimeFormat(text_of(conventions.time_format));
  if (!conventions.zone.is_utc()) out.setTimeZone(text_of(conventions.zone.name()));
  write_list(out.initDoubts(doubtful_rows.size()), doubtful_rows, [](auto doubt, const auto& item) {
    doubt.setFilter(item.first);
    doubt.setRows(item.second);
  });
  if (origins.empty()) return;
  write_list(out.initOrigins(origins.size()), origins, [](auto origin, const Origin& item) {
    origin.setPath(data_of(item.path));
    origin.setState(data_of(item.state));
  });
}

Provenance read_provenance(record::Provenance::Reader in) {
  const auto decimal = static_cast<char>(in.getDecimal());
  require_sound(in.getDateOrder() <= static_cast<uint8_t>(DateOrder::month_first) &&
                    (decimal == 0 || decimal == '.' || decimal == ',' || decimal == either_decimal),
                "a partition has unknown conventions");
  Provenance provenance = {
      {string_of(in.getColumn()), in.getByValue(), read_list(in.getPieces(), read_piece),
       in.hasValues() ? decode_values(view_of(in.getValues())) : std::vector<Literal>(), in.getNulls(), in.getMerged()},
      {static_cast<DateOrder>(in.getDateOrder()), decimal, string_of(in.getTimeFormat()),
       TimeZone::named(string_of(in.getTimeZone()))}};
  for (const auto doubt : in.getDoubts()) provenance.doubtful_rows[doubt.getFilter()] = doubt.getRows();
  for (const auto origin : in.getOrigins())
    provenance.origins.insert({std::string(view_of(origin.getPath())), std::string(view_of(origin.getState()))});
  return provenance;
}

}  // namespace synopsis::core
