#include "storage/verify.h"

#include <deque>

#include "engine/base/fail.h"
#include "engine/base/natural_order.h"
#include "storage/keys.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

class Verifier {
 public:
  Verifier(const Snapshot& snapshot, const std::function<void()>& between) : snapshot_(snapshot), between_(between) {}

  Verification run() {
    const Catalog& catalog = snapshot_.catalog();
    out_.records = 1 + catalog.tables.size() + catalog.tracks.size();
    for (const auto& entry : catalog.tables) attempt(entry.second->name, "", [&] { check_table(*entry.second); });
    attempt("", "", [&] { decode_all(keys::saved_sets, decode_saved_set); });
    if (out_.damage.empty()) attempt("", "", [&] { snapshot_.view().database().verify_checksums(); });
    return std::move(out_);
  }

 private:
  template <typename Work>
  void attempt(const std::string& table, const std::string& partition, Work work) {
    try {
      work();
    } catch (const Error& error) {
      if (error.code() == ErrorCode::cancelled) throw;
      out_.damage.push_back({table, partition, error.what()});
    }
  }

  template <typename Decode>
  void decode_all(std::string_view prefix, Decode decode) {
    snapshot_.view().scan_prefix(prefix, [&](std::string_view /*key*/, std::string_view value) {
      decode(value);
      ++out_.records;
    });
  }

  void check_table(const Table& table) {
    uint64_t partitions = 0;
    uint64_t rows = 0;
    std::deque<std::string> names;
    PartitionKeys members;
    snapshot_.scan_partitions(table, "", "", [&](const StoredPartition& partition) {
      between_();
      ++partitions;
      rows += partition.rows;
      if (holds_anything(partition)) members.add(names.emplace_back(natural_key(partition.name)), partition.stamp);
      out_.records += 1 + partition.synopses.size();
      attempt(table.name, partition.name, [&] {
        for (const auto& [id, entry] : snapshot_.load(table, partition).entries) {
          require_sound((entry.rows <= partition.rows || table.has_lists()) && !entry.synopsis->overdrawn(entry.rows),
                        "a synopsis has impossible counts");
        }
      });
      return true;
    });
    require_sound(partitions == table.partitions && rows == static_cast<uint64_t>(table.rows),
                  "the table's totals differ from its partitions'");
    decode_all(keys::batches(table.id), decode_batch);
    decode_all(keys::roll_ups(table.id, 0), decode_roll_up_account);
    for (unsigned level = 1; level <= top_roll_up_level; ++level) {
      decode_all(keys::roll_ups(table.id, level),
                 [&](std::string_view record) { check_roll_up(table, decode_roll_up(record), members); });
    }
  }

  void check_roll_up(const Table& table, const RollUp& roll_up, const PartitionKeys& members) {
    between_();
    require_sound(members.place(roll_up).has_value(), "a roll-up has outlived its partitions");
    for (const RollUp::Kept& kept : roll_up.kept) snapshot_.entry(table, roll_up, kept.id);
    out_.records += roll_up.kept.size();
  }

  const Snapshot& snapshot_;
  const std::function<void()>& between_;
  Verification out_;
};

}  // namespace

Verification verify(const Snapshot& snapshot, const std::function<void()>& between) {
  return Verifier(snapshot, between).run();
}

}  // namespace synopsis::core
