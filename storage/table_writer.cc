#include "storage/table_writer.h"

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "storage/definitions.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

/// A synopsis that is over so many times smaller than its sample is kept, since reading it is as many times faster.
constexpr size_t most_ratio_to_derive = 64;

/// Stores how to derive a synopsis in its place, where that gives the very same record.
void leave_out_derived(const Partition& partition, uint64_t seed, EncodedPartition& out) {
  const std::vector<uint64_t>& ids = out.stored.synopses;
  const size_t sample_bytes = out.records[std::ranges::find(ids, sample_id()) - ids.begin()].size();
  const SynopsisPtr& sample = partition.entries.at(sample_id()).synopsis;
  for (size_t i = 0; i < ids.size(); ++i) {
    std::string& record = out.records[i];
    if (record.size() * most_ratio_to_derive < sample_bytes) continue;
    const std::optional<Derivation> derivation = derivation_of(ids[i], *partition.entries.at(ids[i]).synopsis, sample);
    if (!derivation) continue;
    std::string stub = encode(*derivation, seed, partition.rows);
    if (stub.size() < record.size() && encode_entry(derivation->from(sample, seed), seed, partition.rows) == record)
      record = std::move(stub);
  }
}

}  // namespace

EncodedPartition::EncodedPartition(const Partition& partition, uint64_t seed, bool imported)
    : stored{.name = partition.name, .rows = partition.rows, .imported = imported, .open = partition.open} {
  if (partition.provenance) stored.provenance = std::make_shared<Provenance>(*partition.provenance);
  for (const auto& [id, entry] : partition.entries) {
    stored.synopses.push_back(id);
    entries.push_back({entry, records.emplace_back(encode_entry(entry, seed, partition.rows)).size()});
    if (const std::optional<KeptRows> kept = entry.synopsis->kept_rows()) {
      stored.sampled_rows = kept->rows;
      stored.whole_sample = kept->whole;
    }
  }
  if (stored.whole_sample) leave_out_derived(partition, seed, *this);
  for (const std::string& record : records) stored.bytes += record.size();
}

TableWriter::TableWriter(Transaction& transaction, Table table)
    : transaction_(transaction), table_(std::move(table)), roll_ups_(transaction) {
  table_.stamp = transaction.next_stamp();
  if (table_.id == 0) table_.id = table_.stamp;
}

void TableWriter::put(EncodedPartition partition) {
  StoredPartition& stored = partition.stored;
  stored.stamp = transaction_.next_stamp();
  for (size_t i = 0; i < stored.synopses.size(); ++i) {
    transaction_.batch().put(keys::synopsis(table_.id, stored.synopses[i], stored.stamp), partition.records[i]);
  }
  transaction_.batch().put(keys::partitions(table_.id) + natural_key(stored.name), encode(stored));
  table_.add(stored);
  roll_ups_.put(stored, std::move(partition.entries));
}

void TableWriter::note_erased(uint64_t id, uint64_t stamp) {
  auto& [lowest, highest] = erased_stamps_.try_emplace(id, stamp, stamp).first->second;
  lowest = std::min(lowest, stamp);
  highest = std::max(highest, stamp);
}

void TableWriter::erase(const StoredPartition& partition) {
  for (const uint64_t id : partition.synopses) {
    transaction_.batch().erase(keys::synopsis(table_.id, id, partition.stamp));
    note_erased(id, partition.stamp);
  }
  roll_ups_.erase(partition);
  transaction_.batch().erase(keys::partitions(table_.id) + natural_key(partition.name));
  table_.merged.erase(partition.name);
  table_.partitions -= 1;
  table_.imported_partitions -= partition.imported ? 1 : 0;
  table_.rows -= partition.rows;
  table_.bytes -= partition.bytes;
}

BatchMark& TableWriter::batch(const std::string& id) {
  const auto [place, added] = batches_.try_emplace(id);
  const auto record = added ? transaction_.before().view().get(keys::batches(table_.id) + id) : std::nullopt;
  if (record) place->second = decode_batch(*record);
  return place->second;
}

std::optional<uint64_t> TableWriter::batch_digest(const std::string& id) const {
  const auto record = transaction_.before().view().get(keys::batches(table_.id) + id);
  return record ? std::optional(decode_batch(*record).digest) : std::nullopt;
}

std::vector<std::string> TableWriter::unlink_batches(const std::string& partition) {
  const std::string prefix = keys::links(table_.id) + natural_key(partition);
  std::vector<std::string> ids;
  transaction_.before().view().scan_prefix(
      prefix, [&](std::string_view id, std::string_view /*value*/) { ids.emplace_back(id); });
  for (const std::string& id : ids) {
    transaction_.batch().erase(prefix + id);
    --batch(id).links;
  }
  return ids;
}

void TableWriter::link_batch(const std::string& partition, const std::string& id, uint64_t digest) {
  transaction_.batch().put(keys::links(table_.id) + natural_key(partition) + id, "");
  BatchMark& mark = batch(id);
  if (mark.digest == 0) mark.digest = digest;
  ++mark.links;
}

void TableWriter::ask_for_space() {
  // A compaction rewrites whole files, so separate ranges pay only once each spec has files of its own.
  constexpr uint64_t file_bytes = uint64_t{64} << 20;
  if (erased_stamps_.empty()) return;
  if (table_.bytes < file_bytes * erased_stamps_.size())
    return transaction_.reclaim(keys::partitions(table_.id), keys::after(keys::synopses(table_.id)));
  for (const auto& [id, stamps] : erased_stamps_) {
    transaction_.reclaim(keys::synopsis(table_.id, id, stamps.first), keys::synopsis(table_.id, id, stamps.second));
  }
}

void TableWriter::finish() {
  for (const auto& [id, mark] : batches_) {
    if (mark.links == 0) transaction_.batch().erase(keys::batches(table_.id) + id);
    if (mark.links != 0) transaction_.batch().put(keys::batches(table_.id) + id, encode(mark));
  }
  transaction_.put_table(table_);
  if (transaction_.dry_run()) return;
  for (const RollUp& erased : roll_ups_.finish(table_)) {
    for (const RollUp::Kept& kept : erased.kept) note_erased(kept.id, erased.stamp);
  }
  if (reclaiming_) ask_for_space();
}

}  // namespace synopsis::core
