#pragma once

// Arithmetic modulo the prime 2^61 - 1, in which the sketches keep their sums.

#include <cstdint>

namespace synopsis::core::field {

inline constexpr unsigned bits = 61;
inline constexpr uint64_t prime = (uint64_t{1} << bits) - 1;

inline uint64_t plus(uint64_t a, uint64_t b) { return a + b >= prime ? a + b - prime : a + b; }

inline uint64_t times(uint64_t a, uint64_t b) {
  const auto product = static_cast<__uint128_t>(a) * b;
  return plus(static_cast<uint64_t>(product & prime) % prime, static_cast<uint64_t>(product >> bits));
}

inline uint64_t residue(int64_t count) { return (count % static_cast<int64_t>(prime) + prime) % prime; }

/// By Fermat's little theorem.
inline uint64_t inverse(uint64_t value) {
  uint64_t power = 1;
  for (uint64_t exponent = prime - 2; exponent != 0 && value != 1; exponent >>= 1, value = times(value, value)) {
    if ((exponent & 1) != 0) power = times(power, value);
  }
  return power;
}

}  // namespace synopsis::core::field
