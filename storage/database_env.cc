#include "storage/database_env.h"

#include <rocksdb/env.h>
#include <rocksdb/file_system.h>

#include <algorithm>

#include "engine/base/worker_pool.h"

namespace synopsis::core {
namespace {

using rocksdb::FileOptions;
using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using Frozen = std::shared_ptr<const std::atomic<bool>>;

IOStatus refusal() { return IOStatus::IOError("the store is being opened again"); }

class FreezableFile final : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  FreezableFile(std::unique_ptr<rocksdb::FSWritableFile> file, Frozen frozen)
      : FSWritableFileOwnerWrapper(std::move(file)), frozen_(std::move(frozen)) {}

  IOStatus Append(const rocksdb::Slice& data, const IOOptions& options, IODebugContext* debug) override {
    return *frozen_ ? refusal() : target()->Append(data, options, debug);
  }
  IOStatus Append(const rocksdb::Slice& data, const IOOptions& options, const rocksdb::DataVerificationInfo& /*info*/,
                  IODebugContext* debug) override {
    return Append(data, options, debug);
  }

 private:
  Frozen frozen_;
};

class ShortenedFile final : public rocksdb::FSSequentialFileOwnerWrapper {
 public:
  ShortenedFile(std::unique_ptr<rocksdb::FSSequentialFile> file, uint64_t bytes)
      : FSSequentialFileOwnerWrapper(std::move(file)), left_(bytes) {}

  IOStatus Read(size_t count, const IOOptions& options, rocksdb::Slice* result, char* scratch,
                IODebugContext* debug) override {
    IOStatus status = target()->Read(std::min<uint64_t>(count, left_), options, result, scratch, debug);
    left_ -= result->size();
    return status;
  }

 private:
  uint64_t left_;
};

class Files final : public rocksdb::FileSystemWrapper {
 public:
  Files(const DatabaseOptions& options, Frozen frozen)
      : FileSystemWrapper(base_env(options.env).GetFileSystem()), options_(options), frozen_(std::move(frozen)) {}
  const char* Name() const override { return "synopsis"; }

  IOStatus NewSequentialFile(const std::string& path, const FileOptions& options,
                             std::unique_ptr<rocksdb::FSSequentialFile>* result, IODebugContext* debug) override {
    IOStatus status = target()->NewSequentialFile(path, options, result, debug);
    if (status.ok() && options_.manifest_bytes && path.compare(path.rfind('/'), 9, "/MANIFEST") == 0)
      *result = std::make_unique<ShortenedFile>(std::move(*result), *options_.manifest_bytes);
    return status;
  }

  IOStatus NewWritableFile(const std::string& path, const FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* result, IODebugContext* debug) override {
    IOStatus status = *frozen_ ? refusal() : target()->NewWritableFile(path, options, result, debug);
    if (status.ok()) *result = std::make_unique<FreezableFile>(std::move(*result), frozen_);
    return status;
  }

  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    return *frozen_ ? refusal() : target()->RenameFile(from, to, options, debug);
  }

  // A file that is spared is removed by the next instance that opens the directory.
  IOStatus DeleteFile(const std::string& path, const IOOptions& options, IODebugContext* debug) override {
    const bool in_use =
        path.ends_with(".sst") && !std::ranges::all_of(options_.predecessors, &std::weak_ptr<const Database>::expired);
    return *frozen_ || in_use ? IOStatus::OK() : target()->DeleteFile(path, options, debug);
  }

  IOStatus LockFile(const std::string& /*path*/, const IOOptions& /*options*/, rocksdb::FileLock** lock,
                    IODebugContext* /*debug*/) override {
    *lock = nullptr;
    return IOStatus::OK();
  }

 private:
  DatabaseOptions options_;
  Frozen frozen_;
};

class OwnEnv final : public rocksdb::EnvWrapper {
 public:
  OwnEnv(const DatabaseOptions& options, const std::shared_ptr<rocksdb::FileSystem>& files)
      : EnvWrapper(rocksdb::NewCompositeEnv(files)),
        flushes_(options.mode == DatabaseOptions::Mode::read ? 0 : 1),
        compactions_(options.mode == DatabaseOptions::Mode::read ? 0 : 1) {
    file_system_ = files;
    system_clock_ = base_env(options.env).GetSystemClock();
  }

  void Schedule(void (*job)(void*), void* argument, Priority priority, void* /*tag*/,
                void (* /*unscheduled*/)(void*)) override {
    (priority == HIGH ? flushes_ : compactions_).post([job, argument] { job(argument); });
  }
  // A job that is not taken back runs, and sees that it is no longer wanted.
  int UnSchedule(void* /*tag*/, Priority /*priority*/) override { return 0; }
  int GetBackgroundThreads(Priority priority) override { return priority == HIGH || priority == LOW ? 1 : 0; }
  void SetBackgroundThreads(int /*threads*/, Priority /*priority*/) override {}
  void IncBackgroundThreadsIfNeeded(int /*threads*/, Priority /*priority*/) override {}

 private:
  WorkerPool flushes_;
  WorkerPool compactions_;
};

}  // namespace

rocksdb::Env& base_env(rocksdb::Env* chosen) { return chosen != nullptr ? *chosen : *rocksdb::Env::Default(); }

DatabaseEnv::DatabaseEnv(const DatabaseOptions& options)
    : env_(std::make_unique<OwnEnv>(options, std::make_shared<Files>(options, frozen_))) {}

DatabaseEnv::~DatabaseEnv() = default;

rocksdb::Env* DatabaseEnv::get() const { return env_.get(); }

}  // namespace synopsis::core
