#include "storage/store.h"

#include <thread>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {

Store::Store(const std::string& path, const StoreOptions& options)
    : options_(options), directory_(path, options.read_only, options.wait, options.cancelled) {
  if (directory_.fresh()) {
    create();
  } else {
    open_database(options.read_only ? Database::Mode::read : Database::Mode::write);
  }
  const uint32_t seed = snapshot_->catalog().seed;
  if (options.seed && *options.seed != seed) {
    fail_at({directory_.name()}, ErrorCode::conflict,
            "the warehouse exists with seed {}, and a seed cannot be changed to {}", seed, *options.seed);
  }
}

Store::~Store() {
  snapshot_.reset();
  database_.reset();
  if (provisional_) directory_.abandon();
}

void Store::create() {
  database_ = std::make_shared<Database>(directory_.path(), directory_.name(), Database::Mode::create, options_.env);
  // If only the marker was lost, the data is still there and must not be reset.
  const auto old = DatabaseView(database_).get(keys::warehouse);
  if (!old || decode_catalog(*old).stamp == 0) {
    Catalog catalog;
    catalog.seed = options_.seed.value_or(default_seed);
    WriteBatch batch;
    batch.put(keys::warehouse, encode(catalog));
    database_->write(batch);
    provisional_ = !options_.seed;
  }
  directory_.finish_creation();
  snapshot_ = std::make_shared<Snapshot>(database_);
}

void Store::open_database(Database::Mode mode) {
  auto database = std::make_shared<Database>(directory_.path(), directory_.name(), mode, options_.env);
  snapshot_ = std::make_shared<Snapshot>(database);
  database_ = std::move(database);
}

void Store::reopen() {
  const std::lock_guard lock(snapshot_mutex_);  // New readers wait here.
  const std::weak_ptr<Database> old = database_;
  SnapshotPtr last = std::move(snapshot_);
  const std::optional<Catalog> catalog = last ? std::optional(last->catalog()) : std::nullopt;
  last.reset();
  for (int waited = 0; old.use_count() > 1; ++waited) {
    if (waited == 30'000 && catalog) {
      snapshot_ = std::make_shared<Snapshot>(database_, *catalog);
      fail_at({directory_.name()}, ErrorCode::busy, "a long read keeps the store from being opened again");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  database_.reset();
  try {
    open_database(Database::Mode::write);
    failed_ = false;
  } catch (const Error&) {
    open_database(Database::Mode::read);
  }
}

SnapshotPtr Store::snapshot() const {
  const std::lock_guard lock(snapshot_mutex_);
  if (!snapshot_)
    fail_at({directory_.name()}, ErrorCode::io,
            "the store could not be opened again after a failed write; check the disk");
  return snapshot_;
}

void Store::publish(SnapshotPtr snapshot) {
  const std::lock_guard lock(snapshot_mutex_);
  snapshot_.swap(snapshot);
}

uint64_t Store::disk_bytes() const {
  uint64_t bytes = 0;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(directory_.path(), error)) {
    const uintmax_t size = entry.file_size(error);
    bytes += error ? 0 : size;
  }
  return bytes;
}

void Store::announce(const std::string& address) {
  const std::lock_guard lock(write_mutex_);
  provisional_ = false;
  if (!read_only()) directory_.announce(address);
}

void Store::require_writable() const {
  if (read_only()) fail(ErrorCode::denied, "the warehouse is open for reading only");
}

Transaction::Transaction(Store& store, bool dry_run) : store_(store), dry_run_(dry_run), lock_(store.write_mutex_) {
  if (!dry_run) store.require_writable();
  store.failed_ |= store.database_ && store.database_->failed();
  if (store.failed_) store.reopen();
  if (store.failed_)
    fail_at({store.directory_.name()}, ErrorCode::io, "the store cannot be written; check the disk and its free space");
  before_ = store.snapshot();
  catalog_ = before_->catalog();
}

void Transaction::put_table(Table table) {
  check_table(table);
  catalog_.shapes.emplace(Method::count_sketch, resolve({Method::count_sketch}, table.params).params);
  const std::string folded = fold(table.name);
  batch_.put(keys::table(folded), encode(table));
  catalog_.tables[folded] = std::make_shared<Table>(std::move(table));
}

void Transaction::erase_table(const Table& table) {
  for (const std::string& prefix :
       {keys::batches(table.id), keys::links(table.id), keys::partitions(table.id), keys::synopses(table.id)}) {
    batch_.erase_prefix(prefix);
  }
  reclaim(keys::batches(table.id), keys::after(keys::synopses(table.id)));
  batch_.erase(keys::hot_keys_of(table.id));
  batch_.erase(keys::table(fold(table.name)));
  catalog_.tables.erase(fold(table.name));
}

void Transaction::put_track(Track track) {
  for (const Need& need : track.needs) {
    if (family(need.spec.method).identity == Identity::by_content_and_params)
      catalog_.shapes.emplace(need.spec.method, need.spec.params);
  }
  const uint64_t key = track.key;
  batch_.put(keys::track(key), encode(track));
  catalog_.tracks[key] = std::make_shared<Track>(std::move(track));
}

void Transaction::erase_track(uint64_t key) {
  batch_.erase(keys::track(key));
  catalog_.tracks.erase(key);
}

void Transaction::commit() {
  if (dry_run_) return;
  store_.directory_.raise_format();
  const uint64_t stamp = next_stamp();
  batch_.put(keys::warehouse, encode(catalog_));
  before_.reset();
  try {
    store_.database_->write(batch_);
    store_.publish(std::make_shared<Snapshot>(store_.database_, std::move(catalog_)));
  } catch (const Error& error) {
    // The write may have reached the log although it failed. Opening the database again settles that for good.
    store_.failed_ = true;
    std::optional<bool> landed;
    try {
      store_.reopen();
      landed = store_.snapshot()->catalog().stamp == stamp;
    } catch (const Error&) {
      landed.reset();
    }
    if (landed == false) throw with_hint(error, "nothing was written");
    if (!landed || store_.failed_) throw unknown_outcome(error);
  }
  store_.provisional_ = false;
  const std::shared_ptr<Database> database = store_.database_;
  lock_.unlock();
  for (const auto& [first, last] : reclaimed_) database->compact(first, last);
}

}  // namespace synopsis::core
