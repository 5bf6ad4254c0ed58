#pragma once

#include "engine/input/text_input.h"

namespace synopsis::core {

struct CsvDialect {
  char delimiter = ',';
  std::vector<std::string> names;
  size_t preamble_bytes = 0;  ///< Comments, a title and blank lines.
  size_t header_bytes = 0;
  size_t title_lines = 0;  ///< Lines in the preamble that were not marked as comments.
};

/// Finds the delimiter and the header in the head of a file, or refuses a head that leaves them in doubt.
CsvDialect detect_dialect(TextChunks& chunks, const Files& options);

}  // namespace synopsis::core
