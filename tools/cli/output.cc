#include "tools/cli/output.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace synopsis::cli {
namespace {

using Cell = Listing::Cell;

void print_line(FILE* to, std::string line) {
  line += '\n';
  std::fwrite(line.data(), 1, line.size(), to);
}

void print_lines(FILE* to, std::string_view prefix, std::string_view text) {
  for (size_t start = 0, end = 0; start <= text.size(); start = end + 1, prefix = "") {
    end = std::min(text.find('\n', start), text.size());
    print_line(to, std::string(prefix) + printable(text.substr(start, end - start)));
  }
}

size_t display_width(std::string_view text) {
  return std::count_if(text.begin(), text.end(), [](char c) { return (c & 0xC0) != 0x80; });
}

/// A share needs only four digits, where a sum needs all that it has.
std::string table_text(const Cell& cell, bool all_digits = false) {
  if (const auto* text = std::get_if<std::string>(&cell)) return printable(*text);
  if (const auto* integer = std::get_if<int64_t>(&cell)) return std::to_string(*integer);
  return std::holds_alternative<double>(cell) ? fmt::format("{:.{}g}", std::get<double>(cell), all_digits ? 15 : 4)
                                              : "-";
}

void print_table(const Listing& listing, bool all_digits = false) {
  std::vector<std::vector<std::string>> lines(1);
  for (const std::string& name : listing.columns) lines[0].push_back(printable(name));
  std::vector<bool> numeric(listing.columns.size());
  for (const std::vector<Cell>& row : listing.rows) {
    std::vector<std::string>& line = lines.emplace_back();
    for (size_t i = 0; i < row.size(); ++i) {
      line.push_back(table_text(row[i], all_digits));
      if (std::holds_alternative<int64_t>(row[i]) || std::holds_alternative<double>(row[i])) numeric[i] = true;
    }
  }
  std::vector<size_t> widths(listing.columns.size());
  for (const auto& line : lines) {
    for (size_t i = 0; i < line.size(); ++i) widths[i] = std::max(widths[i], display_width(line[i]));
  }
  for (const auto& line : lines) {
    std::string text;
    for (size_t i = 0; i < line.size(); ++i) {
      const std::string padding(widths[i] - display_width(line[i]), ' ');
      text += (numeric[i] ? padding + line[i] : line[i] + padding) + "  ";
    }
    print_line(stdout, text.erase(text.find_last_not_of(' ') + 1));
  }
}

std::string csv_text(const Cell& cell) {
  if (std::holds_alternative<std::monostate>(cell)) return "";
  if (const auto* real = std::get_if<double>(&cell)) return fmt::format("{}", *real);
  std::string text = table_text(cell);
  // A spreadsheet would run this as a formula; an apostrophe makes it text.
  const size_t first = text.find_first_not_of(' ');
  const bool number =
      text.size() > 1 && text.find_first_not_of("0123456789.", 1) == std::string::npos && text[0] == '-';
  if (first != std::string::npos && std::string_view("=+-@").find(text[first]) != std::string_view::npos && !number)
    text.insert(0, "'");
  if (text.find_first_of("\",;") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

Cell number_cell(const Answer& answer, double value) {
  return !std::isfinite(value) ? Cell() : answer.ratio || answer.fractional ? Cell(value) : count_cell(value);
}

/// Each different note once, with the rows that have it unless all do.
void print_notes(const std::vector<std::pair<std::string, std::span<const std::string>>>& rows) {
  std::vector<std::pair<std::string, std::vector<std::string>>> notes;
  for (const auto& [name, own] : rows) {
    for (const std::string& note : own) {
      const auto same = std::find_if(notes.begin(), notes.end(), [&](const auto& seen) { return seen.first == note; });
      (same == notes.end() ? notes.emplace_back(note, std::vector<std::string>()) : *same).second.push_back(name);
    }
  }
  for (const auto& [note, names] : notes)
    print_lines(stdout, names.size() < rows.size() ? fmt::format("note ({}): ", name_list(names, 3)) : "note: ", note);
}

double top_of(std::span<const Answer> answers) {
  double top = 0;
  for (const Answer& answer : answers) top = std::fmax(top, std::fmin(answer.high, 2 * answer.estimate));
  return top;
}

/// A bar to the interval's low end, continued in a lighter shade to its high end.
std::string bar(const Answer& answer, double top) {
  constexpr double width = 32;
  const auto cells = [&](double value) { return value > 0 ? std::lround(width * std::min(value / top, 1.0)) : 0; };
  std::string out;
  for (int64_t i = 0; i < cells(answer.high); ++i)
    out += i < cells(answer.low) ? "█" : i < cells(answer.estimate) ? "▓" : "░";
  return out;
}

std::string joined(std::span<const std::string> parts, std::string_view separator) {
  std::string out;
  for (const std::string& part : parts) out.append(out.empty() ? "" : separator).append(part);
  return out;
}

Cell each_cell(const Answer& answer) { return answer.each ? Cell(*answer.each) : Cell(); }

JsonObject answer_json(const Answer& answer, bool series) {
  JsonObject object;
  if (series) object.add("each", each_cell(answer));
  object.add("estimate", number_cell(answer, answer.estimate));
  object.add("low", number_cell(answer, answer.low));
  object.add("high", number_cell(answer, answer.high));
  object.add("confidence", answer.confidence);
  object.add_flag("exact", answer.exact);
  object.add("method", answer.method);
  object.add("partitions", static_cast<int64_t>(answer.partitions));
  object.add_list("notes", answer.notes);
  return object;
}

std::vector<JsonObject> listing_json(const Listing& listing) {
  std::vector<JsonObject> objects(listing.rows.size());
  for (size_t row = 0; row < objects.size(); ++row) {
    for (size_t i = 0; i < listing.columns.size(); ++i) objects[row].add(listing.columns[i], listing.rows[row][i]);
  }
  return objects;
}

}  // namespace

void Output::declare(Arguments& arguments, std::vector<std::string> more_formats) {
  more_formats.insert(more_formats.begin(), {"table", "json", "csv"});
  arguments.choice("--format", format_, more_formats, "How to print");
}

void Output::print_csv(const Listing& listing) {
  const auto print_row = [](const auto& cells) {
    std::string line;
    for (const auto& cell : cells) line += csv_text(cell) + ',';
    line.pop_back();
    print_line(stdout, line);
  };
  if (std::exchange(last_csv_header_, listing.columns) != listing.columns) print_row(listing.columns);
  for (const std::vector<Cell>& row : listing.rows) print_row(row);
}

void Output::print(const Listing& listing) {
  if (format_ == "csv") return print_csv(listing);
  if (for_people()) return print_table(listing);
  for (const JsonObject& object : listing_json(listing)) print_line(stdout, object.text());
}

bool Output::draws_bars(const Result& result) const {
  return for_people() && result.series && !result.answers.empty() && isatty(STDOUT_FILENO) != 0;
}

void Output::print_answers(const Result& result) {
  Listing listing = {{"estimate", "low", "high", "confidence", "exact", "method", "partitions"}, {}};
  const bool bars = draws_bars(result);
  if (result.series) listing.columns.insert(listing.columns.begin(), "each");
  if (!for_people() || bars) listing.columns.emplace_back(bars ? "" : "notes");
  const double top = top_of(result.answers);
  std::vector<std::pair<std::string, std::span<const std::string>>> notes;
  const bool all_digits = result.answers[0].fractional && !result.answers[0].ratio;
  for (Answer answer : result.answers) {
    const double width = answer.high - answer.low;
    for (double* value : {&answer.estimate, &answer.low, &answer.high}) {
      if (all_digits && for_people() && std::isnormal(*value)) *value = for_reading(*value, answer.exact, width);
    }
    std::vector<Cell>& row = listing.rows.emplace_back(std::vector<Cell>{
        number_cell(answer, answer.estimate), number_cell(answer, answer.low), number_cell(answer, answer.high),
        answer.confidence, for_people() ? (answer.exact ? "yes" : "no") : (answer.exact ? "true" : "false"),
        answer.method, static_cast<int64_t>(answer.partitions)});
    if (result.series) row.insert(row.begin(), for_people() ? answer.each.value_or("NULL") : each_cell(answer));
    if (!for_people() || bars) row.emplace_back(bars ? bar(answer, top) : joined(answer.notes, " | "));
  }
  if (!for_people()) return print(listing);
  for (const Answer& answer : result.answers) notes.emplace_back(answer.each.value_or("NULL"), answer.notes);
  print_table(listing, all_digits);
  print_notes(notes);
}

void Output::print_rows(const Result& result) {
  Listing listing = rows_listing(result.rows, for_people());
  std::vector<std::pair<std::string, std::span<const std::string>>> notes;
  for (const RowSet::Row& row : result.rows.rows)
    notes.emplace_back(fmt::format("row {}", notes.size() + 1), row.notes);
  if (draws_bars(result)) {
    listing.columns.emplace_back();
    const double top = top_of(result.answers);
    for (size_t i = 0; i < listing.rows.size(); ++i) listing.rows[i].emplace_back(bar(result.answers[i], top));
  }
  if (for_people()) {
    print_table(listing, true);
    return print_notes(notes);
  }
  listing.columns.emplace_back("notes");
  for (size_t i = 0; i < notes.size(); ++i) listing.rows[i].emplace_back(joined(notes[i].second, " | "));
  print_csv(listing);
}

void Output::print_json(const Result& result) {
  for (size_t i = 0; i < std::max(result.answers.size(), result.rows.rows.size()); ++i) {
    JsonObject object = result.answers.empty() ? JsonObject() : answer_json(result.answers[i], result.series);
    if (result.answers.empty()) object.add_list("notes", result.rows.rows[i].notes);
    if (result.select) object.add_object("columns", columns_json(result.rows, i));
    if (!result.listing.columns.empty()) object.add_objects("explain", listing_json(result.listing));
    print_line(stdout, object.text());
  }
}

void Output::print(const Result& result) {
  if (!result.message.empty()) print_lines(for_people() ? stdout : stderr, "", result.message);
  const bool answered = !result.answers.empty() || !result.rows.rows.empty();
  if (format_ == "json" && answered) {
    print_json(result);
  } else if (!result.listing.columns.empty()) {
    print(result.listing);
  } else if (answered) {
    result.plain && !result.answers.empty() ? print_answers(result) : print_rows(result);
  }
  std::fflush(stdout);
}

void Output::print(const RollInSummary& summary, const std::string& line) {
  const Listing listing = {{"table", "rows", "skipped_rows", "bytes"},
                           {{summary.table, static_cast<int64_t>(summary.rows),
                             static_cast<int64_t>(summary.skipped_rows), static_cast<int64_t>(summary.bytes)}}};
  if (format_ == "json") {
    JsonObject object = listing_json(listing)[0];
    object.add_list("partitions", summary.partitions);
    object.add_list("replaced", summary.replaced);
    object.add_flag("repeated", summary.repeated);
    object.add_list("notes", summary.notes);
    return print_line(stdout, object.text());
  }
  for (const std::string& note : summary.notes) print_note(note);
  for_people() ? print_line(stdout, line) : print(listing);
}

Listing damage_listing(std::span<const Verification::Damage> all) {
  Listing listing = {{"table", "partition", "cause"}, {}};
  for (const Verification::Damage& damage : all) listing.rows.push_back({damage.table, damage.partition, damage.cause});
  return listing;
}

void print_error(std::string_view message) {
  std::fflush(stdout);
  print_lines(stderr, "synopsis: ", message);
}

void print_note(std::string_view note) { print_lines(stderr, "note: ", note); }

std::string with_separators(double count) {
  std::string digits = fmt::format("{:.0f}", count);
  for (size_t at = digits.size(); at > 3; at -= 3) digits.insert(at - 3, ",");
  return digits;
}

std::string amount(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", with_separators(static_cast<double>(count)), noun, count == 1 ? "" : "s");
}

std::string name_list(std::span<const std::string> names, size_t most) {
  const std::string listed = printable(joined(names.first(std::min(most, names.size())), ", "));
  return names.size() > most ? fmt::format("{} and {} more", listed, names.size() - most) : listed;
}

Listing::Cell count_cell(double count) {
  return std::abs(count) < 9e18 ? Cell(int64_t{std::llround(count)}) : Cell(count);
}

}  // namespace synopsis::cli
