#pragma once

// Reads what is left in the files of a database that does not open, and changes none of them.

#include <filesystem>
#include <vector>

#include "storage/database.h"

namespace rocksdb {
class SstFileReader;
}

namespace synopsis::core {

/// One of RocksDB's table files, on its own. What is damaged in it is not found.
class TableFile {
 public:
  explicit TableFile(const std::filesystem::path& path);
  TableFile(TableFile&&) noexcept;
  TableFile& operator=(TableFile&&) noexcept;
  ~TableFile();

  std::optional<std::string> get(std::string_view key) const;

 private:
  std::unique_ptr<rocksdb::SstFileReader> reader_;  ///< Null if the file cannot be opened.
};

class Wreck {
 public:
  /// `scratch` is an empty directory, which gets the intact writes of the logs as table files. `name` is for messages.
  Wreck(const std::filesystem::path& directory, std::filesystem::path scratch, std::string name);

  /// The first value of this key, in any file, that `wanted` takes. It may be one that was erased or replaced.
  std::optional<std::string> find(std::string_view key, const std::function<bool(std::string_view)>& wanted);

  /// A database of the last readable value of each key, which need not agree with each other.
  std::shared_ptr<Database> remains() const;

 private:
  std::filesystem::path scratch_;
  std::string name_;
  std::vector<TableFile> files_;
};

}  // namespace synopsis::core
