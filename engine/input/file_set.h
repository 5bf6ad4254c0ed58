#pragma once

// From the paths that a user gives to the inputs that are read: folders, Hive paths and Parquet.

#include <filesystem>

#include "engine/input/input.h"

namespace synopsis::core {

/// An input that is not open yet.
struct InputSource {
  std::string partition;  ///< For its rows, unless they are told where to go.
  std::string path{};
  uint64_t bytes = 0;  ///< 0 if unknown.
  /// `waiting` is as for `open_file`.
  std::function<std::unique_ptr<Input>(const ColumnRules& rules, std::function<void()> waiting)> open{};
  bool typed = false;  ///< It says itself which columns are text, and which cells are NULL.
};

/// What writers and editors keep beside the data, such as _SUCCESS or a.csv~.
bool is_leftover(const std::filesystem::path& path);

/// The files in a folder and below it, without the leftovers. A file or a folder that links
/// lead to is read once. Refuses a table whose log alone tells which of its files count.
std::vector<std::filesystem::path> data_files(const std::filesystem::path& folder);

/// The `name=value` folders between `root` and one of its files. A NULL value is empty.
std::vector<std::pair<std::string, std::string>> hive_columns(const std::filesystem::path& root,
                                                              const std::filesystem::path& file);

/// One file. Below a `root` that is a folder, its Hive folders are columns, and name its partition; or else its path
/// does.
InputSource file_source(const std::filesystem::path& root, const std::filesystem::path& file, const Files& options);

/// For a roll-in. A folder of Parquet files is one partition, and each other file is one, named by its stem if that
/// tells it from the others.
std::vector<InputSource> sources_of(const Files& files);

/// Without its user and password, if it is an address.
std::string without_credentials(std::string_view location);

}  // namespace synopsis::core
