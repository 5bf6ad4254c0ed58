#include "storage/roll_ups.h"

#include <cmath>

#include "engine/families/akmv/akmv.h"

namespace synopsis::core {
namespace {

/// A sum is dear once it reads this many times the hashes that it keeps.
constexpr size_t dear_reading = 14;
/// How far a count of hashes may be from what a smaller one predicts.
constexpr double margin = 1.1;

}  // namespace

const RollUp::Kept* RollUp::find(uint64_t id) const {
  const auto found = std::ranges::find(kept, id, &Kept::id);
  return found == kept.end() ? nullptr : &*found;
}

void PartitionKeys::add(std::string_view key, uint64_t stamp) {
  keys.push_back(key);
  digests.push_back(digests.back() + stamp_term(stamp));
}

std::optional<Piece> PartitionKeys::place(RollUp roll_up) const {
  const auto first = static_cast<size_t>(std::lower_bound(keys.begin(), keys.end(), roll_up.first) - keys.begin());
  const size_t count = roll_up.partitions;
  if (count > keys.size() - first || digest(first, count) != roll_up.digest) return std::nullopt;
  return Piece{first, count, std::make_shared<const RollUp>(std::move(roll_up))};
}

void sort_pieces(Pieces& pieces) {
  std::ranges::sort(pieces, [](const Piece& a, const Piece& b) {
    return std::tie(a.first, b.count, b.roll_up->level) < std::tie(b.first, a.count, a.roll_up->level);
  });
}

Pieces cover(const Pieces& roll_ups, const Piece& range, const std::function<bool(const RollUp&)>& usable) {
  Pieces out;
  size_t next = range.first;
  for (auto each = std::ranges::lower_bound(roll_ups, next, {}, &Piece::first);
       each != roll_ups.end() && each->first < range.end(); ++each) {
    if (each->first < next || each->end() > range.end() || !usable(*each->roll_up)) continue;
    if (each->first > next) out.push_back({next, each->first - next});
    out.push_back(*each);
    next = each->end();
  }
  if (next < range.end()) out.push_back({next, range.end() - next});
  return out;
}

// A thinned roll-up does no harm while the sum's threshold is below its own. So the coarsest cover goes first, and its
// count of hashes tells which threshold the next one needs.
Entry HashSum::over(const Pieces& roll_ups, const Piece& range) const {
  const auto cover_for = [&](double threshold) {
    return cover(roll_ups, range, [&](const RollUp& roll_up) {
      const RollUp::Kept* kept = roll_up.find(id);
      return kept != nullptr && (!kept->thinned() || static_cast<double>(kept->threshold) > threshold);
    });
  };
  const auto is_dear = [&](const Pieces& pieces) {
    size_t cost = 0;
    for (const Piece& piece : pieces)
      cost += piece.roll_up ? piece.roll_up->find(id)->entries : piece.count * partition_cost;
    return cost > dear_reading * std::max(limit, default_result_hashes);
  };
  for (Pieces pieces = cover_for(0);;) {
    Entry sum = add(pieces);
    const HashSample& sample = as<Akmv>(sum.synopsis).sample();
    uint64_t thinnest = whole_threshold;
    uint64_t full = whole_threshold;
    for (const Piece& piece : pieces) {
      const RollUp::Kept* kept = piece.roll_up ? piece.roll_up->find(id) : nullptr;
      if (kept != nullptr) full = std::min(full, kept->full_threshold);
      if (kept != nullptr && kept->thinned()) thinnest = std::min(thinnest, kept->threshold);
    }
    if (sample.threshold < thinnest || sample.threshold >= full || sample.size() == limit) return sum;
    const auto size = static_cast<double>(sample.size());
    const auto threshold_for = [&](size_t hashes) {
      const double growth = margin * static_cast<double>(hashes) / std::max(size, 1.0);
      return std::max(static_cast<double>(thinnest),
                      std::min(growth * static_cast<double>(thinnest), static_cast<double>(full - 1)));
    };
    pieces = cover_for(threshold_for(limit));
    const double fewest_values = (size - 4 * std::sqrt(size)) / kept_share(thinnest);
    const bool may_be_exact = full == whole_threshold && fewest_values <= static_cast<double>(limit);
    if (partition_cost == 0 || may_be_exact || !is_dear(pieces)) continue;
    if (sample.size() >= limit / 4) return sum;
    pieces = cover_for(threshold_for(limit / 4));
  }
}

}  // namespace synopsis::core
