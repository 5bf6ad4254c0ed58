#pragma once

// The file LEDGER: a second account of every write, made once the database has that write on disk and before it is
// acknowledged. It tells a lost write from a torn one, and says what a damaged warehouse held. It has every record but
// the synopses. docs/storage-format.md has the format.

#include <filesystem>
#include <map>
#include <mutex>

#include "storage/database.h"

namespace rocksdb {
class Status;
class WritableFile;
}  // namespace rocksdb

namespace synopsis::core {

inline constexpr const char* ledger_file = "LEDGER";

/// By key: all records but the synopses and the marks. A saved set's is its `digest_of`.
using Records = std::map<std::string, std::string>;

Records account_of(const DatabaseView& view);
std::vector<std::pair<std::string, std::string>> with_prefix(const Records& records, std::string_view prefix);

/// What a ledger says, up to its first bad entry.
struct Account {
  std::optional<uint64_t> stamp;  ///< Of the last write. Nothing if the file is missing, or has no good entry.
  Records records;
  bool whole = true;  ///< False if good entries follow a bad one. A bad last one is a torn write, and no damage.
  bool torn = false;  ///< The entry of a later write was begun, so the database had that write.
};

std::string digest_of(std::string_view record);

Account read_account(const std::filesystem::path& directory, const std::string& name);

/// The least stamp that the database must have reached. Its cost does not grow with a sound ledger.
std::optional<uint64_t> last_acknowledged(const std::filesystem::path& directory, const std::string& name);

/// Writes the ledger. `sync` and `is_sound` are for any thread, and the rest for the one that is writing.
class Ledger {
 public:
  /// Changes no file. `name` is for messages, and `env` is as in DatabaseOptions.
  Ledger(std::filesystem::path directory, std::string name, rocksdb::Env* env);
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;
  ~Ledger();

  /// Goes on from the end of the file, unless that is torn.
  void resume();
  /// Whether the write with this stamp is its last, so that the next can be added.
  bool ends_at(uint64_t stamp) const;
  /// Replaces the file, atomically and durably, by an account of the database as it is.
  void rewrite(const DatabaseView& view, uint64_t stamp);
  /// Whether so much has been added that rewriting it pays.
  bool overgrown() const;

  void add(const WriteBatch& batch, uint64_t stamp);
  /// Returns once what was added up to this stamp is on disk. Writers that wait together share one sync.
  void sync(uint64_t stamp);

  bool is_sound() const;

 private:
  void check(const rocksdb::Status& status) const;
  void forget();

  std::filesystem::path directory_;
  std::string name_;
  rocksdb::Env& env_;

  mutable std::mutex file_mutex_;  ///< Taken before `mutex_`.
  std::unique_ptr<rocksdb::WritableFile> file_;
  uint64_t synced_ = 0;

  mutable std::mutex mutex_;
  std::optional<uint64_t> last_;  ///< Nothing if the file must be rewritten.
  std::string pending_;
  uint64_t bytes_ = 0;
  uint64_t rewritten_bytes_ = 0;
};

}  // namespace synopsis::core
