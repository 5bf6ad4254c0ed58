#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/base/fail.h"

namespace synopsis::core {

/// A mutable array of counters that is as small as its content allows: a list while there were few updates, then 32
/// bits each while no counter can need more, then 64.
class Counters {
 public:
  explicit Counters(size_t size) : size_(size) {}

  /// Announces so many updates, whose magnitudes sum to at most `weight`. Every update must be announced.
  void expect(size_t updates, int64_t weight);

  /// Adds each weight to the counter at `offset` plus half its place, negated if the place is odd. Null stands for
  /// weights of 1.
  void update(size_t offset, std::span<const uint64_t> places, const int64_t* weights);

  /// Adds counters as `encode` wrote them.
  void add_encoded(std::string_view encoded);

  /// Dense or sparse, whichever is shorter; equal counters always give equal bytes.
  std::string encode();

  size_t memory() const { return updates_.capacity() * 16 + narrow_.size() * 4 + wide_.size() * 8; }

 private:
  size_t size_;
  int64_t weight_ = 0;
  std::vector<std::pair<uint64_t, int64_t>> updates_;  ///< Each is an index and a change.
  std::vector<int32_t> narrow_;
  std::vector<int64_t> wide_;
};

/// Calls `visit(index, value)` for encoded counters, leaving out some or all of the zeros.
template <typename Visit>
void visit_counters(std::string_view encoded, size_t size, Visit visit) {
  ByteReader in(encoded);
  const bool dense = in.bounded(1) == 1;
  for (size_t index = 0; dense ? index < size : in.remaining() > 0; ++index) {
    if (!dense) {
      index += in.bounded(size);
      require_sound(index < size, "a counter is outside its sketch");
    }
    const uint64_t value = in.varint();
    require_sound(value != UINT64_MAX, "a counter is out of range");
    visit(index, unzigzag(value));
  }
  in.expect_end();
}

}  // namespace synopsis::core
