#pragma once

// Everything that the command prints. Users' text is escaped here, for whichever of a terminal, JSON or a spreadsheet
// will read it.

#include <span>

#include "synopsis/result.h"
#include "tools/cli/command.h"
#include "tools/cli/json.h"

namespace synopsis::cli {

class Output {
 public:
  /// Adds --format.
  void declare(Arguments& arguments, std::vector<std::string> more_formats = {});
  const std::string& format() const { return format_; }
  bool for_people() const { return format_ == "table"; }

  void print(const Listing& listing);
  void print(const Result& result);
  /// `line` is what a person is told; the other formats get the summary's fields.
  void print(const RollInSummary& summary, const std::string& line);

 private:
  bool draws_bars(const Result& result) const;
  void print_answers(const Result& result);
  void print_rows(const Result& result);
  void print_json(const Result& result);
  void print_csv(const Listing& listing);

  std::string format_ = "table";
  std::vector<std::string> last_csv_header_;
};

/// A row of a SELECT, by its columns' names.
JsonObject columns_json(const RowSet& rows, size_t row);
/// An estimated column `n` is followed by `n_low` and `n_high`: for people only where it is not exact.
Listing rows_listing(const RowSet& rows, bool for_people);
Listing damage_listing(std::span<const Verification::Damage> all);
/// Without the digits that are only noise, given the width of its interval.
double for_reading(double value, bool exact, double width);

/// To standard error, line by line.
void print_error(std::string_view message);
void print_note(std::string_view note);

/// "1,234,567".
std::string with_separators(double count);
/// "3 partitions".
std::string amount(uint64_t count, std::string_view noun);
/// "a, b, c"; beyond `most`, "a, b and 5 more".
std::string name_list(std::span<const std::string> names, size_t most = 8);

Listing::Cell count_cell(double count);
inline Listing::Cell count_cell(std::optional<int64_t> count) {
  return count ? Listing::Cell(*count) : Listing::Cell();
}

}  // namespace synopsis::cli
