#include "query/read/merger.h"

#include "engine/base/parallel.h"
#include "engine/families/families.h"
#include "query/read/detail.h"
#include "storage/definitions.h"

namespace synopsis::core {
namespace {

/// A block at level n ends after about 32^n partitions.
constexpr unsigned block_bits = 5;
constexpr unsigned top_level = 3;

constexpr uint64_t least_bytes_for_threads = 128 << 10;
/// The budget is checked between batches.
constexpr uint64_t most_bytes_in_a_batch = 32 << 20;
constexpr size_t most_in_a_batch = 512;
/// Fetching a record takes as long as decoding so many hashes.
constexpr size_t hashes_per_record = 200;

Cache::Shelf<Entry> entries;
Cache::Shelf<Entry> blocks;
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
    require_mergeable(*parts[0].synopsis, *part.synopsis);
    params.size = std::min(params.size, part.synopsis->params().size);
    synopses.push_back(part.synopsis);
    sum.rows = checked_add(sum.rows, part.rows);
  }
  const Family& kind = family(method);
  sum.synopsis = kind.sum != nullptr ? kind.sum(synopses, params, hashes) : kind.merge(synopses, {seed});
  return sum;
}

}  // namespace

/// One synopsis of many parts, of which it holds only so many bytes at a time.
class Merger::Sum {
 public:
  Sum(Merger& merger, uint64_t of, size_t most) : id(of), hashes(most), merger_(merger) {}

  void add(Entry part) {
    constexpr size_t bytes_at_once = size_t{96} << 20;
    merger_.budget_.hold(memory_of(part));
    held_ += memory_of(parts_.emplace_back(std::move(part)));
    if (held_ < bytes_at_once + 2 * memory_of(parts_[0])) return;
    parts_ = {add_entries(parts_, hashes, merger_.snapshot_.catalog().seed)};
    merger_.budget_.release(held_ - std::min(held_, memory_of(parts_[0])));
    held_ = std::min(held_, memory_of(parts_[0]));
  }

  Entry finish() {
    const bool as_it_is = parts_.size() == 1 && hashes == 0;
    Entry sum = as_it_is ? parts_[0] : add_entries(parts_, hashes, merger_.snapshot_.catalog().seed);
    merger_.budget_.release(held_);
    return sum;
  }

  const uint64_t id;
  const size_t hashes;

 private:
  Merger& merger_;
  std::vector<Entry> parts_;
  size_t held_ = 0;
};

std::shared_ptr<const Entry> Merger::entry(const Table& table, const StoredPartition& partition, uint64_t id,
                                           Cache::Use use) {
  const auto sample = [&] { return entry(table, partition, sample_id(), Cache::Use::by_product)->synopsis; };
  return cache_.get(
      entries.key(partition.stamp, id), [&] { return snapshot_.entry(table, partition, id, sample).entry; }, memory_of,
      use);
}

void Merger::read(const Table& table, std::span<const PartitionPtr> partitions, const Pieces& pieces, uint64_t id,
                  Cache::Use use, const Visitor& visit) {
  Pieces batch;
  std::vector<std::shared_ptr<const Entry>> found;
  std::vector<size_t> missing;
  uint64_t bytes = 0;  // Of all synopses of the partitions that are missing. A roll-up is taken for one of its own.
  const auto finish_batch = [&] {
    if (!missing.empty()) budget_.check();
    parallel_for(missing.size(), bytes < least_bytes_for_threads ? 1 : available_cores(), [&](size_t i) {
      const Piece& piece = batch[missing[i]];
      const auto load = [&] { return snapshot_.entry(table, *piece.roll_up, id).entry; };
      found[missing[i]] = piece.roll_up ? cache_.get(entries.key(piece.roll_up->stamp, id), load, memory_of, use)
                                        : entry(table, partitions[piece.first]->stored, id, use);
    });
    for (size_t i = 0; i < batch.size(); ++i) visit(batch[i], *found[i]);
    batch.clear();
    found.clear();
    missing.clear();
    bytes = 0;
  };
  const auto add = [&](const Piece& piece) {
    const StoredPartition& first = partitions[piece.first]->stored;
    batch.push_back(piece);
    if (found.emplace_back(cache_.find(entries.key(piece.roll_up ? piece.roll_up->stamp : first.stamp, id), use)))
      return;
    missing.push_back(batch.size() - 1);
    bytes += first.bytes << (piece.roll_up ? piece.roll_up->level : 0);
    if (bytes > most_bytes_in_a_batch || missing.size() == most_in_a_batch) finish_batch();
  };
  for_each_part(pieces, add);
  finish_batch();
}

