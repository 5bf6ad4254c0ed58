#include "engine/base/limits.h"
#include "storage/record_fields.h"
#include "storage/records.h"

namespace synopsis::core {

std::string encode(const RollUp& roll_up) {
  return write_record<record::RollUp>([&](auto out) {
    out.setLevel(roll_up.level);
    out.setFirst(data_of(roll_up.first));
    out.setLast(data_of(roll_up.last));
    out.setPartitions(roll_up.partitions);
    out.setDigest(roll_up.digest);
    out.setStamp(roll_up.stamp);
    out.setRows(roll_up.rows);
    write_list(out.initKept(roll_up.kept.size()), roll_up.kept, [](auto line, const RollUp::Kept& kept) {
      line.setId(kept.id);
      line.setEntries(kept.entries);
      line.setThreshold(kept.threshold);
      line.setFullThreshold(kept.full_threshold);
      line.setSourceBytes(kept.source_bytes);
    });
  });
}

RollUp decode_roll_up(std::string_view bytes) {
  return read_record_into<record::RollUp, RollUp>(bytes, [](auto in, RollUp& roll_up) {
    roll_up = {in.getLevel(),
               std::string(view_of(in.getFirst())),
               std::string(view_of(in.getLast())),
               in.getPartitions(),
               in.getDigest(),
               in.getStamp(),
               in.getRows(),
               read_list(in.getKept(), [](auto line) {
                 return RollUp::Kept{line.getId(), line.getEntries(), line.getThreshold(), line.getFullThreshold(),
                                     line.getSourceBytes()};
               })};
    require_sound(roll_up.level >= 1 && roll_up.level <= top_roll_up_level && roll_up.partitions > 0,
                  "a roll-up is out of range");
  });
}

std::string encode(const RollUpAccount& account) {
  return write_record<record::RollUpAccount>([&](auto out) {
    out.setCredit(account.credit);
    out.setWork(account.work);
  });
}

RollUpAccount decode_roll_up_account(std::string_view bytes) {
  return read_record_into<record::RollUpAccount, RollUpAccount>(bytes, [](auto in, RollUpAccount& account) {
    const auto bounded = [](int64_t value) { return std::clamp(value, -limits::total_weight, limits::total_weight); };
    account = {bounded(in.getCredit()), bounded(in.getWork())};
  });
}

}  // namespace synopsis::core
