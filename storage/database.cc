#include "storage/database.h"

#include <rocksdb/db.h>
#include <rocksdb/env.h>
#include <rocksdb/listener.h>
#include <rocksdb/table.h>
#include <rocksdb/write_batch.h>

#include <thread>

#include <rocksdb/convenience.h>
#include <sys/resource.h>
#include <unistd.h>
#include "engine/base/fail.h"
#include "engine/base/forks.h"
#include "engine/base/text.h"
#include "storage/database_env.h"
#include "storage/keys.h"

namespace synopsis::core {
namespace {

/// RocksDB's own log would grow the directory on every read.
class NoLog final : public rocksdb::Logger {
 public:
  NoLog() : rocksdb::Logger(rocksdb::InfoLogLevel::HEADER_LEVEL) {}
  using rocksdb::Logger::Logv;
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
};

/// Makes every failure of a flush or a compaction final for this handle. After a full disk RocksDB would otherwise try
/// again on a thread of its own, and closing waits for ever if that attempt fails while it is being cancelled.
class NoRecovery final : public rocksdb::EventListener {
 public:
  explicit NoRecovery(std::atomic<bool>& failed) : failed_(failed) {}

  void OnBackgroundError(rocksdb::BackgroundErrorReason /*reason*/, rocksdb::Status* error) override {
    *error = rocksdb::Status(*error, rocksdb::Status::Severity::kFatalError);
    failed_ = true;
  }
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason /*reason*/, rocksdb::Status /*error*/,
                            bool* recover) override {
    *recover = false;
  }

 private:
  std::atomic<bool>& failed_;
};

/// An eighth of the process's descriptors, within what RocksDB needs and what is of use.
uint64_t open_tables(uint64_t limit) { return std::clamp<uint64_t>(limit / 8, 20, 256); }

rocksdb::Options options_for(const DatabaseOptions& chosen, rocksdb::Env* env, std::atomic<bool>& failed) {
  rocksdb::Options options = table_options();
  options.listeners.push_back(std::make_shared<NoRecovery>(failed));
  options.env = env;
  options.create_if_missing = chosen.mode == DatabaseOptions::Mode::create;
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  options.wal_recovery_mode = chosen.stop_at_damage ? rocksdb::WALRecoveryMode::kPointInTimeRecovery
                                                    : rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.max_bgerror_resume_count = 0;
  options.avoid_flush_during_shutdown = true;  // What is in no log or table by then was reported as failed.
  options.allow_fallocate = false;
  options.level_compaction_dynamic_level_bytes = true;
  // Opening must not cost more in a large warehouse than in a small one.
  options.max_open_files = static_cast<int>(open_tables(descriptor_limit()));
  options.max_file_opening_threads = 1;
  options.skip_stats_update_on_db_open = true;
  return options;
}

void check(const rocksdb::Status& status, const std::string& name) {
  if (status.ok()) return;
  std::string text = printable(status.ToString());
  // RocksDB looks for a missing table file under LevelDB's extension too, and reports that one.
  if (const size_t at = text.rfind(".ldb"); at != std::string::npos) text.replace(at, 4, ".sst");
  if (status.IsCorruption() || status.IsPathNotFound() || status.IsNotFound() || status.IsInvalidArgument() ||
      status.IsNotSupported())
    fail_at({name}, ErrorCode::damaged, "the store is damaged ({}); {}", text, ways_back);
  fail_at({name}, ErrorCode::io, "{}", text);
}

bool compacting(rocksdb::DB& db) {
  uint64_t pending = 0;
  uint64_t running = 0;
  uint64_t errors = 0;
  db.GetIntProperty(rocksdb::DB::Properties::kCompactionPending, &pending);
  db.GetIntProperty(rocksdb::DB::Properties::kNumRunningCompactions, &running);
  db.GetIntProperty(rocksdb::DB::Properties::kBackgroundErrors, &errors);
  return pending + running > 0 && errors == 0;
}

/// Writable instances, for as long as which RocksDB runs a timer's thread. Inherited ones stay counted.
std::atomic<int> open_writers = 0;

/// When the process exits, RocksDB joins that thread. A forked child does not have it, and would abort or hang there.
/// So this handler, which runs just before because it is registered just after, ends such a child.
void spare_forks_the_timer() {
#ifdef __GLIBC__
  static const Process first;
  static const int registered = on_exit(
      [](int status, void* /*argument*/) {
        if (!first.inherited() || open_writers == 0) return;
        std::fflush(nullptr);
        _exit(status);
      },
      nullptr);
  static_cast<void>(registered);
#endif
}

class Changes final : public rocksdb::WriteBatch::Handler {
 public:
  explicit Changes(const std::function<void(const Edit&)>& visit) : visit_(visit) {}

