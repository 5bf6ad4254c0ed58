#include "engine/base/numbering.h"

#include <algorithm>
#include <array>

#include "engine/base/parallel.h"

namespace synopsis::core {

Numbering::Numbering(size_t expected, unsigned threads) : expected_(expected), shards_(std::max(threads, 1U)) {}

std::vector<uint32_t> Numbering::places_in(size_t shard, std::span<const uint64_t> ids) {
  constexpr size_t block_size = 256;
  constexpr size_t ahead = 16;
  HashMap<uint32_t> places = std::move(shards_[shard].places);
  if (places.size() == 0) places = HashMap<uint32_t>(expected_ / shards_.size());
  std::vector<uint32_t> found;
  found.reserve(ids.size() / shards_.size());
  std::array<uint64_t, block_size + ahead> own = {};
  for (size_t start = 0; start < ids.size(); start += block_size) {
    size_t count = 0;
    for (const uint64_t id : ids.subspan(start, std::min(block_size, ids.size() - start))) {
      own[count] = id;
      count += static_cast<size_t>(id != 0) & static_cast<size_t>(shard_of(id) == shard);
    }
    for (size_t i = 0; i < ahead; ++i) places.prefetch(own[i]);
    for (size_t i = 0; i < count; ++i) {
      places.prefetch(own[i + ahead]);
      uint32_t& place = places[own[i]];
      if (place == 0) place = static_cast<uint32_t>(places.size());
      found.push_back(place);
    }
  }
  shards_[shard].places = std::move(places);
  return found;
}

std::vector<uint32_t> Numbering::of(std::span<const uint64_t> ids) {
  std::vector<std::vector<uint32_t>> places(shards_.size());
  parallel_for(shards_.size(), shards_.size(), [&](size_t shard) { places[shard] = places_in(shard, ids); });
  std::vector<const uint32_t*> next;
  for (size_t shard = 0; shard < shards_.size(); ++shard) {
    next.push_back(places[shard].data());
    shards_[shard].numbers.resize(shards_[shard].places.size());
  }
  std::vector<uint32_t> numbers(ids.size());
  for (size_t i = 0; i < ids.size(); ++i) {
    if (ids[i] == 0) continue;
    const size_t shard = shard_of(ids[i]);
    uint32_t& number = shards_[shard].numbers[*next[shard]++ - 1];
    if (number == 0) number = ++size_;
    numbers[i] = number;
  }
  return numbers;
}

}  // namespace synopsis::core
