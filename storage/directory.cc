#include "storage/directory.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <thread>
#include <utility>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/values/numbers.h"
#include "storage/catalog.h"
#include "storage/ledger.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

constexpr const char* marker_file = "SYNOPSIS";
constexpr const char* server_file = "SERVER";
constexpr std::string_view marker_start = "synopsis warehouse, format ";

Descriptor open_in(const Descriptor& directory, const char* name, int flags) {
  return Descriptor(openat(directory.number(), name, flags | O_CLOEXEC, 0666));
}

std::string first_line(const Descriptor& file) {
  std::string text(512, '\0');
  text.resize(std::max<ssize_t>(pread(file.number(), text.data(), text.size(), 0), 0));
  return text.substr(0, text.find('\n'));
}

void write_line(const Descriptor& file, const std::string& text, const std::string& name) {
  const std::string line = text + "\n";
  if (!file || pwrite(file.number(), line.data(), line.size(), 0) != static_cast<ssize_t>(line.size()) ||
      fsync(file.number()) != 0) {
    fail_at({name}, ErrorCode::io, "cannot write: {}", system_message(errno));
  }
}

}  // namespace

std::vector<fs::path> make_directories(const fs::path& path) {
  std::vector<fs::path> missing;
  std::error_code ignored;
  fs::path each = fs::weakly_canonical(fs::absolute(path), ignored);
  for (; each.has_relative_path() && !fs::exists(each, ignored); each = each.parent_path()) {
    if (each.has_filename()) missing.push_back(each);
  }
  fs::create_directories(path);
  return missing;
}

void remove_empty(const std::vector<fs::path>& directories) {
  for (const fs::path& directory : directories) rmdir(directory.c_str());
}

