#include "storage/database.h"

#include <rocksdb/db.h>
#include <rocksdb/env.h>
#include <rocksdb/listener.h>
#include <rocksdb/table.h>
#include <rocksdb/write_batch.h>

#include <thread>

#include "engine/base/fail.h"
#include "engine/base/text.h"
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

rocksdb::Options options_for(Database::Mode mode, rocksdb::Env* env, std::atomic<bool>& failed) {
  rocksdb::Options options;
  options.listeners.push_back(std::make_shared<NoRecovery>(failed));
  if (env != nullptr) options.env = env;
  options.create_if_missing = mode == Database::Mode::create;
  options.info_log = std::make_shared<NoLog>();
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  // A torn last write was never acknowledged, so it may go. The default would also drop all that follows damage earlier
  // in the log, without a word.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.max_bgerror_resume_count = 0;
  options.compression = rocksdb::kNoCompression;  // Synopses are hashes, and packed already.
  options.allow_fallocate = false;
  options.level_compaction_dynamic_level_bytes = true;
  // Opening must not cost more in a large warehouse than in a small one.
  options.max_open_files = 256;
  options.max_file_opening_threads = 1;
  options.skip_stats_update_on_db_open = true;
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;  // Decoded synopses are cached instead.
  table.block_size = 8192;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  return options;
}

void check(const rocksdb::Status& status, const std::string& name) {
  if (status.ok()) return;
  if (status.IsCorruption() || status.IsPathNotFound() || status.IsInvalidArgument()) {
    fail_at({name}, ErrorCode::damaged, "the store is damaged ({}); run verify, and restore a backup",
            printable(status.ToString()));
  }
  fail_at({name}, ErrorCode::io, "{}", printable(status.ToString()));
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

}  // namespace

WriteBatch::WriteBatch() : batch_(std::make_unique<rocksdb::WriteBatch>()) {}
WriteBatch::~WriteBatch() = default;

void WriteBatch::put(std::string_view key, std::string_view value) { check(batch_->Put(key, value), "a write"); }
void WriteBatch::erase(std::string_view key) { check(batch_->Delete(key), "a write"); }
void WriteBatch::erase_prefix(const std::string& prefix) {
  check(batch_->DeleteRange(prefix, keys::after(prefix)), "a write");
}

Database::Database(const std::string& path, std::string name, Mode mode, rocksdb::Env* env)
    : name_(std::move(name)), writable_(mode != Mode::read) {
  rocksdb::DB* db = nullptr;
  const rocksdb::Options options = options_for(mode, env, failed_);
  check(writable_ ? rocksdb::DB::Open(options, path, &db) : rocksdb::DB::OpenForReadOnly(options, path, &db), name_);
  db_.reset(db);
}

// Everything is durable already. Flushing spares every later reader from replaying the log, and finishing a compaction
// keeps a run of short commands from piling up files.
Database::~Database() {
  if (!writable_ || failed_ || !db_->Flush({}).ok()) return;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  while (!failed_ && compacting(*db_) && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

void Database::write(WriteBatch& batch) {
  rocksdb::WriteOptions options;
  options.sync = true;
  const rocksdb::Status status = db_->Write(options, batch.batch_.get());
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

void Database::verify_checksums() const { check(db_->VerifyChecksum(), name_); }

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
