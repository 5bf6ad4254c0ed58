#include "query/read/detail.h"
#include "storage/definitions.h"

namespace synopsis::core {
namespace {

/// What a sample costs besides its entries.
constexpr double entries_per_sample = 1000;
/// Samples are not thinned for less than the first cost, nor to less than the second.
constexpr double least_cost_to_thin = 1'000'000;
constexpr double least_cost = 300'000;
/// In partitions. It has room for a range's two ends, which no roll-up covers.
constexpr double affordable_partitions = 40;

Cache::Shelf<Pieces> known_roll_ups;

}  // namespace

std::shared_ptr<const Pieces> roll_ups_in(const Snapshot& snapshot, Cache& cache, const Selection& selection) {
  if (selection.partitions.size() <= short_range) return std::make_shared<const Pieces>();
  const auto find = [&] {
    PartitionKeys keys;
    for (const PartitionPtr& partition : selection.partitions) keys.add(partition->key, partition->stored.stamp);
    return snapshot.roll_ups(*selection.table, keys);
  };
  return cache.get(known_roll_ups.key(selection.partitions_key, selection.table->stamp), find, [](const Pieces& all) {
    size_t bytes = 0;
    for (const Piece& each : all) bytes += 2 * sizeof(RollUp) + each.roll_up->kept.size() * sizeof(RollUp::Kept);
    return bytes;
  });
}

double cost_of_samples(const Selection& selection) {
  size_t samples = selection.partitions.size();
  for (const Piece& piece : selection.sample_pieces) samples -= piece.roll_up ? piece.count - 1 : 0;
  return static_cast<double>(selection.sampled_rows) + entries_per_sample * static_cast<double>(samples);
}

Selection rolled_up(const Selection& selection, const Pieces& roll_ups) {
  Selection out = selection;
  out.thrifty = true;
  out.key = mix(selection.key);
  const double full = cost_of_samples(selection);
  const double affordable = affordable_partitions * full / static_cast<double>(selection.partitions.size());
  if (!selection.has(sample_id()) || full <= std::max(affordable, least_cost_to_thin)) return out;
  for (unsigned level = 1; level <= top_roll_up_level && cost_of_samples(out) > std::max(affordable, least_cost);
       ++level) {
    out.sample_pieces = cover(roll_ups, {0, selection.partitions.size()}, [&](const RollUp& each) {
      return each.level <= level && each.find(sample_id()) != nullptr;
    });
    out.sampled_rows = 0;
    for_each_part(out.sample_pieces, [&](const Piece& part) {
      out.sampled_rows += part.roll_up ? part.roll_up->find(sample_id())->entries
                                       : selection.partitions[part.first]->stored.sampled_rows;
    });
  }
  if (out.sample_pieces.size() == 1 && !out.sample_pieces[0].roll_up) out.sample_pieces.clear();
  for (const Piece& piece : out.sample_pieces) out.key += piece.roll_up ? stamp_term(piece.roll_up->stamp) : 0;
  out.whole_samples &= out.sample_pieces.empty();
  return out;
}

Selection probe_of(const Selection& selection) {
  const auto unsampled = [](const PartitionPtr& each) {
    return std::pair(!each->stored.whole_sample, each->stored.rows);
  };
  const auto middle = selection.partitions.begin() + std::ssize(selection.partitions) / 2;
  return {selection.table,
          {{*std::ranges::max_element(selection.partitions.begin(), middle, {}, unsampled),
            *std::ranges::max_element(middle, selection.partitions.end(), {}, unsampled)},
           {},
           {}}};
}

}  // namespace synopsis::core
