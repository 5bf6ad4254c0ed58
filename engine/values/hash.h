#pragma once

// Every hash function whose results are stored. Changing one changes the storage format.

#include <bit>
#include <cstdint>
#include <string_view>

namespace synopsis::core {

/// Value hashes lie below this, and as a threshold it means "keep everything".
inline constexpr uint64_t whole_threshold = INT64_MAX;
/// Stands for NULL in a column of hashes.
inline constexpr uint64_t null_hash = 0;

/// The share of all values that a threshold keeps.
inline double kept_share(uint64_t threshold) {
  return static_cast<double>(threshold) / static_cast<double>(whole_threshold);
}

namespace murmur {
inline constexpr uint64_t c1 = 0x87C37B91114253D5;
inline constexpr uint64_t c2 = 0x4CF5AD432745937F;
inline constexpr uint64_t final1 = 0xFF51AFD7ED558CCD;
inline constexpr uint64_t final2 = 0xC4CEB9FE1A85EC53;
inline constexpr uint64_t add1 = 0x52DCE729;
inline constexpr uint64_t add2 = 0x38495AB5;
}  // namespace murmur

/// MurmurHash3's finaliser: a bijection that spreads every input bit.
inline uint64_t mix(uint64_t x) {
  x = (x ^ x >> 33) * murmur::final1;
  x = (x ^ x >> 33) * murmur::final2;
  return x ^ x >> 33;
}

/// The first word of MurmurHash3 x64-128.
uint64_t murmur3(std::string_view bytes, uint64_t seed);

/// DataSketches drops a value whose hash is 0, as that of the integer 0 is under seed 8. Here it gets 1 and is counted.
inline uint64_t value_hash(uint64_t murmur_word) { return murmur_word < 2 ? 1 : murmur_word >> 1; }

/// The theta sketch's hash of a string, and of an integer's or a double's eight bytes.
inline uint64_t hash_text(std::string_view text, uint64_t seed) { return value_hash(murmur3(text, seed)); }
inline uint64_t hash_word(int64_t word, uint64_t seed) {
  const uint64_t second = seed ^ 8;
  const uint64_t first = (second ^ std::rotl(static_cast<uint64_t>(word) * murmur::c1, 31) * murmur::c2) + second;
  return value_hash(mix(first) + mix(first + second));
}

/// The purposes for which a value's hash is hashed again. Each gets functions independent of all the others'.
enum class Salt : uint64_t { tuple = 1, composite, pair_sampling, count_sketch, row, cell, level, stratum };

inline uint64_t salt(Salt purpose, uint64_t index = 0) {
  return mix(static_cast<uint64_t>(purpose) << 56 ^ index ^ 0x9E3779B97F4A7C15);
}

/// A tuple's hash is the sum of its columns' terms modulo 2^63, so that it can be put together from any two parts. For
/// a pair that is h1(a) - h2(c) of Amossen et al., with the second term as -h2.
inline uint64_t tuple_term(uint64_t hash, size_t position, size_t arity) {
  return arity == 1 ? hash : mix(hash ^ salt(Salt::tuple, position)) >> 1;
}
inline uint64_t add_terms(uint64_t a, uint64_t b) { return (a + b) & whole_threshold; }

/// Extends the hash of a composite join key by one column. It is never `null_hash`.
inline uint64_t extend_key(uint64_t key, uint64_t hash) {
  return mix(mix(key ^ salt(Salt::composite)) + hash) >> 1 | 1;
}

/// Decides whether one part of a pair is sampled. It must be independent of the terms themselves.
inline uint64_t sampling_hash(uint64_t part) { return mix(part ^ salt(Salt::pair_sampling)) % whole_threshold; }

}  // namespace synopsis::core
