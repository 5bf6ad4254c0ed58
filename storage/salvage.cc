#include "storage/salvage.h"

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "engine/base/text.h"
#include "storage/backup.h"
#include "storage/keys.h"
#include "storage/records.h"
#include "storage/recovery.h"
#include "storage/wreck.h"

namespace synopsis::core {
namespace {

/// Whether `read` finds no damage.
bool intact(const std::function<void()>& read) {
  try {
    read();
    return true;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::damaged) throw;
    return false;
  }
}

uint64_t stamp_of(const Records& records) {
  const auto own = records.find(std::string(keys::warehouse));
  return own == records.end() ? 0 : decode_catalog(own->second).stamp;
}

class Salvager {
 public:
  Salvager(const Directory& source, Wreck& wreck, WarehouseCopy& copy) : source_(source), wreck_(wreck), copy_(copy) {}

  Salvage run() {
    find_records();
    const auto own = records_.find(std::string(keys::warehouse));
    if (own == records_.end())
      fail_at({source_.name()}, ErrorCode::damaged, "nothing is left that says what it held; restore a backup");
    catalog_ = decode_catalog(own->second);
    copy_.put(own->first, own->second);
    for (const auto& [key, record] : with_prefix(records_, keys::tables)) save_table(key, decode_table(record));
    for (const auto& [key, record] : with_prefix(records_, keys::tracks)) copy_.put(key, record);
    for (const auto& [key, digest] : with_prefix(records_, keys::saved_sets)) save_set(key, digest);
    return std::move(out_);
  }

 private:
  /// What the warehouse should hold: by the database if that can be trusted, or else by the ledger.
  void find_records() {
    Account account = read_account(source_.path(), source_.name());
    const bool has_ledger = source_.format() > 1 && account.stamp;
    if (intact([&] { records_ = account_of(DatabaseView(recover(source_, {}).database)); })) {
      out_.complete = has_ledger;
      return;
    }
    Records remains;
    intact([&] { remains = account_of(DatabaseView(wreck_.remains())); });
    out_.complete = has_ledger && account.whole && !account.torn && stamp_of(remains) <= *account.stamp;
    const bool remains_are_better = !out_.complete && stamp_of(remains) >= stamp_of(account.records);
    records_ = std::move(remains_are_better ? remains : account.records);
  }

  void save_table(const std::string& table_key, Table table) {
    table.partitions = table.imported_partitions = table.bytes = 0;
    table.rows = 0;
    table.merged.clear();
    std::map<std::string, uint64_t> links;
    for (const auto& [key, record] : with_prefix(records_, keys::partitions(table.id))) {
      const StoredPartition partition = decode_partition(record);
      if (!save_synopses(table, partition)) continue;
      copy_.put(key, record);
      table.add(partition);
      const std::string prefix = keys::links(table.id) + natural_key(partition.name);
      for (const auto& [link, empty] : with_prefix(records_, prefix)) {
        copy_.put(link, empty);
        ++links[link.substr(prefix.size())];
      }
    }
    for (const auto& [id, count] : links) {
      const auto record = records_.find(keys::batches(table.id) + id);
      const uint64_t digest = record == records_.end() ? 0 : decode_batch(record->second).digest;
      copy_.put(keys::batches(table.id) + id, encode(BatchMark{digest, count}));
    }
    copy_.put(table_key, encode(table));
    out_.partitions += table.partitions;
  }

  /// A synopsis never changes under its key, so any copy of it will do.
  bool save_synopses(const Table& table, const StoredPartition& partition) {
    const auto decodes = [&](std::string_view record) {
      return intact([&] { decode_stored_entry(record, catalog_.seed, partition.rows); });
    };
    Page found;
    for (const uint64_t id : partition.synopses) {
      std::string key = keys::synopsis(table.id, id, partition.stamp);
      std::optional<std::string> record = wreck_.find(key, decodes);
      if (!record) {
        out_.lost.push_back({table.name, partition.name, "a synopsis is damaged or missing"});
        return false;
      }
      found.emplace_back(std::move(key), std::move(*record));
    }
    for (const auto& [key, record] : found) copy_.put(key, record);
    return true;
  }

  void save_set(const std::string& key, const std::string& digest) {
    const auto record = wreck_.find(key, [&](std::string_view value) { return digest_of(value) == digest; });
    if (record) return copy_.put(key, *record);
    out_.lost.push_back(
        {"", "", fmt::format("the saved set {} is damaged or missing; save it again", shown(key.substr(1)))});
  }

  const Directory& source_;
  Wreck& wreck_;
  WarehouseCopy& copy_;
  Records records_;
  Catalog catalog_;
  Salvage out_;
};

}  // namespace

Salvage salvage(const std::string& source, const std::string& target, const StoreOptions& options) {
  const Directory directory(source, Directory::Use::salvage, options.wait, options.cancelled);
  WarehouseCopy copy(target, options.interrupted);
  const Draft scratch(target);
  Wreck wreck(directory.path(), scratch.path(), directory.name());
  Salvage found = Salvager(directory, wreck, copy).run();
  copy.finish();
  return found;
}

}  // namespace synopsis::core
