#pragma once

// The tables that a load finds in its sources.

#include <algorithm>
#include <map>
#include <optional>

#include "engine/input/file_set.h"
#include "synopsis/load.h"

namespace synopsis::core {

/// Enough to tell whether a file has changed, or only moved. A database's table has none, and is always read again.
struct FileState {
  uint64_t bytes = 0;
  int64_t modified = 0;
  uint64_t digest = 0;  ///< Of both its ends.
  uint64_t name = 0;    ///< The hash of its path within its table.

  bool operator==(const FileState&) const = default;
};

struct SourceFile {
  InputSource input;
  std::string path;  ///< Absolute, or the table's name in its database.
  std::optional<FileState> state{};
  bool shares_partition = false;  ///< It is one of a Hive folder's.
};

/// What a database's catalog says of a column.
struct CatalogColumn {
  Type type = Type::automatic;
  bool opaque = false;  ///< Such as bytes or JSON, of which only the distinct values are worth counting.
  bool joins = false;   ///< It is in a foreign key, or one refers to it.
  bool primary = false;
};

struct SourceTable {
  std::string name;
  std::vector<SourceFile> files{};
  std::map<std::string, CatalogColumn> catalog{};  ///< By folded name.
  std::optional<Error> error{};

  bool typed() const {
    return std::ranges::all_of(files, [](const SourceFile& file) { return file.input.typed; });
  }
};

struct Sources {
  std::vector<SourceTable> tables;
  std::vector<LoadSummary::ForeignKey> foreign_keys{};  ///< That a catalog declares.
  std::vector<std::string> notes{};
};

/// A file, or a table for each file or subfolder of a folder. The options must outlive the tables.
void find_file_tables(const std::string& path, const Files& options, Sources& out);

bool is_postgres_address(std::string_view source);
/// All are read from one snapshot, which lasts as long as any of them. `waiting` is as for `open_file`.
void find_postgres_tables(const std::string& address, const std::function<void()>& waiting, Sources& out);

}  // namespace synopsis::core
