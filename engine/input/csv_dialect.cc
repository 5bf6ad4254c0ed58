#include "engine/input/csv_dialect.h"

#include <algorithm>
#include <optional>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/csv_record.h"
#include "engine/kernels/kernels.h"
#include "engine/values/moments.h"
#include "engine/values/numbers.h"

namespace synopsis::core {
namespace {

constexpr size_t sniffed_records = 200;
constexpr size_t most_title_lines = 10;

struct Line {
  std::vector<std::string> cells;
  size_t width = 0;  ///< Up to the last cell that is not empty.
  size_t data_cells = 0;
  size_t start = 0;
  size_t end = 0;
  bool after_blank = false;
  CsvRecord::Flaw flaw = CsvRecord::Flaw::none;

  bool all_data() const {
    return data_cells > 0 && data_cells + std::count(cells.begin(), cells.end(), "") == cells.size();
  }
  bool fits(size_t columns) const {
    return flaw == CsvRecord::Flaw::none && width <= columns && cells.size() >= columns;
  }
};

/// Numbers and dates, which nobody uses for all the names in a header.
bool looks_like_data(std::string_view cell) {
  const bool numeral = cell.find_first_not_of("0123456789+-.,eE") == std::string_view::npos &&
                       std::any_of(cell.begin(), cell.end(), is_digit);
  return (numeral && !is_letter(cell[0])) || (!cell.empty() && is_digit(cell[0]) && MomentReader().timestamp(cell));
}

std::vector<Line> read_lines(std::string_view text, char delimiter) {
  std::string copy(text);
  std::vector<Line> lines;
  CsvRecord record;
  bool after_blank = false;
  for (char* next = copy.data(); next < copy.data() + copy.size() && lines.size() < sniffed_records;) {
    Line line{.cells = {}, .start = static_cast<size_t>(next - copy.data()), .after_blank = after_blank};
    read_record(next, copy.data() + copy.size(), delimiter, record);
    line.end = next - copy.data();
    line.flaw = record.flaw;
    for (const std::string_view cell : record.cells) {
      line.cells.emplace_back(cell);
      if (!cell.empty()) line.width = line.cells.size();
      line.data_cells += looks_like_data(cell) ? 1 : 0;
    }
    after_blank = line.width == 0;
    if (!after_blank) lines.push_back(std::move(line));
  }
  return lines;
}

/// One way to read the head.
struct Reading {
  char delimiter = ',';
  std::vector<Line> lines;
  size_t header = 0;
  size_t columns = 0;
  double agreement = 0;  ///< The share of the rows that fit the header.

