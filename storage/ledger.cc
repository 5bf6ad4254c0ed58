#include "storage/ledger.h"

#include <fcntl.h>
#include <rocksdb/env.h>
#include <sys/stat.h>
#include <unistd.h>

#include "engine/base/bytes.h"
#include "engine/base/fail.h"
#include "engine/base/forks.h"
#include "engine/base/text.h"
#include "engine/values/hash.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

constexpr const char* draft_file = "LEDGER.new";
/// The file may grow by this much beyond twice its rewritten size, so a small one is not rewritten all the time.
constexpr uint64_t slack_bytes = uint64_t{1} << 20;
/// A new file has so many entries, of one stamp. Each later one has a higher stamp.
constexpr uint64_t rewritten_entries = 2;

std::string_view bytes_of(const auto& words) { return {reinterpret_cast<const char*>(&words), sizeof words}; }

/// Ends an entry, which starts with its length once more and has its changes in between.
struct Trailer {
  uint64_t stamp = 0;
  uint64_t length = 0;
  uint64_t changes_hash = 0;
  uint64_t own_hash = 0;

  uint64_t due_hash() const { return murmur3(bytes_of(*this).substr(0, offsetof(Trailer, own_hash)), 1); }
};
constexpr uint64_t length_bytes = sizeof(uint64_t);
constexpr uint64_t framing_bytes = length_bytes + sizeof(Trailer);

std::string entry_of(std::string_view changes, uint64_t stamp) {
  Trailer trailer = {stamp, changes.size(), murmur3(changes, 1)};
  trailer.own_hash = trailer.due_hash();
  return std::string(bytes_of(trailer.length)).append(changes).append(bytes_of(trailer));
}

void write_change(ByteWriter& out, const Edit& change) {
  if (change.key.starts_with(keys::all_synopses) || change.key.starts_with(keys::marks)) return;
  out.varint(static_cast<uint64_t>(change.kind));
  out.text(change.key);
  if (change.kind != Edit::Kind::put) return;
  change.key.starts_with(keys::saved_sets) ? out.text(digest_of(change.value)) : out.text(change.value);
}

void replay(std::string_view changes, Records& records) {
  for (ByteReader in(changes); in.remaining() > 0;) {
    const auto kind = static_cast<Edit::Kind>(in.bounded(static_cast<uint64_t>(Edit::Kind::erase_prefix)));
    const std::string key(in.text());
    if (kind == Edit::Kind::put) records[key] = in.text();
    if (kind == Edit::Kind::erase) records.erase(key);
    if (kind == Edit::Kind::erase_prefix) {
      auto at = records.lower_bound(key);
      while (at != records.end() && at->first.starts_with(key)) at = records.erase(at);
    }
  }
}

void scan_accounted(const DatabaseView& view, const DatabaseView::Visitor& visit) {
  view.scan(keys::warehouse, keys::all_synopses, visit);
  view.scan(keys::saved_sets, keys::marks, visit);
}

/// A missing file reads as an empty one.
class Entries {
 public:
  Entries(const fs::path& directory, const std::string& name)
      : name_(name), file_(open((directory / ledger_file).c_str(), O_RDONLY | O_CLOEXEC)) {
    struct stat status {};
    if (file_ ? fstat(file_.number(), &status) != 0 : errno != ENOENT) refuse();
    size_ = status.st_size;
  }

  uint64_t size() const { return size_; }

  /// Of the entry that ends here.
  std::optional<Trailer> trailer_before(uint64_t end) const {
    if (end < framing_bytes || end > size_) return std::nullopt;
    const auto trailer = load<Trailer>(read(end - sizeof(Trailer), sizeof(Trailer)).data());
    if (trailer.own_hash != trailer.due_hash() || trailer.length > end - framing_bytes) return std::nullopt;
    return trailer;
  }

  struct Entry {
    uint64_t stamp;
    std::string changes;
  };

  /// The entry that starts here, if it is good.
  std::optional<Entry> at(uint64_t start) const {
    if (start + framing_bytes > size_) return std::nullopt;
    const auto length = load<uint64_t>(read(start, length_bytes).data());
    const auto trailer = length < size_ ? trailer_before(start + length + framing_bytes) : std::nullopt;
    if (!trailer || trailer->length != length) return std::nullopt;
    Entry entry = {trailer->stamp, read(start + length_bytes, length)};
    if (murmur3(entry.changes, 1) != trailer->changes_hash) return std::nullopt;
    return entry;
  }

  /// The first entry has all that the database held when the file was written.
  uint64_t first_length() const { return std::min(size_, load<uint64_t>(read(0, length_bytes).data())); }

  /// Where the last entry starts, if its trailer is good.
  std::optional<uint64_t> last_start() const {
    const std::optional<Trailer> trailer = trailer_before(size_);
    return trailer ? std::optional(size_ - framing_bytes - trailer->length) : std::nullopt;
  }

 private:
  [[noreturn]] void refuse() const {
    fail_at({name_}, ErrorCode::io, "cannot read {}: {}", ledger_file, system_message(errno));
  }

  std::string read(uint64_t start, uint64_t count) const {
    std::string bytes(count, '\0');
    for (uint64_t done = 0; done < count;) {
      const ssize_t got = pread(file_.number(), bytes.data() + done, count - done, static_cast<off_t>(start + done));
      if (got == 0) break;
      if (got < 0 && errno != EINTR) refuse();
      done += std::max<ssize_t>(got, 0);
    }
    return bytes;
  }

