#include "engine/values/hash.h"

#include "engine/base/bytes.h"

namespace synopsis::core {
namespace {

/// The `count` (0 to 8) bytes at `from`, read without touching any others.
uint64_t short_word(const char* from, size_t count) {
  if (count >= 4) return load<uint32_t>(from) | uint64_t{load<uint32_t>(from + count - 4)} << (8 * (count - 4));
  if (count == 0) return 0;
  const auto byte = [&](size_t i) { return uint64_t{load<uint8_t>(from + i)} << (8 * i); };
  return byte(0) | byte(count / 2) | byte(count - 1);
}

uint64_t scramble_first(uint64_t word) { return std::rotl(word * murmur::c1, 31) * murmur::c2; }
uint64_t scramble_second(uint64_t word) { return std::rotl(word * murmur::c2, 33) * murmur::c1; }

}  // namespace

uint64_t murmur3(std::string_view bytes, uint64_t seed) {
  uint64_t first = seed;
  uint64_t second = seed;
  const char* next = bytes.data();
  size_t left = bytes.size();
  for (; left >= 16; left -= 16, next += 16) {
    first = (std::rotl(first ^ scramble_first(load<uint64_t>(next)), 27) + second) * 5 + murmur::add1;
    second = (std::rotl(second ^ scramble_second(load<uint64_t>(next + 8)), 31) + first) * 5 + murmur::add2;
  }
  if (left > 8) second ^= scramble_second(short_word(next + 8, left - 8));
  first ^= scramble_first(left >= 8 ? load<uint64_t>(next) : short_word(next, left));
  first ^= bytes.size();
  second ^= bytes.size();
  first += second;
  return mix(first) + mix(second + first);
}

}  // namespace synopsis::core
