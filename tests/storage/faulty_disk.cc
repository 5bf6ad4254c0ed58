#include "tests/storage/faulty_disk.h"

#include <rocksdb/env.h>
#include <rocksdb/file_system.h>
#include <rocksdb/system_clock.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <mutex>
#include <random>
#include <set>

namespace synopsis::test {

using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;

struct FaultyDisk::State {
  /// The outcome of the next changing call.
  IOStatus next(bool needs_space) {
    const std::lock_guard lock(mutex);
    const bool now = countdown-- == 0;
    tripped |= now;
    if (powerless || (fault == Fault::once ? now : fault == Fault::for_good && tripped))
      return IOStatus::IOError("injected");
    return fault == Fault::disk_full && tripped && needs_space ? IOStatus::NoSpace("injected") : IOStatus::OK();
  }

  template <typename Change>
  void note(Change change) {
    const std::lock_guard lock(mutex);
    change();
  }

  std::mutex mutex;
  int64_t countdown = -1;
  Fault fault = Fault::once;
  bool tripped = false;
  bool powerless = false;
  std::map<std::string, uint64_t> synced_bytes;
  std::set<std::string> unlisted;  ///< Made since their directory was last synced.
};

namespace {

using State = FaultyDisk::State;

// Syncs are only noted, not passed on: the test decides what survives.
class File final : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  File(std::unique_ptr<rocksdb::FSWritableFile> file, std::string path, State& state, uint64_t bytes)
      : FSWritableFileOwnerWrapper(std::move(file)), path_(std::move(path)), state_(state), bytes_(bytes) {}

  IOStatus Append(const rocksdb::Slice& data, const IOOptions& options, IODebugContext* debug) override {
    const IOStatus status = state_.next(true);
    const rocksdb::Slice written(data.data(), status.ok() ? data.size() : data.size() / 2);
    bytes_ += written.size();
    const IOStatus real = target()->Append(written, options, debug);
    return status.ok() ? real : status;
  }
  IOStatus Append(const rocksdb::Slice& data, const IOOptions& options, const rocksdb::DataVerificationInfo& /*info*/,
                  IODebugContext* debug) override {
    return Append(data, options, debug);
  }
  IOStatus Sync(const IOOptions& /*options*/, IODebugContext* /*debug*/) override {
    IOStatus status = state_.next(false);
    if (status.ok()) state_.note([&] { state_.synced_bytes[path_] = bytes_; });
    return status;
  }
  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override { return Sync(options, debug); }

 private:
  std::string path_;
  State& state_;
  uint64_t bytes_;
};

class Folder final : public rocksdb::FSDirectory {
 public:
  explicit Folder(State& state) : state_(state) {}

  IOStatus Fsync(const IOOptions& /*options*/, IODebugContext* /*debug*/) override {
    IOStatus status = state_.next(false);
    if (status.ok()) state_.note([&] { state_.unlisted.clear(); });
    return status;
  }
  IOStatus Close(const IOOptions& /*options*/, IODebugContext* /*debug*/) override { return IOStatus::OK(); }

 private:
  State& state_;
};

class System final : public rocksdb::FileSystemWrapper {
 public:
  explicit System(std::shared_ptr<State> state)
      : FileSystemWrapper(rocksdb::FileSystem::Default()), state_(std::move(state)) {}
  const char* Name() const override { return "FaultyDisk"; }

  IOStatus NewWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                           std::unique_ptr<rocksdb::FSWritableFile>* result, IODebugContext* debug) override {
    IOStatus status = state_->next(true);
    if (status.ok()) status = target()->NewWritableFile(path, options, result, debug);
    if (!status.ok()) return status;
    *result = std::make_unique<File>(std::move(*result), path, *state_, 0);
    state_->note([&] { state_->synced_bytes[*state_->unlisted.insert(path).first] = 0; });
    return status;
  }

  IOStatus ReopenWritableFile(const std::string& path, const rocksdb::FileOptions& options,
                              std::unique_ptr<rocksdb::FSWritableFile>* result, IODebugContext* debug) override {
    IOStatus status = state_->next(false);
    if (status.ok()) status = target()->ReopenWritableFile(path, options, result, debug);
    if (!status.ok()) return status;
    const uint64_t bytes = std::filesystem::file_size(path);
    *result = std::make_unique<File>(std::move(*result), path, *state_, bytes);
    state_->note([&] { state_->synced_bytes.try_emplace(path, bytes); });
    return status;
  }

