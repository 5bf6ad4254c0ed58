#pragma once

// Hashing for CPUs whose vectors cannot multiply 64-bit lanes. One hash is a long chain of multiplications, so several
// go through each step together. It is all inline, so that each target compiles it with its own instructions.

#include <algorithm>
#include <array>

#include "engine/base/text.h"
#include "engine/values/murmur.h"
#include "engine/values/numbers.h"
#include "engine/values/types.h"

namespace synopsis::core {

inline constexpr size_t chains = 4;
using Chains = std::array<uint64_t, chains>;

/// MurmurHash3's finaliser, and then `value_hash`.
[[gnu::always_inline]] inline Chains finish_chains(Chains first, Chains second) {
  for (size_t k = 0; k < chains; ++k) second[k] += first[k] += second[k];
  for (const uint64_t factor : {murmur::final1, murmur::final2}) {
    for (size_t k = 0; k < chains; ++k) {
      first[k] = (first[k] ^ first[k] >> 33) * factor;
      second[k] = (second[k] ^ second[k] >> 33) * factor;
    }
  }
  for (size_t k = 0; k < chains; ++k)
    first[k] = value_hash((first[k] ^ first[k] >> 33) + (second[k] ^ second[k] >> 33));
  return first;
}

[[gnu::always_inline]] inline Chains hash_word_chains(const int64_t* words, uint64_t seed) {
  Chains first;
  Chains second;
  second.fill(seed ^ 8);
  for (size_t k = 0; k < chains; ++k) first[k] = words[k] * murmur::c1;
  for (size_t k = 0; k < chains; ++k) first[k] = std::rotl(first[k], 31) * murmur::c2 ^ second[k];
  return finish_chains(first, second);
}

/// The rules for one cell of an `auto` or a `text` column. Sets its hash, `null_hash` for NULL, and returns its kind.
inline Kinds hash_cell(std::string_view cell, bool automatic, uint64_t seed, uint64_t& hash) {
  if (cell.empty() || cell == "\\N") {
    hash = null_hash;
    return 0;
  }
  const auto integer = cell[0] <= '9' ? auto_integer(cell) : std::nullopt;
  hash = integer && automatic ? hash_word(*integer, seed) : hash_text(cell, seed);
  return !integer ? kind::text : automatic ? kind::integer : kind::text | kind::numeral_text;
}

/// Whether the 1 to 8 bytes of `word` are all digits, and if so their value.
[[gnu::always_inline]] inline bool read_digits(uint64_t word, size_t length, uint64_t& value) {
  constexpr uint64_t each_byte = 0x0101010101010101;
  const uint64_t digits = (word ^ each_byte * '0') << (64 - 8 * length);
  const uint64_t pairs = (digits * (10 << 8 | 1) >> 8) & 0x00FF00FF00FF00FF;
  value = ((pairs * (100 << 16 | 1) >> 16) & 0x0000FFFF0000FFFF) * (uint64_t{10000} << 32 | 1) >> 32;
  return (((digits + each_byte * 0x76) | digits) & each_byte * 0x80) == 0;
}

/// Takes a common cell as far as MurmurHash3's finaliser and returns its kind, or returns 0 to leave it to `hash_cell`.
[[gnu::always_inline]] inline Kinds start_cell(std::string_view cell, bool automatic, uint64_t seed, uint64_t& first,
                                               uint64_t& second) {
  const size_t length = cell.size();
  if (length == 0) return 0;
  const char lead = cell[0];
  if (is_digit(lead) && length < 16 && automatic) {
    const auto [low, high] = murmur::short_words(cell);
    uint64_t value = 0;
    bool plain = read_digits(low, std::min<size_t>(length, 8), value) && !(lead == '0' && length > 1);
    if (length > 8) {
      static constexpr std::array<uint64_t, 8> powers = {1, 10, 100, 1000, 10'000, 100'000, 1'000'000, 10'000'000};
      uint64_t rest = 0;
      plain &= read_digits(high, length - 8, rest);
      value = value * powers[length - 8] + rest;
    }
    if (plain) {
      second = seed ^ 8;
      first = second ^ murmur::scramble_first(value);
      return kind::integer;
    }
  }
  // A dash in fifth place marks a date, which is never an integer.
  if (((is_digit(lead) || lead == '-') && !(length > 4 && cell[4] == '-')) || lead == '\\') return 0;
  const auto state = murmur::absorb(cell, seed);
  first = state[0];
  second = state[1];
  return kind::text;
}

/// Cells are hashed in groups of this many, one bit each of a word.
inline constexpr size_t cell_group = 64;

/// `hash_cell` of the cells of a group whose bits are set.
inline Kinds hash_pending_cells(uint64_t pending, const std::string_view* cells, bool automatic, uint64_t seed,
                                uint64_t* out) {
  Kinds kinds = 0;
  for (; pending != 0; pending &= pending - 1) {
    const int i = std::countr_zero(pending);
    kinds |= hash_cell(cells[i], automatic, seed, out[i]);
  }
  return kinds;
}

/// `hash_cell` of each cell of a group.
[[gnu::always_inline]] inline Kinds hash_plain_cell_group(const std::string_view* cells, bool automatic, uint64_t seed,
                                                          uint64_t* out) {
  std::array<uint64_t, cell_group> first;
  std::array<uint64_t, cell_group> second;
  Kinds kinds = 0;
  uint64_t pending = 0;
  for (size_t i = 0; i < cell_group; ++i) {
    const Kinds started = start_cell(cells[i], automatic, seed, first[i], second[i]);
    kinds |= started;
    if (started != 0) [[likely]]
      continue;
    first[i] = second[i] = 0;
    pending |= uint64_t{1} << i;
  }
  for (size_t i = 0; i < cell_group && pending != UINT64_MAX; i += chains) {
    const Chains hashes = finish_chains(load<Chains>(&first[i]), load<Chains>(&second[i]));
    for (size_t k = 0; k < chains; ++k) out[i + k] = hashes[k];
  }
  return kinds | hash_pending_cells(pending, cells, automatic, seed, out);
}

}  // namespace synopsis::core
