#pragma once

#include "synopsis/source.h"

namespace synopsis::cli {

/// The whole command, for a process that does nothing else. Returns its exit status.
int run_command(int argc, const char* const* argv, ParquetReader parquet = {});

}  // namespace synopsis::cli
