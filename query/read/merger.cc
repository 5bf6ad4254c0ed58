#include "query/read/merger.h"

#include "engine/families/families.h"

namespace synopsis::core {
namespace {

/// A block at level n ends after about 32^n partitions.
constexpr unsigned block_bits = 5;
constexpr unsigned top_level = 3;

Cache::Shelf<Entry> entries;
Cache::Shelf<Entry> sums;

/// Where a block ends depends on the partition alone, so overlapping ranges cut the same blocks, and a write disturbs
/// only the blocks that it touches.
bool ends_block(const PartitionPtr& partition, unsigned level) {
  return static_cast<unsigned>(std::countr_zero(murmur3(partition->stored.name, 0))) >= level * block_bits;
}

/// Unlike a stored merge, this keeps more than one partition's worth.
Entry add_entries(std::span<const Entry> parts, size_t hashes, uint64_t seed) {
  Entry sum;
  std::vector<SynopsisPtr> synopses;
  Params params = parts[0].synopsis->params();
  const Method method = parts[0].synopsis->method();
  for (const Entry& part : parts) {
    require_sound(part.synopsis->method() == method &&
                      (family(method).identity == Identity::by_content || part.synopsis->params() == params),
                  "two synopses of one name differ in kind");
    params.size = std::min(params.size, part.synopsis->params().size);
    synopses.push_back(part.synopsis);
    sum.rows = checked_add(sum.rows, part.rows);
  }
  const Family& kind = family(method);
  sum.synopsis = kind.sum != nullptr ? kind.sum(synopses, params, hashes) : kind.merge(synopses, {seed});
  return sum;
}

}  // namespace

std::shared_ptr<const Entry> Merger::entry(const Table& table, const PartitionRef& partition, uint64_t id,
                                           Cache::Use use) {
  const auto load = [&] {
    budget_.check();
    return snapshot_.entry(table, partition.stored, id);
  };
  return cache_.get(entries.key(partition.stored.stamp, id), load, memory_of, use);
}

Entry Merger::roll_up(const Table& table, std::span<const PartitionPtr> partitions, uint64_t id, size_t hashes,
                      unsigned level) {
  constexpr size_t bytes_at_once = size_t{96} << 20;
  std::vector<Entry> parts;
  size_t held = 0;
  const auto add = [&](Entry part) {
    budget_.hold(memory_of(part));
    held += memory_of(parts.emplace_back(std::move(part)));
    if (held < bytes_at_once + 2 * memory_of(parts[0])) return;
    parts = {add_entries(parts, hashes, snapshot_.catalog().seed)};
    budget_.release(held - std::min(held, memory_of(parts[0])));
    held = std::min(held, memory_of(parts[0]));
  };
  const Cache::Use use = level == top_level ? Cache::Use::direct : Cache::Use::by_product;
  // Whole blocks are merged once and cached. What is left over at either end is taken apart into smaller blocks.
  const std::function<void(std::span<const PartitionPtr>, unsigned, bool)> gather =
      [&](std::span<const PartitionPtr> run, unsigned depth, bool aligned) {
        if (depth == 0) {
          for (const PartitionPtr& partition : run) add(*entry(table, *partition, id, use));
          return;
        }
        while (!run.empty()) {
          const auto last = std::find_if(run.begin(), run.end(),
                                         [&](const PartitionPtr& partition) { return ends_block(partition, depth); });
          const auto block = run.first(last == run.end() ? run.size() : last - run.begin() + 1);
          if (aligned && last != run.end() && block.size() > 4) {
            add(*cache_.get(
                sums.key(key_of(block), id + hashes), [&] { return roll_up(table, block, id, hashes, depth - 1); },
                memory_of, use));
          } else {
            gather(block, depth - 1, aligned);
          }
          run = run.subspan(block.size());
          aligned = true;
        }
      };
  gather(partitions, level, level < top_level);
  const bool as_it_is = parts.size() == 1 && hashes == 0;
  Entry sum = as_it_is ? parts[0] : add_entries(parts, hashes, snapshot_.catalog().seed);
  budget_.release(held);
  return sum;
}

Entry Merger::sum(const Selection& selection, uint64_t id, size_t hashes) {
  if (selection.partitions.size() == 1 && hashes == 0) return *entry(*selection.table, *selection.partitions[0], id);
  const auto make = [&] { return roll_up(*selection.table, selection.partitions, id, hashes, top_level); };
  return *cache_.get(sums.key(selection.key, id + hashes), make, memory_of);
}

}  // namespace synopsis::core