  void Put(const rocksdb::Slice& key, const rocksdb::Slice& value) override {
    visit_({Edit::Kind::put, key.ToStringView(), value.ToStringView()});
  }
  void Delete(const rocksdb::Slice& key) override { visit_({Edit::Kind::erase, key.ToStringView()}); }
  void SingleDelete(const rocksdb::Slice& key) override { Delete(key); }
  rocksdb::Status DeleteRangeCF(uint32_t /*family*/, const rocksdb::Slice& prefix,
                                const rocksdb::Slice& /*end*/) override {
    visit_({Edit::Kind::erase_prefix, prefix.ToStringView()});
    return {};
  }

 private:
  const std::function<void(const Edit&)>& visit_;
};

}  // namespace

rocksdb::Options table_options() {
  rocksdb::Options options;
  options.info_log = std::make_shared<NoLog>();
  options.compression = rocksdb::kNoCompression;  // Synopses are hashes, and packed already.
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;  // Decoded synopses are cached instead.
  table.block_size = 8192;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

uint64_t descriptor_limit() {
  rlimit files{};
  return getrlimit(RLIMIT_NOFILE, &files) == 0 ? files.rlim_cur : RLIM_INFINITY;
}

// Table files that are being read or compacted may pass the cache's limit. The rest are logs, locks and the like.
uint64_t descriptors_needed(uint64_t limit) { return open_tables(limit) * 3 / 2 + 32; }

WriteBatch::WriteBatch() : batch_(std::make_unique<rocksdb::WriteBatch>()) {}
WriteBatch::WriteBatch(WriteBatch&&) noexcept = default;
WriteBatch& WriteBatch::operator=(WriteBatch&&) noexcept = default;
WriteBatch::~WriteBatch() = default;

void WriteBatch::put(std::string_view key, std::string_view value) { check(batch_->Put(key, value), "a write"); }
void WriteBatch::erase(std::string_view key) { check(batch_->Delete(key), "a write"); }
void WriteBatch::erase_single(std::string_view key) { check(batch_->SingleDelete(key), "a write"); }
void WriteBatch::erase_prefix(const std::string& prefix) {
  check(batch_->DeleteRange(prefix, keys::after(prefix)), "a write");
}

size_t WriteBatch::bytes() const { return batch_->GetDataSize(); }

void WriteBatch::visit(const std::function<void(const Edit&)>& visitor) const {
  Changes changes(visitor);
  check(batch_->Iterate(&changes), "a write");
}

Database::Database(const std::string& path, std::string name, const DatabaseOptions& chosen)
    : name_(std::move(name)),
      writable_(chosen.mode != DatabaseOptions::Mode::read),
      env_(std::make_unique<DatabaseEnv>(chosen)) {
  rocksdb::DB* db = nullptr;
  const rocksdb::Options options = options_for(chosen, env_->get(), failed_);
  try {
    check(writable_ ? rocksdb::DB::Open(options, path, &db) : rocksdb::DB::OpenForReadOnly(options, path, &db), name_);
  } catch (const std::system_error& error) {  // RocksDB's timer has a thread.
    fail_at({name_}, ErrorCode::io, "cannot start a thread: {}; check the limits on processes and memory",
            error.code().message());
  }
  db_.reset(db);
  if (!writable_) return;
  ++open_writers;
  spare_forks_the_timer();
}

// Everything is durable already. Flushing spares every later reader from replaying the log, and finishing a compaction
// keeps a run of short commands from piling up files.
Database::~Database() {
  open_writers -= writable_ ? 1 : 0;
  if (!writable_ || failed_ || !db_->Flush({}).ok()) return;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  while (!failed_ && compacting(*db_) && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

void Database::retire() {
  failed_ = true;
  env_->freeze();
  if (writable_) rocksdb::CancelAllBackgroundWork(db_.get(), true);
}

void Database::write(WriteBatch& batch) {
  // A large batch would be written twice. It lies in one memtable, so flushing that makes all of it durable or none.
  rocksdb::WriteOptions options;
  options.disableWAL = batch.bytes() > most_logged_bytes;
  options.sync = !options.disableWAL;
  rocksdb::Status status = db_->Write(options, batch.batch_.get());
  if (status.ok() && options.disableWAL) status = db_->Flush({});
  if (!status.ok()) failed_ = true;
  check(status, name_);
}

void Database::compact(std::string_view first, std::string_view last) {
  const rocksdb::Slice begin(first);
  const rocksdb::Slice end(last);
  rocksdb::CompactRangeOptions options;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  db_->CompactRange(options, &begin, &end).PermitUncheckedError();
}

void Database::keeping_files(const std::function<void()>& work) const {
  check(db_->DisableFileDeletions(), name_);
  const auto release = [](rocksdb::DB* db) { db->EnableFileDeletions(false).PermitUncheckedError(); };
  const std::unique_ptr<rocksdb::DB, decltype(release)> held(db_.get(), release);
  work();
}

void Database::verify_checksums() const { check(db_->VerifyChecksum(), name_); }

std::set<std::string> Database::table_files() const {
  std::vector<rocksdb::LiveFileMetaData> files;
  db_->GetLiveFilesMetaData(&files);
  std::set<std::string> names;
  for (const rocksdb::LiveFileMetaData& file : files) names.insert(file.relative_filename);
  return names;
}

DatabaseView::DatabaseView(std::shared_ptr<Database> database)
    : database_(std::move(database)), snapshot_(database_->writable_ ? database_->db_->GetSnapshot() : nullptr) {}

DatabaseView::~DatabaseView() {
  if (snapshot_ != nullptr) database_->db_->ReleaseSnapshot(snapshot_);
}

std::optional<std::string> DatabaseView::get(std::string_view key) const {
  rocksdb::ReadOptions options;
  options.snapshot = snapshot_;
  std::string value;
  const rocksdb::Status status = database_->db_->Get(options, key, &value);
  if (status.IsNotFound()) return std::nullopt;
  check(status, database_->name_);
  return value;
}

void DatabaseView::scan(std::string_view start, std::string_view stop, const Visitor& visit, bool downwards) const {
  if (start >= stop) return;
  const rocksdb::Slice lower(start);
  const rocksdb::Slice upper(stop);
  rocksdb::ReadOptions options;
  options.snapshot = snapshot_;
  options.iterate_lower_bound = &lower;
  options.iterate_upper_bound = &upper;
  const std::unique_ptr<rocksdb::Iterator> at(database_->db_->NewIterator(options));
  for (downwards ? at->SeekToLast() : at->SeekToFirst(); at->Valid(); downwards ? at->Prev() : at->Next()) {
    if (!visit(at->key().ToStringView(), at->value().ToStringView())) return;
  }
  check(at->status(), database_->name_);
}

void DatabaseView::scan_prefix(std::string_view prefix,
                               const std::function<void(std::string_view, std::string_view)>& visit) const {
  scan(prefix, keys::after(std::string(prefix)), [&](std::string_view key, std::string_view value) {
    visit(key.substr(prefix.size()), value);
    return true;
  });
}

}  // namespace synopsis::core
