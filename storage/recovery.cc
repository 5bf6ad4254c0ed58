#include "storage/recovery.h"

#include <fstream>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "storage/keys.h"
#include "storage/ledger.h"
#include "storage/records.h"
#include "storage/wreck.h"

namespace synopsis::core {
namespace {

namespace fs = std::filesystem;

/// A disk keeps or drops whole sectors.
constexpr uint64_t sector_bytes = 512;
/// Of a manifest's last, unsynced edit. One that names a hundred files is shorter.
constexpr uint64_t most_torn_sectors = 64;

std::shared_ptr<Database> open(const Directory& directory, const DatabaseOptions& options) {
  return std::make_shared<Database>(directory.path(), directory.name(), options);
}

uint64_t manifest_size(const fs::path& directory) {
  std::string name;
  std::getline(std::ifstream(directory / "CURRENT"), name);
  std::error_code error;
  const uintmax_t size = fs::file_size(directory / name, error);
  return error ? 0 : size;
}

/// Power loss can leave holes in the manifest's last edit, which RocksDB refuses. Without that edit the database is as
/// it was before a flush or a compaction, and the checks that follow show whether that is whole.
std::shared_ptr<Database> open_before_torn_edit(const Directory& directory, DatabaseOptions& options) {
  const uint64_t sectors = (manifest_size(directory.path()) + sector_bytes - 1) / sector_bytes;
  for (uint64_t dropped = 1; dropped < sectors && dropped <= most_torn_sectors; ++dropped) {
    options.manifest_bytes = (sectors - dropped) * sector_bytes;
    try {
      return open(directory, options);
    } catch (const Error& error) {
      if (error.code() != ErrorCode::damaged) throw;
    }
  }
  return nullptr;
}

/// The partitions that the ledger has and the database has not, as "t[p]".
std::vector<std::string> missing_partitions(const Directory& directory, const DatabaseView& view) {
  const Account account = read_account(directory.path(), directory.name());
  std::vector<std::string> missing;
  for (const auto& [table_key, record] : with_prefix(account.records, keys::tables)) {
    const Table table = decode_table(record);
    for (const auto& [key, partition] : with_prefix(account.records, keys::partitions(table.id))) {
      if (view.get(key) != partition) missing.push_back(table.name + "[" + decode_partition(partition).name + "]");
    }
  }
  return missing;
}

[[noreturn]] void report_loss(const Directory& directory, const DatabaseView& view) {
  const std::vector<std::string> missing = missing_partitions(directory, view);
  fail_at({directory.name()}, ErrorCode::damaged, "the store is damaged: acknowledged writes are missing{}; {}",
          missing.empty() ? "" : fmt::format(", to {} ({})", counted(missing.size(), "partition"), some_of(missing)),
          ways_back);
}

/// Whether a table file that the manifest does not name has a later write than the database.
bool has_stray_write(const Directory& directory, const Database& database, uint64_t stamp) {
  const std::set<std::string> named = database.table_files();
  for (const fs::directory_entry& entry : fs::directory_iterator(directory.path())) {
    if (entry.path().extension() != ".sst" || named.contains(entry.path().filename())) continue;
    const std::optional<std::string> record = TableFile(entry.path()).get(keys::warehouse);
    if (record && decode_catalog(*record).stamp > stamp) return true;
  }
  return false;
}

}  // namespace

std::string set_mark(WriteBatch& batch, const std::optional<std::string>& previous, uint64_t stamp) {
  previous ? batch.erase_single(*previous) : batch.put(keys::marks, "");
  batch.put(keys::mark(stamp), "");
  return keys::mark(stamp);
}

Recovered recover(const Directory& directory, DatabaseOptions options) {
  // A release of format 1 may have written on since a ledger was begun.
  const std::optional<uint64_t> acknowledged =
      directory.format() > 1 ? last_acknowledged(directory.path(), directory.name()) : std::nullopt;
  options.mode = DatabaseOptions::Mode::read;
  options.stop_at_damage = acknowledged.has_value();
  Recovered found = {nullptr, std::nullopt, std::move(options)};
  try {
    found.database = open(directory, found.options);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::damaged && acknowledged)
      found.database = open_before_torn_edit(directory, found.options);
    if (!found.database) throw;
  }

  const DatabaseView view(found.database);
  const std::optional<std::string> record = view.get(keys::warehouse);
  if (!record) report_loss(directory, view);
  const uint64_t stamp = decode_catalog(*record).stamp;
  std::vector<std::string> marks;
  view.scan_prefix(keys::marks, [&](std::string_view rest, std::string_view /*value*/) { marks.emplace_back(rest); });
  const bool unbroken = marks.size() == 2 && marks[0].empty();
  const bool whole = acknowledged ? unbroken && stamp >= *acknowledged
                                  : (unbroken || marks.empty()) && !has_stray_write(directory, *found.database, stamp);
  if (!whole) report_loss(directory, view);
  if (unbroken) found.mark = std::string(keys::marks) + marks[1];
  return found;
}

}  // namespace synopsis::core
