#include "storage/store.h"

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/families/families.h"
#include "storage/keys.h"
#include "storage/records.h"
#include "storage/recovery.h"
#include "storage/verify.h"

namespace synopsis::core {

Store::Store(const std::string& path, const StoreOptions& options)
    : options_(options),
      directory_(path, options.read_only ? Directory::Use::read : Directory::Use::write, options.wait,
                 options.cancelled),
      ledger_(directory_.path(), directory_.name(), options.env) {
  // Opening to write changes files, so an older format waits for its first write.
  directory_.fresh() ? create() : open_database(!options.read_only && format() > 1);
  if (!options.read_only && format() > 1) ledger_.resume();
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
  const bool blank = !std::filesystem::exists(directory_.path() / "CURRENT");
  try {
    database_ = std::make_shared<Database>(directory_.path(), directory_.name(),
                                           DatabaseOptions{DatabaseOptions::Mode::create, options_.env});
    // If only the marker was lost, the data is still there and must not be reset.
    const auto old = DatabaseView(database_).get(keys::warehouse);
    const bool used = old && decode_catalog(*old).stamp > 0;
    if (!used) {
      Catalog catalog;
      catalog.seed = options_.seed.value_or(default_seed);
      WriteBatch batch;
      batch.put(keys::warehouse, encode(catalog));
      database_->write(batch);
      provisional_ = !options_.seed;
    }
    directory_.finish_creation();
    if (blank) return publish(std::make_shared<Snapshot>(database_));
  } catch (...) {
    database_.reset();
    if (blank) directory_.abandon();
    throw;
  }
  database_.reset();
  open_database(true);
}

void Store::open_database(bool writable) {
  Recovered found = recover(directory_, {.env = options_.env});
  mark_ = std::move(found.mark);
  // A damaged catalog is found here, before any file is changed.
  auto readable = std::make_shared<Snapshot>(found.database);
  if (!writable || database_) {
    publish(readable);
    database_ = found.database;
    retired_.push_back(database_);
  }
  readable.reset();
  found.database.reset();
  if (!writable) return;
  std::erase_if(retired_, std::mem_fn(&std::weak_ptr<const Database>::expired));
  found.options.mode = DatabaseOptions::Mode::write;
  found.options.predecessors = retired_;
  auto database = std::make_shared<Database>(directory_.path(), directory_.name(), found.options);
  publish(std::make_shared<Snapshot>(database));
  database_ = std::move(database);
}

void Store::make_writable() {
  if (database_->writable() && !database_->failed()) return;
  database_->retire();
  retired_.push_back(database_);
  open_database(true);
}

void Store::update_ledger() {
  const SnapshotPtr now = snapshot();
  if (ledger_.ends_at(now->catalog().stamp)) return;
  if (!mark_) {
    WriteBatch batch;
    const std::string first = set_mark(batch, std::nullopt, 0);
    database_->write(batch);
    mark_ = first;
  }
  ledger_.rewrite(now->view(), now->catalog().stamp);
}

void Store::shorten_ledger() {
  const SnapshotPtr now = snapshot();
  try {
    ledger_.rewrite(now->view(), now->catalog().stamp);
  } catch (const Error&) {  // Either the old file still serves, or the next write finds that it does not.
  }
}

void Store::write(WriteBatch& batch, Catalog catalog) {
  const uint64_t stamp = catalog.stamp;
  const std::string mark = set_mark(batch, mark_, stamp);
  try {
    database_->write(batch);
    mark_ = mark;
    publish(std::make_shared<Snapshot>(database_, std::move(catalog)));
  } catch (const Error& error) {
    // The write may have reached the log although it failed. Opening the database again settles that for good.
    const std::weak_ptr<const Database> failed = database_;
    try {
      make_writable();
    } catch (const Error&) {
      if (failed.lock() == database_ || snapshot()->catalog().stamp == stamp) throw unknown_outcome(error);
    }
    if (snapshot()->catalog().stamp != stamp) throw with_hint(error, "nothing was written");
  }
  provisional_ = false;
  ledger_.add(batch, stamp);
}

void Store::acknowledge(uint64_t stamp) {
  try {
    ledger_.sync(stamp);
  } catch (const Error& error) {
    const std::lock_guard lock(write_mutex_);
    try {
      update_ledger();
    } catch (const Error&) {
      throw unknown_outcome(error);
    }
  }
}

void Store::check_interrupt(std::string_view outcome) const {
  if (options_.interrupted && options_.interrupted()) fail(ErrorCode::cancelled, "interrupted{}", outcome);
}

Verification Store::verify() const {
  const SnapshotPtr now = snapshot();
  Verification found = core::verify(*now, [this] { check_interrupt(""); });
  if (format() > 1 && now->catalog().stamp > 0 && !ledger_.is_sound()) {
    found.damage.push_back({"", "",
                            fmt::format("the file {} is missing or damaged, so a lost write could go unnoticed; once "
                                        "it is removed, the next write makes it anew",
                                        ledger_file)});
  }
  // A writer goes on with files that were cut or removed under it, and the loss would show only once it has ended.
  const Database& database = now->view().database();
  try {
    if (found.damage.empty() && database.writable() && !database.failed())
      database.keeping_files([&] { recover(directory_, {.env = options_.env}); });
  } catch (const Error& error) {
    if (error.code() != ErrorCode::damaged) throw;
    if (!database.failed())
      found.damage.push_back(
          {"", "", fmt::format("back it up before it is closed, as it would not open again: {}", error.what())});
  }
  return found;
}

SnapshotPtr Store::snapshot() const {
  const std::lock_guard lock(snapshot_mutex_);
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

Transaction::Transaction(Store& store, bool dry_run)
    : store_(store), dry_run_(dry_run), place_(store.writers_), lock_(store.write_mutex_) {
  if (!dry_run) store.require_writable();
  try {
    if (!dry_run) store.make_writable();
  } catch (const Error& error) {
    if (error.code() != ErrorCode::io) throw;
    throw with_hint(error, "nothing was written; check the disk and its free space");
  }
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
  store_.check_interrupt(", and nothing was written");
  try {
    // In this order, a warehouse of this format always has a ledger, and one of format 1 stays that until it has.
    store_.update_ledger();
    store_.directory_.raise_format();
  } catch (const Error& error) {
    throw with_hint(error, "nothing was written");
  }
  const uint64_t stamp = next_stamp();
  batch_.put(keys::warehouse, encode(catalog_));
  before_.reset();
  store_.write(batch_, std::move(catalog_));
  if (!reclaimed_.empty() || store_.ledger_.overgrown()) store_.shorten_ledger();
  const std::shared_ptr<Database> database = store_.database_;
  lock_.unlock();
  place_.leave_together();
  store_.acknowledge(stamp);
  for (const auto& [first, last] : reclaimed_) database->compact(first, last);
}

void Transaction::confirm() {
  if (dry_run_ || store_.format() == 1) return;
  store_.update_ledger();
  lock_.unlock();
  store_.acknowledge(before_->catalog().stamp);
}

}  // namespace synopsis::core
