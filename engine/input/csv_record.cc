#include "engine/input/csv_record.h"

#include <cstring>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/text_input.h"

namespace synopsis::core {
namespace {

bool is_line_end(char c) { return c == '\n' || c == '\r'; }
bool is_padding(char c, char delimiter) { return is_blank(c) && (c != delimiter || delimiter == ' '); }
bool ends_cell(char c, char delimiter) { return c == delimiter || is_line_end(c) || (delimiter == ' ' && c == '\t'); }

void skip_padding(char*& next, const char* end, char delimiter) {
  while (next < end && is_padding(*next, delimiter)) ++next;
}

std::string_view read_unquoted(char*& next, const char* end, char delimiter) {
  const char* const start = next;
  while (next < end && !ends_cell(*next, delimiter)) ++next;
  const char* stop = next;
  while (stop > start && is_blank(stop[-1])) --stop;
  return {start, stop};
}

std::string_view read_quoted(char*& next, const char* end, CsvRecord& record) {
  char* const start = ++next;
  char* out = start;
  for (; next < end; *out++ = *next++) {
    if (*next == '\n' || (*next == '\r' && (next + 1 == end || next[1] != '\n'))) ++record.lines;
    if (*next == '"' && (++next == end || *next != '"')) return {start, out};
  }
  record.flaw = CsvRecord::Flaw::unclosed_quote;
  return {start, out};
}

}  // namespace

void read_record(char*& next, const char* end, char delimiter, CsvRecord& record) {
  record.cells.clear();
  record.flaw = CsvRecord::Flaw::none;
  record.lines = 1;
  skip_padding(next, end, delimiter);
  record.blank = next == end || is_line_end(*next);
  while (true) {
    const bool quoted = next < end && *next == '"';
    record.cells.push_back(quoted ? read_quoted(next, end, record) : read_unquoted(next, end, delimiter));
    if (quoted && !read_unquoted(next, end, delimiter).empty()) record.flaw = CsvRecord::Flaw::text_after_quote;
    if (delimiter == ' ') skip_padding(next, end, delimiter);
    if (next == end || is_line_end(*next)) break;
    if (delimiter != ' ') skip_padding(++next, end, delimiter);
  }
  if (next < end && *next++ == '\r' && next < end && *next == '\n') ++next;
}

size_t whole_records(std::string_view text, char delimiter) {
  size_t outside = 0;  // Where the text outside quotes last resumed.
  size_t last_start = 0;
  size_t last_stop = 0;  // The last stretch outside quotes that holds a line end.
  for (size_t quote = text.find('"'); quote != std::string_view::npos; quote = text.find('"', quote + 1)) {
    size_t before = quote;
    while (delimiter != ' ' && before > outside && is_padding(text[before - 1], delimiter)) --before;
    if (before > 0 && !ends_cell(text[before - 1], delimiter)) continue;
    if (whole_lines(text.substr(outside, quote + 1 - outside)) > 0) {
      last_start = outside;
      last_stop = quote + 1;
    }
    do {
      quote = text.find('"', quote + 1);
    } while (quote < text.size() - 1 && text[quote + 1] == '"' && ++quote > 0);
    outside = quote == std::string_view::npos ? text.size() : quote + 1;
    if (quote == std::string_view::npos) break;
  }
  const size_t whole = whole_lines(text.substr(outside));
  if (whole > 0) return outside + whole;
  return last_start + whole_lines(text.substr(last_start, last_stop - last_start));
}

char parse_delimiter(std::string_view spelling) {
  if (spelling == "\\t" || same_name(spelling, "tab")) return '\t';
  if (same_name(spelling, "space")) return ' ';
  if (spelling.size() != 1 || spelling[0] == '"' || is_line_end(spelling[0]) || (spelling[0] & 0x80) != 0) {
    fail(ErrorCode::bad_input,
         "{} cannot be a delimiter; give one ASCII character other than a quote, or tab, or space", shown(spelling));
  }
  return spelling[0];
}

}  // namespace synopsis::core