  const std::string& name_;
  Descriptor file_;
  uint64_t size_ = 0;
};

}  // namespace

std::string digest_of(std::string_view record) { return keys::number(murmur3(record, 1)); }

Records account_of(const DatabaseView& view) {
  Records records;
  scan_accounted(view, [&](std::string_view key, std::string_view value) {
    records.emplace(key, key.starts_with(keys::saved_sets) ? digest_of(value) : std::string(value));
    return true;
  });
  return records;
}

std::vector<std::pair<std::string, std::string>> with_prefix(const Records& records, std::string_view prefix) {
  return {records.lower_bound(std::string(prefix)), records.lower_bound(keys::after(std::string(prefix)))};
}

Account read_account(const fs::path& directory, const std::string& name) {
  const Entries entries(directory, name);
  Account account;
  uint64_t start = 0;
  uint64_t good = 0;
  while (const auto entry = entries.at(start)) {
    ++good;
    replay(entry->changes, account.records);
    account.stamp = entry->stamp;
    start += entry->changes.size() + framing_bytes;
  }
  account.whole = entries.last_start().value_or(0) <= start;
  account.torn = start < entries.size() && good >= rewritten_entries;
  return account;
}

// A good trailer is enough: even an entry that is torn was begun only once the database had its write.
std::optional<uint64_t> last_acknowledged(const fs::path& directory, const std::string& name) {
  const Entries entries(directory, name);
  const std::optional<Trailer> last = entries.trailer_before(entries.size());
  if (last) return last->stamp;
  const Account account = read_account(directory, name);
  return account.stamp && account.torn ? *account.stamp + 1 : account.stamp;
}

Ledger::Ledger(fs::path directory, std::string name, rocksdb::Env* env)
    : directory_(std::move(directory)), name_(std::move(name)), env_(base_env(env)) {}

Ledger::~Ledger() = default;

void Ledger::check(const rocksdb::Status& status) const {
  if (!status.ok()) fail_at({name_}, ErrorCode::io, "{}", printable(status.ToString()));
}

void Ledger::resume() {
  const Entries entries(directory_, name_);
  const std::optional<uint64_t> start = entries.last_start();
  const auto entry = start ? entries.at(*start) : std::nullopt;
  if (!entry) return;
  const std::scoped_lock locks(file_mutex_, mutex_);
  last_ = entry->stamp;
  bytes_ = entries.size();
  rewritten_bytes_ = entries.first_length();
}

bool Ledger::ends_at(uint64_t stamp) const {
  const std::lock_guard lock(mutex_);
  return last_ == stamp && !env_.FileExists(directory_ / ledger_file).IsNotFound();
}

bool Ledger::overgrown() const {
  const std::lock_guard lock(mutex_);
  return bytes_ > 2 * rewritten_bytes_ + slack_bytes;
}

void Ledger::rewrite(const DatabaseView& view, uint64_t stamp) {
  ByteWriter changes;
  scan_accounted(view, [&](std::string_view key, std::string_view value) {
    write_change(changes, {Edit::Kind::put, key, value});
    return true;
  });
  // The empty entry spares `resume` from reading the long one.
  const std::string bytes = entry_of(changes.take(), stamp) + entry_of("", stamp);

  const std::lock_guard file_lock(file_mutex_);
  const std::string draft = directory_ / draft_file;
  rocksdb::Status status = rocksdb::WriteStringToFile(&env_, bytes, draft, true);
  if (!status.ok()) env_.DeleteFile(draft).PermitUncheckedError();
  check(status);

  file_.reset();
  forget();
  std::unique_ptr<rocksdb::Directory> directory;
  check(env_.RenameFile(draft, directory_ / ledger_file));
  check(env_.NewDirectory(directory_, &directory));
  check(directory->Fsync());
  const std::lock_guard lock(mutex_);
  last_ = synced_ = stamp;
  bytes_ = rewritten_bytes_ = bytes.size();
}

void Ledger::add(const WriteBatch& batch, uint64_t stamp) {
  ByteWriter changes;
  batch.visit([&](const Edit& change) { write_change(changes, change); });
  const std::string bytes = changes.take();
  const std::lock_guard lock(mutex_);
  if (!last_) return;
  pending_ += bytes;
  bytes_ += bytes.size() + framing_bytes;
  last_ = stamp;
}

void Ledger::sync(uint64_t stamp) {
  const std::lock_guard file_lock(file_mutex_);
  if (synced_ >= stamp) return;
  std::unique_lock lock(mutex_);
  if (!last_) fail_at({name_}, ErrorCode::io, "cannot write {}", ledger_file);
  const uint64_t last = *last_;
  const std::string changes = std::exchange(pending_, {});
  lock.unlock();
  try {
    rocksdb::EnvOptions options;
    options.allow_fallocate = false;
    if (!file_) check(env_.ReopenWritableFile(directory_ / ledger_file, &file_, options));
    if (!changes.empty()) check(file_->Append(entry_of(changes, last)));
    check(file_->Sync());
  } catch (...) {
    forget();
    throw;
  }
  synced_ = last;
}

void Ledger::forget() {
  const std::lock_guard lock(mutex_);
  last_.reset();
  pending_.clear();
}

bool Ledger::is_sound() const {
  const std::lock_guard lock(file_mutex_);
  const Account account = read_account(directory_, name_);
  return account.stamp && account.whole;
}

}  // namespace synopsis::core
