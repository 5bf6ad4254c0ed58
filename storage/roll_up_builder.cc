#include "storage/roll_up_builder.h"

#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/families/akmv/akmv.h"
#include "engine/families/families.h"
#include "engine/families/sample/sample.h"
#include "storage/definitions.h"
#include "storage/records.h"

namespace synopsis::core {
namespace {

/// Of their partitions' bytes, by level. Together they stay under a quarter.
constexpr std::array<double, top_roll_up_level> level_shares = {0.11, 0.055, 0.04, 0.015, 0.006, 0.003, 0.001};
/// The most of a roll-up that goes to its sample. Whole partitions store little else, and still need the rest.
constexpr double most_sample_share = 0.75;
/// The same for a sketch that cannot be thinned, of what the ones before it have left.
constexpr double most_whole_share = 0.45;
/// A sample of the first level is at most as large as that of a day, and each level doubles that.
constexpr double sample_growth = 2;
constexpr double daily_share = 0.72;
/// For a synopsis's key, and its line in the roll-up's record.
constexpr double bytes_per_synopsis = 80;
constexpr size_t parts_at_once = 64;

bool same_reading(const StoredPartition& a, const StoredPartition& b) {
  const auto conventions = [](const StoredPartition& each) {
    const Conventions own = each.provenance ? each.provenance->conventions : Conventions();
    return std::tuple(own.date_order, own.decimal, own.time_format, std::string(own.zone.name()));
  };
  return conventions(a) == conventions(b);
}

size_t columns_of(const SynopsisPtr& sample) {
  const SampleData& data = as<Sample>(sample).data();
  return data.keys.size() + data.filters.size();
}

class RollUpBuilder {
 public:
  RollUpBuilder(const RollUpSources& sources, const Piece& run, unsigned level, int64_t rows)
      : sources_(sources),
        run_(run),
        members_(sources.partitions.subspan(run.first, run.count)),
        level_(level),
        rows_(rows) {
    for (const StoredPartition& each : members_) bytes_ += static_cast<double>(each.bytes);
    room_ = level_shares.at(level - 1) * bytes_;
  }

  BuiltRollUp build() {
    std::vector<uint64_t> ids = members_[0].synopses;
    for (const StoredPartition& each : members_) {
      if (each.synopses != ids)
        std::erase_if(ids, [&](uint64_t id) { return !std::ranges::binary_search(each.synopses, id); });
    }
    if (room_ < 2 * bytes_per_synopsis) return {};
    const bool sampled = std::erase(ids, sample_id()) > 0;
    // What cannot be thinned goes first. Small AKMVs leave what they do not need to the others.
    std::vector<std::pair<size_t, uint64_t>> akmvs;
    for (const uint64_t id : ids) {
      const SynopsisPtr first = sources_.read({run_.first, 1}, id).entry.synopsis;
      if (first->method() == Method::akmv) akmvs.emplace_back(first->memory(), id);
      if (family(first->method()).sum == nullptr && static_cast<double>(first->memory()) < most_whole_share * room_)
        add_whole(id, most_whole_share * room_);
    }
    if (sampled) add_sample();
    std::ranges::sort(akmvs);
    for (size_t i = 0; i < akmvs.size(); ++i)
      add_hashes(akmvs[i].second, room_ / static_cast<double>(akmvs.size() - i));
    return std::move(out_);
  }

 private:
  using Merge = std::function<SynopsisPtr(std::span<const SynopsisPtr>)>;

  Pieces having(uint64_t id) const {
    return cover(sources_.lower, run_, [&](const RollUp& each) { return each.find(id) != nullptr; });
  }

  Entry add_up(const Pieces& pieces, uint64_t id, const Merge& merge,
               const std::function<void(const Piece&, const SizedEntry&)>& inspect = {}) const {
    std::vector<SynopsisPtr> parts;
    int64_t rows = 0;
    for_each_part(pieces, [&](const Piece& piece) {
      SizedEntry part = sources_.read(piece, id);
      if (parts.size() == parts_at_once) parts = {merge(parts)};
      if (!parts.empty()) require_mergeable(*parts[0], *part.entry.synopsis);
      if (inspect) inspect(piece, part);
      rows = checked_add(rows, part.entry.rows);
      parts.push_back(std::move(part.entry.synopsis));
    });
    return {merge(parts), rows};
  }

