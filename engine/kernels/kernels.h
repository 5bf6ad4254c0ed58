#pragma once

// The vector kernels. Each runs on the best instruction set that the CPU has, and gives the same result on all.

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>

#include "engine/values/types.h"

namespace synopsis::core {

/// Kernels that write a list of unknown length may write this many items past the longest list possible.
inline constexpr size_t kernel_slack = 64;

/// `hash_word` of each word.
void hash_words(std::span<const int64_t> words, uint64_t seed, uint64_t* out);

/// The hash of each cell of an `auto` or a `text` column, `null_hash` for NULL. Returns the kinds that it met.
Kinds hash_cells(std::span<const std::string_view> cells, bool automatic, uint64_t seed, uint64_t* out);

/// Writes the positions of the hashes below `threshold`, and returns how many there are.
size_t find_below(std::span<const uint64_t> hashes, uint64_t threshold, uint64_t* positions);

/// Like `hash_words` followed by `find_below`, without storing the hashes in between.
size_t find_words_below(std::span<const int64_t> words, uint64_t seed, uint64_t threshold, uint64_t* positions);

/// Whether any hash is `null_hash`.
bool has_null(std::span<const uint64_t> hashes);

/// The bin and sign functions of one join attribute in one repetition of a Count sketch.
struct BinFunction {
  uint64_t salt = 0;
  uint32_t edges = 0;  ///< One bit for each join edge at the attribute: at most two of the lowest twelve.
  uint32_t width = 0;
};

/// Writes twice the bin, plus one for a negative sign. With `combine`, convolves with the places already there.
void place_in_bins(std::span<const uint64_t> hashes, const BinFunction& function, bool combine, uint64_t* places);

/// Writes the offsets of every delimiter, double quote, CR and LF, and returns how many there are.
size_t find_separators(std::string_view text, char delimiter, uint32_t* offsets);

/// The number of line ends: LF, CRLF or a lone CR.
size_t count_lines(std::string_view text);

/// The instruction set in use, such as "AVX3".
std::string_view vector_target();

/// Calls `work` once with each instruction set that this CPU has. No other thread may run a kernel meanwhile.
void for_each_vector_target(const std::function<void()>& work);

}  // namespace synopsis::core