  auto rank() const { return std::tuple(agreement, -static_cast<int>(header), delimiter == '\t', columns); }
};

double agreement(std::span<const Line> rows, size_t columns) {
  if (rows.empty()) return 1;
  const auto fitting = std::count_if(rows.begin(), rows.end(), [&](const Line& row) { return row.fits(columns); });
  return static_cast<double>(fitting) / static_cast<double>(rows.size());
}

/// Whether the lines above `header` are a title. Only plain cases count: mistaking a row for the header loses data.
bool under_title(std::span<const Line> lines, size_t header) {
  const Line& names = lines[header];
  const auto above = lines.first(header);
  const auto rows = lines.subspan(header + 1);
  if (names.width < 2 || rows.empty() || agreement(rows, names.width) < 0.9) return false;
  if (std::all_of(above.begin(), above.end(), [](const Line& line) { return line.width == 1; })) return true;
  const bool narrower =
      std::all_of(above.begin(), above.end(), [&](const Line& line) { return line.width != names.width; });
  const bool over_data = names.data_cells == 0 && rows[0].data_cells > 0 && rows[0].width >= names.width / 2;
  return narrower && over_data && (names.after_blank || !names.fits(above[0].width));
}

Reading read_with(std::string_view text, char delimiter, const Files& options) {
  Reading reading{.delimiter = delimiter, .lines = read_lines(text, delimiter), .columns = options.columns.size()};
  if (!options.columns.empty()) {
    reading.agreement = agreement(reading.lines, reading.columns);
  } else if (!reading.lines.empty()) {
    for (size_t i = 1; !options.header && reading.header == 0 && i < std::min(reading.lines.size(), most_title_lines);
         ++i) {
      if (under_title(reading.lines, i)) reading.header = i;
    }
    reading.columns = reading.lines[reading.header].width;
    reading.agreement = agreement(std::span(reading.lines).subspan(reading.header + 1), reading.columns);
  }
  return reading;
}

[[noreturn]] void refuse_delimiters(const TextChunks& chunks, std::string_view one, std::string_view other) {
  fail_at({chunks.name()}, ErrorCode::bad_input,
          "the file reads as well with {} as with {}; say which with `delimiter`", one, other);
}

Reading choose_delimiter(const TextChunks& chunks, std::string_view text, const Files& options) {
  std::vector<Reading> readings;
  for (const char delimiter : {',', '\t', ';', '|'}) {
    Reading reading = read_with(text, delimiter, options);
    const bool present =
        std::any_of(reading.lines.begin(), reading.lines.end(), [](const Line& line) { return line.cells.size() > 1; });
    const bool trails =
        reading.columns == 1 && reading.agreement == 1 && !reading.lines.empty() && reading.lines[0].cells.size() > 1;
    if (present && (reading.columns > 1 || trails)) readings.push_back(std::move(reading));
  }
  std::stable_sort(readings.begin(), readings.end(),
                   [](const Reading& a, const Reading& b) { return a.rank() > b.rank(); });
  if (readings.size() > 1 && readings[0].rank() == readings[1].rank() && readings[0].agreement > 0.9) {
    refuse_delimiters(chunks, enclose({&readings[0].delimiter, 1}, '\''), enclose({&readings[1].delimiter, 1}, '\''));
  }
  if (!readings.empty() && (readings[0].agreement > 0 || options.columns.empty())) return std::move(readings[0]);
  Reading spaced = read_with(text, ' ', options);
  if (spaced.columns < 2 || spaced.agreement <= 0.5 ||
      (spaced.lines.size() < 2 && options.columns.empty() && !spaced.lines[0].all_data())) {
    return readings.empty() ? read_with(text, ',', options) : std::move(readings[0]);
  }
  const std::string_view rows = text.substr(spaced.lines.empty() ? 0 : spaced.lines[spaced.header].start, 4096);
  const bool aligned = rows.find("  ") != std::string_view::npos;
  const bool numeric =
      !spaced.lines.empty() && spaced.lines.back().data_cells > 0 && rows.find(':') == std::string_view::npos;
  const auto is_time = [](const Line& line) {
    return line.width == 2 && MomentReader().written(line.cells[0] + " " + line.cells[1]);
  };
  // One name above times is no title.
  if (options.columns.empty() && spaced.lines[0].width == 1 && is_time(spaced.lines[spaced.header]))
    return read_with(text, ',', options);
  if (options.columns.empty() && !aligned && !numeric) refuse_delimiters(chunks, "'space'", "',' (as one column)");
  return spaced;
}

/// Whether the header has a number or a date wherever the rows under it have one, and of the same kind. Years or other
/// numbers that count up across the columns are names, as is a year above other numbers.
bool reads_like_its_rows(const Line& header, std::span<const Line> rows) {
  const auto is_date = [](std::string_view cell) { return !plain_real(cell) && MomentReader().timestamp(cell); };
  const auto is_year = [](std::string_view cell) { return cell.size() == 4 && cell >= "1900" && cell < "2100"; };
  std::vector<double> numbers;
  for (size_t i = 0; i < header.width; ++i) {
    const auto below =
        std::ranges::find_if(rows, [&](const Line& row) { return i < row.width && !row.cells[i].empty(); });
    if (below == rows.end() || header.cells[i].empty()) continue;
    const std::string& own = header.cells[i];
    const std::string& other = below->cells[i];
    if (looks_like_data(own) != looks_like_data(other) || is_date(own) != is_date(other) ||
        (is_year(own) && !is_year(other)))
      return false;
    if (looks_like_data(own)) numbers.push_back(plain_real(own).value_or(0));
  }
  const bool counts_up =
      numbers.size() > 2 && std::ranges::adjacent_find(numbers, std::greater_equal<>()) == numbers.end();
  return !numbers.empty() && !counts_up;
}

/// What comes before the table and is marked as such.
struct Marked {
  size_t bytes = 0;
  std::optional<char> delimiter;
  std::string_view last_comment;
};

Marked read_marked_lines(std::string_view head) {
  Marked marked;
  for (std::string_view rest = head; !rest.empty(); marked.bytes = head.size() - rest.size()) {
    std::string_view line = take_line(rest);
    if (line.starts_with("\"sep=") && line.size() == 7) line = line.substr(1, 5);
    if (line.size() >= 5 && same_name(line.substr(0, 4), "sep=") &&
        line.find_first_not_of(line[4], 4) == std::string_view::npos) {
      marked.delimiter = parse_delimiter(line.substr(4, 1));
    } else if (line.starts_with('#')) {
      marked.last_comment = line;
    } else if (!trim(line).empty()) {
      break;
    }
  }
  return marked;
}

std::vector<std::string> header_names(const Line& header) {
  std::vector<std::string> names;
  for (size_t i = 0; i < header.width; ++i) {
    std::string_view name = trim(header.cells[i]);
    for (const std::string_view invisible : {"\u00A0", "\uFEFF", "\u200B"}) {
      while (name.starts_with(invisible)) name = trim(name.substr(invisible.size()));
      while (name.ends_with(invisible)) name = trim(name.substr(0, name.size() - invisible.size()));
    }
    names.push_back(name.empty() ? fmt::format("column{}", i + 1) : std::string(name));
  }
  return names;
}

/// The names in a last comment that is really the header, as in "#id,name" or "# src dst" above numbers.
std::vector<std::string> commented_names(std::string_view comment, const Reading& reading) {
  if (comment.empty() || reading.header > 0) return {};
  const bool spaced = comment.starts_with("# ");
  const std::vector<Line> lines = read_lines(comment.substr(spaced ? 2 : 0), reading.delimiter);
  if (lines.empty() || reading.lines.empty()) return {};
  const bool prose = spaced && (reading.delimiter == ' ' || lines[0].width == 1) && lines[0].width != 2;
  const bool first_is_data = reading.lines[0].data_cells > 0 || (!spaced && lines[0].width > 1);
  if (prose || !first_is_data || lines[0].data_cells > 0 || lines[0].width != reading.lines[0].cells.size()) return {};
  return header_names(lines[0]);
}

}  // namespace

CsvDialect detect_dialect(TextChunks& chunks, const Files& options) {
  const std::string_view head = chunks.head();
  Marked marked = read_marked_lines(head);
  if (options.header) marked = {.delimiter = marked.delimiter, .last_comment = {}};
  if (options.header && marked.delimiter) marked.bytes = head.find_first_of("\r\n") + 1;
  const std::string_view text = head.substr(marked.bytes);
  if (!options.delimiter.empty()) marked.delimiter = parse_delimiter(options.delimiter);
  const Reading reading =
      marked.delimiter ? read_with(text, *marked.delimiter, options) : choose_delimiter(chunks, text, options);
  CsvDialect dialect{.delimiter = reading.delimiter, .names = options.columns, .preamble_bytes = marked.bytes};
  if (!options.columns.empty()) {
    // Lines that start with # above a headerless table are comments, unless nothing else is there to be its rows.
    if (reading.lines.empty() || dialect.names.size() == 1)
      dialect.preamble_bytes = marked.last_comment.starts_with("# ") ? marked.bytes : 0;
    if (options.header && !reading.lines.empty()) dialect.header_bytes = reading.lines[0].end;
    return dialect;
  }
  dialect.names = commented_names(marked.last_comment, reading);
  if (!dialect.names.empty()) return dialect;
  if (reading.lines.empty())
    fail_at({chunks.name()}, ErrorCode::bad_input, "the file is empty; it needs a header, or `columns`");
  const Line& header = reading.lines[reading.header];
  dialect.preamble_bytes += header.start;
  dialect.header_bytes = header.end - header.start;
  dialect.title_lines = reading.header;
  const Place place = chunks.place(chunks.line() + count_lines(head.substr(0, dialect.preamble_bytes)));
  if (header.flaw != CsvRecord::Flaw::none)
    fail_at(place, ErrorCode::bad_input, "a quote in the header is not closed properly");
  if (header.all_data() && !options.header) {
    fail_at(place, ErrorCode::bad_input,
            "the first line holds nothing but numbers or dates, so it does not look like a header; name "
            "the columns with `columns`, or give `header` if it is one");
  }
  if (!options.header && reads_like_its_rows(header, std::span(reading.lines).subspan(reading.header + 1))) {
    fail_at(place, ErrorCode::bad_input,
            "the first line has numbers or dates where the lines under it do, so it does not look like a header; name "
            "the columns with "
            "`columns`, or give `header` if it is one");
  }
  dialect.names = header_names(header);
  return dialect;
}

}  // namespace synopsis::core
