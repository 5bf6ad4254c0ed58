#pragma once

#include <atomic>
#include <chrono>
#include <filesystem>
#include <functional>
#include <string>

namespace synopsis::core {

/// An open file or directory that can hold an advisory lock.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept;
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  int number() const { return number_; }
  explicit operator bool() const { return number_ >= 0; }

 private:
  int number_;
};

/// A warehouse's directory, locked for as long as this lives: shared by readers, or a writer's alone.
///
/// The file SYNOPSIS marks it and names its format. It stays empty until creation has finished, so a crash on the way
/// leaves a directory that is simply created again.
class Directory {
 public:
  /// A writer makes the directory if it is missing, and claims it if it is empty.
  Directory(const std::string& path, bool read_only, std::chrono::milliseconds wait,
            std::function<bool()> cancelled = {});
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
  /// Removes a warehouse that this handle created. Its database must be closed.
  void abandon();

  /// Tells those who find the directory held where it is served; an empty address ends that.
  void announce(const std::string& address);

 private:
  bool try_claim(bool read_only, std::chrono::steady_clock::time_point deadline);
  void lock(const Descriptor& descriptor, int operation, std::chrono::steady_clock::time_point deadline) const;
  void read_marker(bool read_only);

  std::string name_;
  std::filesystem::path path_;
  std::function<bool()> cancelled_;
  Descriptor directory_;
  Descriptor announcement_;
  bool made_directory_ = false;
  bool fresh_ = false;
  std::atomic<int64_t> format_ = 0;
};

/// Makes a directory's entries durable.
void sync_directory(const std::filesystem::path& path);

}  // namespace synopsis::core
