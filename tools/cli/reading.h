#pragma once

#include "tools/cli/command.h"

namespace synopsis::cli {

/// The flags that say how files are read, for `roll-in` and `load`.
class Reading {
 public:
  void declare(Arguments& arguments, Files& files, BuildOptions& options);
  /// Once they are parsed.
  void complete(Files& files, BuildOptions& options) const;

 private:
  int64_t threads_ = 0;
  int64_t skip_lines_ = 0;
  int64_t skip_bad_rows_ = 0;
};

/// Empty unless the program that runs the command has one.
ParquetReader& parquet_reader();

}  // namespace synopsis::cli
