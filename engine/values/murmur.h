#pragma once

// The steps of MurmurHash3 x64-128 that come before its finaliser.

#include <array>

#include "engine/base/bytes.h"
#include "engine/values/hash.h"

namespace synopsis::core::murmur {

inline uint64_t scramble_first(uint64_t word) { return std::rotl(word * c1, 31) * c2; }
inline uint64_t scramble_second(uint64_t word) { return std::rotl(word * c2, 33) * c1; }

/// Up to 15 bytes as two words, padded with zeros. Nothing past their end is touched.
[[gnu::always_inline]] inline std::array<uint64_t, 2> short_words(std::string_view bytes) {
  const char* const text = bytes.data();
  const size_t length = bytes.size();
  if (length < 4) {
    const auto byte = [&](size_t i) { return uint64_t{load<uint8_t>(text + i)} << (8 * i); };
    return {length == 0 ? 0 : byte(0) | byte(length / 2) | byte(length - 1), 0};
  }
  const auto half = [&](size_t at) { return uint64_t{load<uint32_t>(text + at)}; };
  const size_t beyond = (length - 8) & (0 - (length >> 3));  // Lengths vary, so a branch would be mispredicted.
  const size_t second = length - beyond - 4;
  return {half(0) | half(second) << (8 * second), (half(beyond) | half(length - 4) << 32) >> 8 >> (56 - 8 * beyond)};
}

/// The state that all the bytes and their length leave.
[[gnu::always_inline]] inline std::array<uint64_t, 2> absorb(std::string_view bytes, uint64_t seed) {
  uint64_t first = seed;
  uint64_t second = seed;
  const char* next = bytes.data();
  for (size_t left = bytes.size(); left >= 16; left -= 16, next += 16) {
    first = (std::rotl(first ^ scramble_first(load<uint64_t>(next)), 27) + second) * 5 + add1;
    second = (std::rotl(second ^ scramble_second(load<uint64_t>(next + 8)), 31) + first) * 5 + add2;
  }
  const auto [low, high] = short_words({next, bytes.size() % 16});
  return {first ^ scramble_first(low) ^ bytes.size(), second ^ scramble_second(high) ^ bytes.size()};
}

}  // namespace synopsis::core::murmur
