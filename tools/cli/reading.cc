#include "tools/cli/reading.h"

namespace synopsis::cli {

void Reading::declare(Arguments& arguments, Files& files, BuildOptions& options) {
  arguments.list("--columns", files.columns, true, "The column names, if the files have no header");
  arguments.list("--null", options.nulls, false, "Another spelling of NULL; may be repeated");
  arguments.choice("--input", files.input, {"csv", "tsv", "jsonl", "mtx", "baskets"},
                   "The format; detected by default");
  arguments.text("--delimiter", files.delimiter, "One character, tab or space; detected by default");
  arguments.text("--encoding", files.encoding, "Such as windows-1252; UTF-8 and UTF-16 are detected");
  arguments.flag("--header", files.header, "The first row is the header, whatever it looks like");
  arguments.integer("--skip-lines", skip_lines_, 0, INT32_MAX, "Lines to pass over at the top of each file");
  arguments.choice("--date-order", options.date_order, {"dmy", "mdy"}, "How to read 01/02/2026");
  arguments.choice("--decimal", options.decimal, {".", ","}, "The decimal mark, for numbers such as 1.234");
  arguments.text("--time-format", options.time_format,
                 "epoch_s, epoch_ms, epoch_us, epoch_ns, or a pattern of strptime");
  arguments.text("--time-zone", options.time_zone,
                 "On the first roll-in: where days begin, such as Europe/Berlin; UTC by default");
  arguments.integer("--skip-bad-rows", skip_bad_rows_, 0, int64_t{1} << 50,
                    "Go on past up to N bad rows, and report them");
  arguments.integer("--threads", threads_, 1, 256, "Threads to use; all cores by default");
}

void Reading::complete(Files& files, BuildOptions& options) const {
  options.threads = static_cast<unsigned>(threads_);
  options.skip_bad_rows = skip_bad_rows_;
  files.skip_lines = skip_lines_;
  files.parquet = parquet_reader();
}

ParquetReader& parquet_reader() {
  static ParquetReader reader;
  return reader;
}

}  // namespace synopsis::cli