// Whole blocks are merged once and cached. What is left over at either end is taken apart into smaller blocks.
void Merger::add_blocks(const Table& table, std::span<const PartitionPtr> run, unsigned depth, bool aligned,
                        Cache::Use use, Sum& sum) {
  if (depth == 0)
    return read(table, run, {{0, run.size()}}, sum.id, use, [&](const Piece&, const Entry& each) { sum.add(each); });
  while (!run.empty()) {
    const auto last = std::find_if(run.begin(), run.end(),
                                   [&](const PartitionPtr& partition) { return ends_block(partition, depth); });
    const auto block = run.first(last == run.end() ? run.size() : last - run.begin() + 1);
    const auto merge = [&] {
      Sum own(*this, sum.id, sum.hashes);
      add_blocks(table, block, depth - 1, true, Cache::Use::by_product, own);
      return own.finish();
    };
    if (aligned && last != run.end() && block.size() > 4) {
      sum.add(*cache_.get(blocks.key(key_of(block), sum.id + sum.hashes), merge, memory_of, use));
    } else {
      add_blocks(table, block, depth - 1, aligned, use, sum);
    }
    run = run.subspan(block.size());
    aligned = true;
  }
}

Entry Merger::add_pieces(const Selection& selection, const Pieces& pieces, uint64_t id, size_t hashes) {
  Sum sum(*this, id, hashes);
  Pieces direct;
  for (const Piece& piece : pieces) {
    if (piece.roll_up || piece.count <= roll_up_fan_out) {
      direct.push_back(piece);
    } else {
      add_blocks(*selection.table, std::span(selection.partitions).subspan(piece.first, piece.count), top_level, false,
                 Cache::Use::direct, sum);
    }
  }
  read(*selection.table, selection.partitions, direct, id, Cache::Use::direct,
       [&](const Piece&, const Entry& each) { sum.add(each); });
  return sum.finish();
}

Entry Merger::sum(const Selection& selection, const Spec& spec, size_t hashes) {
  const uint64_t id = spec_id(spec);
  const Piece all = {0, selection.partitions.size()};
  if (all.count == 1 && hashes == 0) return add_pieces(selection, {all}, id, 0);
  const bool thrifty = selection.thrifty && hashes == 0 && spec.method == Method::akmv;
  const auto make = [&] {
    const std::shared_ptr<const Pieces> roll_ups = roll_ups_in(snapshot_, cache_, selection);
    const auto add = [&](const Pieces& pieces) {
      Entry sum = add_pieces(selection, pieces, id, hashes);
      require_sound(sum.synopsis->method() == spec.method, "a synopsis is of the wrong kind");
      return sum;
    };
    if (spec.method != Method::akmv)
      return add(cover(*roll_ups, all, [&](const RollUp& each) { return each.find(id) != nullptr; }));
    const double held = std::min<double>(selection.table->params.size, selection.rows / static_cast<double>(all.count));
    const size_t partition_cost = thrifty ? static_cast<size_t>(held) + hashes_per_record : 0;
    return HashSum{id, hashes == 0 ? default_result_hashes : hashes, add, partition_cost}.over(*roll_ups, all);
  };
  return *cache_.get(sums.key(thrifty ? selection.key : selection.partitions_key, id + hashes), make, memory_of);
}

}  // namespace synopsis::core
