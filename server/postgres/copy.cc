#include "server/postgres/copy.h"

#include "engine/base/fail.h"
#include "server/postgres/row_messages.h"
#include "server/postgres/tokens.h"

namespace synopsis::core::postgres {
namespace {

std::string text_line(std::span<const Value> row, std::span<const Column> columns) {
  std::string line;
  for (size_t i = 0; i < row.size(); ++i) {
    const std::optional<std::string> cell = cell_of(row[i], columns[i], false);
    for (const char c : cell.value_or("")) {
      const size_t special = std::string_view("\\\t\n\r").find(c);
      special == std::string_view::npos ? line += c : line.append({'\\', "\\tnr"[special]});
    }
    line.append(cell ? "" : "\\N").append(i + 1 < row.size() ? "\t" : "\n");
  }
  return line;
}

}  // namespace

std::optional<Copy> parse_copy(std::string_view statement) {
  Tokens in(statement);
  if (!in.accept("copy (")) return std::nullopt;
  const size_t start = in.peek().position;
  size_t end = start;
  for (size_t depth = 1; depth > 0;) {
    if (in.at_end()) in.expect(")");
    const Token token = in.take();
    end = token.position;
    depth += token.is("(") ? 1 : 0;
    depth -= token.is(")") ? 1 : 0;
  }
  in.expect("to stdout");
  in.accept("with");
  Copy copy = {std::string(statement.substr(0, end)), in.accept("binary") || in.accept("( format binary )")};
  if (!copy.binary) in.accept("( format text )");
  if (!in.at_end())
    fail(Topic::unsupported, ErrorCode::bad_input, "COPY has only the formats text and binary; psql --csv gives CSV");
  for (size_t i = 0; i < start; ++i) copy.query[i] = statement[i] == '\n' ? '\n' : ' ';
  return copy;
}

void write_copy(MessageWriter& out, const Outcome& outcome, bool binary) {
  // A signature, no flags and no extension. Clients expect the first row in the same message.
  static constexpr std::string_view binary_header("PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0", 19);
  for (const Notice& notice : outcome.notices) write_notice(out, notice);
  out.begin('H').bytes(big_endian(binary ? 1 : 0, 1)).int16(static_cast<int>(outcome.columns.size()));
  for (size_t i = 0; i < outcome.columns.size(); ++i) out.int16(binary ? 1 : 0);
  std::string_view header = binary ? binary_header : "";
  for (const std::vector<Value>& row : outcome.rows) {
    out.begin('d').bytes(std::exchange(header, ""));
    binary ? write_cells(out, row, outcome.columns, {true}) : void(out.bytes(text_line(row, outcome.columns)));
  }
  if (binary) out.begin('d').bytes(header).int16(-1);
  out.begin('c').begin('C').text(fmt::format("COPY {}", outcome.rows.size()));
}

}  // namespace synopsis::core::postgres
