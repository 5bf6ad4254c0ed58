#pragma once

// The grammar of a CSV record: RFC 4180, with any line end, blanks allowed around a cell, and a quote inside an
// unquoted cell taken literally. The delimiter ' ' stands for a run of blanks.

#include <string>
#include <string_view>
#include <vector>

namespace synopsis::core {

struct CsvRecord {
  enum class Flaw { none, unclosed_quote, text_after_quote };

  std::vector<std::string_view> cells;
  bool blank = false;  ///< The line holds nothing but blanks.
  Flaw flaw = Flaw::none;
  size_t lines = 0;
};

/// Reads the record at `next` and moves past it. Doubled quotes are undone in place.
void read_record(char*& next, const char* end, char delimiter, CsvRecord& record);

/// The length of the complete records that start `text`.
size_t whole_records(std::string_view text, char delimiter);

/// The delimiter that `--delimiter` spells.
char parse_delimiter(std::string_view spelling);

}  // namespace synopsis::core
