#pragma once

#include <span>

#include "engine/base/hash_map.h"

namespace synopsis::core {

/// Numbers ids from 1, in the order in which they first come. The numbers do not depend on the threads.
class Numbering {
 public:
  Numbering(size_t expected, unsigned threads);

  /// One for each id. The id 0 gets the number 0.
  std::vector<uint32_t> of(std::span<const uint64_t> ids);
  size_t size() const { return size_; }

 private:
  /// The ids that one thread looks up.
  struct Shard {
    HashMap<uint32_t> places;  ///< In `numbers`, from 1.
    std::vector<uint32_t> numbers;
  };
  size_t shard_of(uint64_t id) const { return (id * 0xD6E8FEB86659FD93 >> 32) * shards_.size() >> 32; }
  std::vector<uint32_t> places_in(size_t shard, std::span<const uint64_t> ids);

  size_t expected_;
  std::vector<Shard> shards_;
  uint32_t size_ = 0;
};

}  // namespace synopsis::core
