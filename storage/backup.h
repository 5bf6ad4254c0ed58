#pragma once

// A backup is a warehouse directory like any other, written from one snapshot's records. They come in pages, so the
// same code serves a local warehouse and one across the network.

#include <utility>
#include <vector>

#include "storage/directory.h"
#include "storage/snapshot.h"

namespace synopsis::core {

/// Keys and values, in key order.
using Page = std::vector<std::pair<std::string, std::string>>;

/// Returns the next page, and an empty one at the end.
using PageSource = std::function<Page()>;

PageSource read_pages(SnapshotPtr snapshot);

/// A new directory beside `target`, which must be missing or empty. It is removed unless it is published.
class Draft {
 public:
  explicit Draft(const std::string& target);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  const std::filesystem::path& path() const { return path_; }
  /// Gives it the target's name.
  void publish();

 private:
  std::filesystem::path target_;
  std::filesystem::path path_;
  std::vector<std::filesystem::path> made_;
};

/// Writes and verifies a warehouse at `path`, which must be missing or empty. It appears whole or not at all.
class WarehouseCopy {
 public:
  WarehouseCopy(const std::string& path, std::function<bool()> interrupted);
  WarehouseCopy(const WarehouseCopy&) = delete;
  WarehouseCopy& operator=(const WarehouseCopy&) = delete;
  ~WarehouseCopy();

  void put(std::string_view key, std::string_view value);
  void finish();

 private:
  void check_interrupt() const;

  std::string name_;
  std::function<bool()> interrupted_;
  Draft draft_;
  Directory directory_;
  std::shared_ptr<Database> database_;
  WriteBatch batch_;
};

void write_warehouse(const std::string& path, const PageSource& pages, std::function<bool()> interrupted);

}  // namespace synopsis::core
