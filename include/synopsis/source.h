#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

struct ArrowArrayStream;  // Defined in synopsis/arrow.h, or by Arrow itself.

namespace synopsis {

/// Opens Parquet files as one Arrow stream, which is then the library's to release. `root` is the one file, or the
/// folder whose Hive paths give more columns. It need only read the columns that are `wanted`.
using ParquetReader = std::function<void(const std::string& root, const std::vector<std::string>& files,
                                         const std::function<bool(const std::string&)>& wanted, ArrowArrayStream* out)>;

/// Files of rows. Compression (gzip, zstd) is always detected, and so is whatever is left empty here.
struct Files {
  std::vector<std::string> paths;      ///< Files or folders; "-" is standard input.
  std::string input{};                 ///< "csv", "jsonl", "mtx" or "baskets".
  std::string delimiter{};             ///< One character, "tab", or "space" for runs of blanks.
  std::string encoding{};              ///< Any name that iconv knows.
  std::vector<std::string> columns{};  ///< The column names of files that have no header.
  uint64_t skip_lines = 0;             ///< Lines to pass over at the top of each file.
  bool header = false;                 ///< The first row is the header, even if it looks like data.
  ParquetReader parquet{};             ///< Without one, Parquet files are refused.
};

/// A column in the caller's memory, which is read in place and must outlive the call.
struct Column {
  using Data = std::variant<std::span<const int64_t>, std::span<const int32_t>, std::span<const uint64_t>,
                            std::span<const uint32_t>, std::span<const double>, std::span<const std::string>,
                            std::span<const std::string_view>>;
  std::string name;
  Data data;                         ///< Strings follow the rules for quoted cells: "42" is 42, and "" is NULL.
  std::span<const uint8_t> valid{};  ///< One byte a row, zero for NULL; empty if there is no NULL.
};

/// Columns of equal length.
using Columns = std::vector<Column>;

/// Where rows come from. An Arrow stream is read to its end and not released: it stays the caller's. Its callbacks
/// are called one at a time, from any thread.
using Source = std::variant<Files, Columns, ArrowArrayStream*>;

}  // namespace synopsis