void sync_directory(const fs::path& path) {
  const Descriptor directory(open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (directory && fsync(directory.number()) != 0)
    fail_at({printable(path.string())}, ErrorCode::io, "cannot sync: {}", system_message(errno));
}

Directory::Directory(const std::string& path, Use use, std::chrono::milliseconds wait, std::function<bool()> cancelled)
    : name_(printable(path)), path_(path), cancelled_(std::move(cancelled)) {
  if (path.empty()) fail(ErrorCode::bad_input, "the warehouse's location is empty");
  const auto deadline =
      std::chrono::steady_clock::now() + std::min<std::chrono::milliseconds>(wait, std::chrono::hours(24 * 365));
  while (!try_claim(use != Use::write, deadline)) {
  }
  path_ = fs::canonical(path_);
  read_marker(use);
}

Directory::~Directory() { announce(""); }

/// False if the directory was removed while we waited for it.
bool Directory::try_claim(bool read_only, std::chrono::steady_clock::time_point deadline) {
  std::error_code error;
  try {
    if (!read_only) made_ = make_directories(path_);
  } catch (const fs::filesystem_error& failure) {
    error = failure.code();
  }
  directory_ = Descriptor(open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!directory_) {
    if (errno == ENOENT && read_only)
      fail_at({name_}, ErrorCode::not_found, "there is no warehouse here; roll something in to create one");
    if (errno == ENOTDIR) fail_at({name_}, ErrorCode::bad_input, "this is a file, not a warehouse directory");
    if (errno == ENOENT && !error) return false;
    fail_at({name_}, ErrorCode::io, "cannot open the warehouse: {}", error ? error.message() : system_message(errno));
  }
  // Everyone waits for the directory while holding the marker. So once a writer is waiting, new readers queue behind
  // it.
  const Descriptor turnstile = open_in(directory_, marker_file, O_RDONLY);
  if (turnstile) lock(turnstile, LOCK_EX, deadline);
  lock(directory_, read_only ? LOCK_SH : LOCK_EX, deadline);
  struct stat held {};
  struct stat named {};
  return fstat(directory_.number(), &held) == 0 && stat(path_.c_str(), &named) == 0 && held.st_ino == named.st_ino;
}

void Directory::lock(const Descriptor& descriptor, int operation,
                     std::chrono::steady_clock::time_point deadline) const {
  // The turnstile is held for an instant even by those who need not wait, so it is always worth a few tries.
  for (int attempt = 1; flock(descriptor.number(), operation | LOCK_NB) != 0; ++attempt) {
    if (errno != EWOULDBLOCK && errno != EINTR)
      fail_at({name_}, ErrorCode::io, "cannot lock the warehouse: {}", system_message(errno));
    const Descriptor server = open_in(directory_, server_file, O_RDONLY);
    if (server && flock(server.number(), LOCK_SH | LOCK_NB) != 0) {
      fail_at({name_}, ErrorCode::busy, "a server holds this warehouse; use {} instead", printable(first_line(server)));
    }
    if (attempt > 10 && std::chrono::steady_clock::now() >= deadline) {
      fail_at({name_}, ErrorCode::busy, "another process or handle holds this warehouse; try again, or raise `wait`");
    }
    if (cancelled_ && cancelled_()) fail(ErrorCode::cancelled, "the wait for {} was cancelled", name_);
    std::this_thread::sleep_for(std::chrono::milliseconds(std::min(attempt, 10)));
  }
}

/// For a directory in which no warehouse has been finished.
void Directory::claim(bool marked, Use use) {
  for (const fs::directory_entry& entry : marked ? fs::directory_iterator() : fs::directory_iterator(path_)) {
    if (entry.path().filename() == "lost+found") continue;
    fail_at({name_}, ErrorCode::bad_input,
            "this directory is not a warehouse, and is not empty; name a warehouse, or a new directory");
  }
  if (use != Use::write)
    fail_at({name_}, ErrorCode::not_found, "there is no warehouse here; roll something in to create one");
  if (!open_in(directory_, marker_file, O_WRONLY | O_CREAT))
    fail_at({name_}, ErrorCode::io, "cannot write: {}", system_message(errno));
  sync_directory(path_);
  fresh_ = true;
}

void Directory::read_marker(Use use) {
  const Descriptor marker = open_in(directory_, marker_file, O_RDONLY);
  if (!marker && errno != ENOENT)
    fail_at({name_}, ErrorCode::io, "cannot read {}: {}", marker_file, system_message(errno));
  const std::string line = marker ? first_line(marker) : "";
  const int64_t version =
      line.starts_with(marker_start) ? auto_integer(line.substr(marker_start.size())).value_or(0) : 0;
  const bool known = version >= 1 && version <= format_version;
  // Only a finished warehouse has a ledger, and only one of this format has a ledger that we can read.
  if (!known && (line.empty() || use == Use::salvage) && last_acknowledged(path_, name_)) {
    marker_lost_ = true;
    format_ = format_version;
    return;
  }
  if (use == Use::salvage && version < 1 && fs::exists(path_ / "CURRENT")) {
    format_ = 1;
    return;
  }
  if (line.empty()) return claim(static_cast<bool>(marker), use);
  if (version < 1)
    fail_at({name_}, ErrorCode::damaged, "the file {} does not name a format; {}", marker_file, ways_back);
  if (version > format_version) {
    fail_at({name_}, ErrorCode::newer_format,
            "the warehouse has format {}, and this release reads up to format {}; upgrade synopsis", version,
            format_version);
  }
  format_ = version;
}

// The line changes in one byte, so a crash leaves the old format or the new.
void Directory::raise_format() {
  if (format_ == format_version && !marker_lost_) return;
  write_line(open_in(directory_, marker_file, O_WRONLY | O_CREAT), fmt::format("{}{}", marker_start, format_version),
             name_);
  format_ = format_version;
  marker_lost_ = false;
}

void Directory::finish_creation() {
  raise_format();
  sync_directory(path_.parent_path());
  for (size_t i = 1; i < made_.size(); ++i) sync_directory(made_[i].parent_path());
  fresh_ = false;
}

void Directory::abandon() {
  // With no ledger and an empty marker, a crash half-way looks like one during creation.
  std::error_code ignored;
  fs::remove(path_ / ledger_file, ignored);
  const Descriptor emptied = open_in(directory_, marker_file, O_WRONLY | O_TRUNC);
  for (const fs::directory_entry& entry : fs::directory_iterator(path_, ignored)) {
    const std::string file = entry.path().filename().string();
    const bool ours =
        file == "CURRENT" || file == "IDENTITY" || file.starts_with(ledger_file) || file.starts_with("MANIFEST-") ||
        file.starts_with("OPTIONS-") ||
        (is_digit(file[0]) && (file.ends_with(".log") || file.ends_with(".sst") || file.ends_with(".dbtmp")));
    if (ours) fs::remove(entry.path(), ignored);
  }
  fs::remove(path_ / marker_file, ignored);
  remove_empty(made_);
}

void Directory::announce(const std::string& address) {
  if (announcement_) unlinkat(directory_.number(), server_file, 0);
  announcement_ = Descriptor();
  if (address.empty()) return;
  announcement_ = open_in(directory_, server_file, O_WRONLY | O_CREAT | O_TRUNC);
  write_line(announcement_, address, name_);
  flock(announcement_.number(), LOCK_EX);  // Without the lock, the file is a crashed server's.
}

bool is_warehouse(const std::filesystem::path& folder) {
  std::error_code unreadable;
  return std::filesystem::is_regular_file(folder / marker_file, unreadable);
}

}  // namespace synopsis::core