  bool keep(RollUp::Kept kept, Entry entry, double most_bytes) {
    std::string record = encode_entry(entry, sources_.seed, rows_);
    const double bytes = static_cast<double>(record.size()) + bytes_per_synopsis;
    if (bytes > most_bytes) return false;
    room_ -= bytes;
    out_.kept.push_back(kept);
    out_.entries.push_back(std::move(entry));
    out_.records.push_back(std::move(record));
    return true;
  }

  void add_whole(uint64_t id, double most_bytes) {
    const auto merge = [&](std::span<const SynopsisPtr> parts) {
      return family(parts[0]->method()).merge(parts, {sources_.seed});
    };
    keep({id}, add_up(having(id), id, merge), most_bytes);
  }

  void add_hashes(uint64_t id, double most_bytes) {
    constexpr double least_bytes_per_hash = 6;
    const auto limit =
        std::min(static_cast<size_t>(std::max(most_bytes, 0.0) / least_bytes_per_hash), default_result_hashes);
    if (limit < limits::min_size) return;
    uint64_t full = whole_threshold;
    bool too_large = false;
    const auto inspect = [&](const Piece& piece, const SizedEntry& part) {
      require_sound(part.entry.synopsis->method() == Method::akmv, "a synopsis is of the wrong kind");
      const HashSample& sample = as<Akmv>(part.entry.synopsis).sample();
      full = std::min(full, piece.roll_up ? piece.roll_up->find(id)->full_threshold : sample.threshold);
      too_large |= sample.size() > default_result_hashes;  // A query's sum would keep as many.
    };
    const auto merge = [&](std::span<const SynopsisPtr> parts) { return akmv_family.sum(parts, {}, limit); };
    const HashSum sum = {id, limit, [&](const Pieces& pieces) { return add_up(pieces, id, merge, inspect); }};
    const Entry all = sum.over(sources_.lower, run_);
    for (HashSample sample = as<Akmv>(all.synopsis).sample(); !too_large; sample.truncate(sample.size() * 7 / 8)) {
      const Params params = {.size = std::max(static_cast<uint32_t>(sample.size()), limits::min_size)};
      const Entry entry = {std::make_shared<Akmv>(params, sample), all.rows};
      if (keep({id, sample.size(), sample.threshold, full}, entry, most_bytes) || sample.size() < limits::min_size)
        return;
    }
  }

  /// A query reads the sample as it would that of the first partition, so all must have its columns and conventions.
  void add_sample() {
    const auto like_first = [&](const StoredPartition& each) {
      return each.open == members_[0].open && each.synopses == members_[0].synopses && same_reading(each, members_[0]);
    };
    if (most_sample_share * room_ < limits::min_sample_bytes || !std::ranges::all_of(members_, like_first)) return;
    RollUp::Kept kept = {sample_id()};
    double largest = sample_family.defaults.sample_bytes;
    size_t columns = 0;
    size_t seen = 0;
    const auto inspect = [&](const Piece& piece, const SizedEntry& part) {
      require_sound(part.entry.synopsis->method() == Method::sample, "a synopsis is of the wrong kind");
      kept.source_bytes += piece.roll_up ? piece.roll_up->find(kept.id)->source_bytes : part.bytes;
      seen += piece.count;
      largest = std::max(largest, static_cast<double>(kept.source_bytes) / static_cast<double>(seen));
      columns = std::max(columns, columns_of(part.entry.synopsis));
    };
    const auto merge = [&](std::span<const SynopsisPtr> parts) {
      const double of_all =
          static_cast<double>(kept.source_bytes) / static_cast<double>(seen) * static_cast<double>(run_.count);
      const double bytes = std::min(std::min(of_all / bytes_, most_sample_share) * room_,
                                    daily_share * largest * std::pow(sample_growth, level_ - 1));
      return merged_into(
          parts, static_cast<uint32_t>(std::clamp<double>(bytes, limits::min_sample_bytes, limits::max_sample_bytes)));
    };
    Entry sum = add_up(having(kept.id), kept.id, merge, inspect);
    kept.entries = as<Sample>(sum.synopsis).data().size();
    if (columns_of(sum.synopsis) == columns) keep(kept, std::move(sum), room_);
  }

  const RollUpSources& sources_;
  Piece run_;
  std::span<const StoredPartition> members_;
  unsigned level_;
  int64_t rows_;
  double bytes_ = 0;  ///< Of the partitions.
  double room_ = 0;   ///< What the roll-up may still take.
  BuiltRollUp out_;
};

}  // namespace

BuiltRollUp build_roll_up(const RollUpSources& sources, const Piece& run, unsigned level, int64_t rows) {
  return RollUpBuilder(sources, run, level, rows).build();
}

}  // namespace synopsis::core