  IOStatus NewDirectory(const std::string& /*path*/, const IOOptions& /*options*/,
                        std::unique_ptr<rocksdb::FSDirectory>* result, IODebugContext* /*debug*/) override {
    *result = std::make_unique<Folder>(*state_);
    return IOStatus::OK();
  }

  // A journal keeps directory changes in order, so a rename that survives brings the earlier ones with it.
  IOStatus RenameFile(const std::string& from, const std::string& to, const IOOptions& options,
                      IODebugContext* debug) override {
    IOStatus status = state_->next(false);
    if (!status.ok()) return status;
    state_->note([&] {
      state_->unlisted.clear();
      state_->synced_bytes.erase(to);
      if (const auto known = state_->synced_bytes.extract(from)) state_->synced_bytes[to] = known.mapped();
    });
    return target()->RenameFile(from, to, options, debug);
  }

  IOStatus DeleteFile(const std::string& path, const IOOptions& options, IODebugContext* debug) override {
    const IOStatus status = state_->next(false);
    return status.ok() ? target()->DeleteFile(path, options, debug) : status;
  }

 private:
  std::shared_ptr<State> state_;
};

/// RocksDB pauses for a second after each failure in the background, which would be most of these tests' time.
class HurriedEnv final : public rocksdb::EnvWrapper {
 public:
  explicit HurriedEnv(const std::shared_ptr<rocksdb::FileSystem>& files) : EnvWrapper(rocksdb::NewCompositeEnv(files)) {
    file_system_ = files;
    system_clock_ = std::make_shared<Clock>();
  }

 private:
  struct Clock final : rocksdb::SystemClockWrapper {
    Clock() : SystemClockWrapper(rocksdb::SystemClock::Default()) {}
    const char* Name() const override { return "hurried"; }
    void SleepForMicroseconds(int micros) override { target_->SleepForMicroseconds(std::min(micros, 1000)); }
  };
};

}  // namespace

FaultyDisk::FaultyDisk()
    : state_(std::make_shared<State>()), env_(std::make_unique<HurriedEnv>(std::make_shared<System>(state_))) {}
FaultyDisk::~FaultyDisk() = default;

rocksdb::Env* FaultyDisk::env() const { return env_.get(); }

void FaultyDisk::arm(int call, Fault fault) {
  state_->note([&] { std::tie(state_->countdown, state_->fault, state_->tripped) = std::tuple(call, fault, false); });
}

bool FaultyDisk::tripped() const {
  const std::lock_guard lock(state_->mutex);
  return state_->tripped;
}

void FaultyDisk::repair() { arm(-1, Fault::once); }

void FaultyDisk::cut_power() {
  state_->note([&] { state_->powerless = true; });
}

void FaultyDisk::tear_unsynced(uint64_t seed) {
  constexpr uint64_t sector = 512;
  std::mt19937_64 random(seed);
  for (auto& [path, kept] : state_->synced_bytes) {
    std::error_code gone;
    const uint64_t size = std::filesystem::file_size(path, gone);
    if (gone || size <= kept) continue;
    std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
    for (uint64_t start = kept, end = 0; start < size; start = end) {
      end = std::min(size, (start / sector + 1) * sector);
      if (random() % 3 == 0) file.seekp(static_cast<std::streamoff>(start)) << std::string(end - start, '\0');
    }
    kept = random() % 4 == 0 ? kept + random() % (size - kept) : size;
  }
  if (random() % 2 == 0) state_->unlisted.clear();
  drop_unsynced();
}

void FaultyDisk::drop_unsynced() {
  std::error_code gone;
  for (const auto& [path, bytes] : state_->synced_bytes) std::filesystem::resize_file(path, bytes, gone);
  for (const std::string& path : state_->unlisted) std::filesystem::remove(path, gone);
  state_->synced_bytes.clear();
  state_->unlisted.clear();
  state_->powerless = false;
  repair();
}

}  // namespace synopsis::test
