#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "engine/base/forks.h"

namespace synopsis::core {

/// A warehouse's directory, locked for as long as this lives: shared by readers, or a writer's alone.
///
/// The file SYNOPSIS marks it and names its format. It stays empty until creation has finished, so a crash on the way
/// leaves a directory that is simply created again.
class Directory {
 public:
  enum class Use {
    read,
    write,    ///< Makes the directory if it is missing, and claims it if it is empty.
    salvage,  ///< Reads, whatever has happened to the file SYNOPSIS.
  };

  Directory(const std::string& path, Use use, std::chrono::milliseconds wait, std::function<bool()> cancelled = {});
  Directory(const Directory&) = delete;
  Directory& operator=(const Directory&) = delete;
  ~Directory();

  const std::filesystem::path& path() const { return path_; }
  /// The path as the user gave it, for messages.
  const std::string& name() const { return name_; }
  /// Whether the warehouse has yet to be created.
  bool fresh() const { return fresh_; }
  void finish_creation();
  /// That of the release that last wrote to it.
  int64_t format() const { return format_; }
  /// Names this release's format, which keeps earlier releases out. What they stored stays as it is.
  void raise_format();
  /// Removes a warehouse that this handle created, or began to. Its database must be closed.
  void abandon();

  /// Tells those who find the directory held where it is served; an empty address ends that.
  void announce(const std::string& address);

 private:
  bool try_claim(bool read_only, std::chrono::steady_clock::time_point deadline);
  void lock(const Descriptor& descriptor, int operation, std::chrono::steady_clock::time_point deadline) const;
  void read_marker(Use use);
  void claim(bool marked, Use use);

  std::string name_;
  std::filesystem::path path_;
  std::function<bool()> cancelled_;
  Descriptor directory_;
  Descriptor announcement_;
  std::vector<std::filesystem::path> made_;
  bool marker_lost_ = false;
  bool fresh_ = false;
  std::atomic<int64_t> format_ = 0;
};

/// Makes a directory and those above it. Returns the ones that were missing, the innermost first.
std::vector<std::filesystem::path> make_directories(const std::filesystem::path& path);
void remove_empty(const std::vector<std::filesystem::path>& directories);

/// Makes a directory's entries durable.
void sync_directory(const std::filesystem::path& path);

/// Whether a folder has a warehouse's marker.
bool is_warehouse(const std::filesystem::path& folder);

}  // namespace synopsis::core
