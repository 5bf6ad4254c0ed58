#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <numeric>

#include "engine/kernels/kernels.h"
#include "engine/kernels/plain_hashing.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/hash_kernels.cc"
#include <hwy/foreach_target.h>  // Compiles this file once for each target; it must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace synopsis::core::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Lanes64 = hn::ScalableTag<uint64_t>;
using Words = hn::Vec<Lanes64>;
constexpr size_t lanes = hn::MaxLanes(Lanes64());
/// Only AVX-512 multiplies and compresses 64-bit lanes. Where that is emulated, the plain loops that finish each kernel
/// are faster.
constexpr bool vectors_pay = HWY_TARGET == HWY_AVX3;

HWY_INLINE Words all(uint64_t value) { return hn::Set(Lanes64(), value); }
HWY_INLINE Words load_words(const void* from) { return hn::LoadU(Lanes64(), static_cast<const uint64_t*>(from)); }

template <int Bits>
HWY_INLINE Words rotate_left(Words x) {
  return hn::RotateRight<64 - Bits>(x);
}

HWY_INLINE Words mix_words(Words x) {
  x = hn::Mul(hn::Xor(x, hn::ShiftRight<33>(x)), all(murmur::final1));
  x = hn::Mul(hn::Xor(x, hn::ShiftRight<33>(x)), all(murmur::final2));
  return hn::Xor(x, hn::ShiftRight<33>(x));
}

HWY_INLINE Words scramble_first(Words x) {
  return hn::Mul(rotate_left<31>(hn::Mul(x, all(murmur::c1))), all(murmur::c2));
}
HWY_INLINE Words scramble_second(Words x) {
  return hn::Mul(rotate_left<33>(hn::Mul(x, all(murmur::c2))), all(murmur::c1));
}

HWY_INLINE Words finish(Words first, Words second) {
  first = hn::Add(first, second);
  return hn::ShiftRight<1>(hn::Add(mix_words(first), mix_words(hn::Add(first, second))));
}

/// As `value_hash` does. A comparison with a threshold can do without.
HWY_INLINE Words never_null(Words hashes) { return hn::IfThenElse(hn::Eq(hashes, all(0)), all(1), hashes); }

HWY_INLINE Words hash_lanes(Words words, Words state) { return finish(hn::Xor(scramble_first(words), state), state); }

HWY_INLINE size_t note_below(Words hashes, uint64_t threshold, size_t first, uint64_t* positions) {
  const auto below = hn::Lt(hashes, all(threshold));
  static constexpr std::array<uint64_t, 32> lane_numbers = [] {  // Highway's Iota goes through the stack, and stalls.
    std::array<uint64_t, 32> numbers{};
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }();
  hn::StoreU(hn::Compress(hn::Add(load_words(lane_numbers.data()), all(first)), below), Lanes64(), positions);
  return hn::CountTrue(Lanes64(), below);
}

void hash_words(std::span<const int64_t> words, uint64_t seed, uint64_t* out) {
  size_t i = 0;
  for (; vectors_pay && i + lanes <= words.size(); i += lanes) {
    hn::StoreU(never_null(hash_lanes(load_words(&words[i]), all(seed ^ 8))), Lanes64(), out + i);
  }
  for (; i + chains <= words.size(); i += chains) {
    const Chains hashes = hash_word_chains(&words[i], seed);
    for (size_t k = 0; k < chains; ++k) out[i + k] = hashes[k];
  }
  for (; i < words.size(); ++i) out[i] = hash_word(words[i], seed);
}

size_t find_below(std::span<const uint64_t> hashes, uint64_t threshold, uint64_t* positions) {
  size_t found = 0;
  size_t i = 0;
  for (; vectors_pay && i + lanes <= hashes.size(); i += lanes) {
    found += note_below(load_words(&hashes[i]), threshold, i, positions + found);
  }
  const auto note = [&](size_t at) {
    positions[found] = at;
    found += hashes[at] < threshold ? 1 : 0;
  };
  // Where few pass, most groups can be passed over. Hashes have 63 bits, so a difference's top bit is its sign.
  for (constexpr size_t group = 8; threshold < whole_threshold / 64 && i + group <= hashes.size(); i += group) {
    Words signs = all(0);
    for (size_t k = 0; k < group; k += lanes)
      signs = hn::Or(signs, hn::Sub(load_words(&hashes[i + k]), all(threshold)));
    if (hn::AllTrue(Lanes64(), hn::Eq(hn::ShiftRight<63>(signs), all(0)))) continue;
    for (size_t k = 0; k < group; ++k) note(i + k);
  }
#pragma GCC unroll 4
  for (; i < hashes.size(); ++i) note(i);
  return found;
}

size_t find_words_below(std::span<const int64_t> words, uint64_t seed, uint64_t threshold, uint64_t* positions) {
  size_t found = 0;
  size_t i = 0;
  const Words state = all(seed ^ 8);
  // Four chains at once hide the latency of the multiplications.
  for (; vectors_pay && i + 4 * lanes <= words.size(); i += 4 * lanes) {
    const Words a = hash_lanes(load_words(&words[i]), state);
    const Words b = hash_lanes(load_words(&words[i + lanes]), state);
    const Words c = hash_lanes(load_words(&words[i + 2 * lanes]), state);
    const Words d = hash_lanes(load_words(&words[i + 3 * lanes]), state);
    if (hn::AllFalse(Lanes64(), hn::Lt(hn::Min(hn::Min(a, b), hn::Min(c, d)), all(threshold)))) continue;
    found += note_below(a, threshold, i, positions + found);
    found += note_below(b, threshold, i + lanes, positions + found);
    found += note_below(c, threshold, i + 2 * lanes, positions + found);
    found += note_below(d, threshold, i + 3 * lanes, positions + found);
  }
  for (; i + chains <= words.size(); i += chains) {
    const Chains hashes = hash_word_chains(&words[i], seed);
    for (size_t k = 0; k < chains; ++k) {
      if (hashes[k] < threshold) [[unlikely]]
        positions[found++] = i + k;
    }
  }
  for (; i < words.size(); ++i) {
    if (hash_word(words[i], seed) < threshold) positions[found++] = i;
  }
  return found;
}

bool has_null(std::span<const uint64_t> hashes) {
  Words any = all(0);  // Only zero turns negative when 1 is taken from it.
  size_t i = 0;
  for (; i + lanes <= hashes.size(); i += lanes) any = hn::Or(any, hn::Sub(load_words(&hashes[i]), all(1)));
  return !hn::AllTrue(Lanes64(), hn::Eq(hn::ShiftRight<63>(any), all(0))) ||
         std::find(hashes.begin() + i, hashes.end(), null_hash) != hashes.end();
}

#if HWY_TARGET == HWY_AVX3

constexpr size_t cell_bytes = 32;

HWY_INLINE Words each_byte(uint8_t byte) { return all(uint64_t{0x0101010101010101} * byte); }

/// The value of eight digits, each already in 0..9, with the most significant in the lowest byte.
HWY_INLINE Words digits_value(Words digits) {
  const hn::Repartition<uint16_t, Lanes64> shorts;
  const hn::Repartition<uint32_t, Lanes64> ints;
  const auto pairs = hn::ShiftRight<8>(hn::Mul(hn::BitCast(shorts, digits), hn::Set(shorts, 10 << 8 | 1)));
  const auto quads = hn::ShiftRight<16>(hn::Mul(hn::BitCast(ints, pairs), hn::Set(ints, 100 << 16 | 1)));
  return hn::Add(hn::MulEven(quads, hn::Set(ints, 10000)), hn::ShiftRight<32>(hn::BitCast(Lanes64(), quads)));
}

/// The top bit of each byte that is above 9.
HWY_INLINE Words above_nine(Words bytes) {
  return hn::And(hn::Or(hn::Add(hn::And(bytes, each_byte(0x7F)), each_byte(0x76)), bytes), each_byte(0x80));
}

/// What is known of a group of cells on their way to their hashes.
struct CellGroup {
  std::array<uint64_t, cell_group * cell_bytes / 8> bytes;  ///< The first 32 of each, padded with zeros.
  std::array<uint64_t, cell_group> lengths;                 ///< Zero for NULL, once the cell has been read.
  std::array<uint64_t, cell_group> first;                   ///< MurmurHash3's state before its finaliser.
  std::array<uint64_t, cell_group> second;
  /// A bit for each cell that vectors cannot settle: a long one, or what may be an integer but is not a plain one of up
  /// to 16 digits.
  std::array<uint8_t, 2 * cell_group / lanes> left_over;
};

/// Reads the eight cells from `at` on.
HWY_INLINE Kinds read_short_cells(CellGroup& group, size_t at, bool automatic, uint64_t seed) {
  Words length = load_words(&group.lengths[at]);
  const Lanes64 d;
  Words low, high, third, fourth;
  hn::LoadInterleaved4(d, &group.bytes[at * 4], low, high, third, fourth);
  const auto null = hn::Or(hn::Eq(length, all(0)), hn::And(hn::Eq(length, all(2)), hn::Eq(low, all('N' << 8 | '\\'))));
  const Words lead = hn::And(low, all(0xFF));
  const auto numeric = hn::Or(hn::Lt(hn::Sub(lead, all('0')), all(10)), hn::Eq(lead, all('-')));
  auto undecided = hn::Gt(length, all(cell_bytes - 1));
  auto integer = hn::FirstN(d, 0);
  if (!hn::AllFalse(d, numeric)) {
    // Shifting the digits to the top of 16 bytes puts zeros before them. A shift by 64 or more gives 0.
    const Words spare = hn::ShiftLeft<3>(hn::Sub(all(16), length));
    const Words low_digits = hn::Xor(low, each_byte('0'));
    const Words upper = hn::Shl(low_digits, spare);
    const Words lower =
        hn::Or3(hn::Shl(hn::Xor(high, each_byte('0')), spare), hn::Shr(low_digits, hn::Sub(all(64), spare)),
                hn::Shl(low_digits, hn::Sub(spare, all(64))));
    const auto plain = hn::And(hn::Eq(hn::Or(above_nine(upper), above_nine(lower)), all(0)), hn::Lt(length, all(17)));
    integer = hn::And(hn::And(numeric, plain), hn::Or(hn::Ne(lead, all('0')), hn::Eq(length, all(1))));
    // A dash in fifth place marks a date, which is never an integer.
    const auto dated = hn::Eq(hn::And(low, all(uint64_t{0xFF} << 32)), all(uint64_t{'-'} << 32));
    undecided = hn::Or(undecided, hn::AndNot(hn::Or(plain, dated), numeric));
    if (automatic && !hn::AllFalse(d, integer)) {
      const hn::Repartition<uint32_t, Lanes64> ints;
      const Words leading = hn::MulEven(hn::BitCast(ints, digits_value(upper)), hn::Set(ints, 100'000'000));
      low = hn::IfThenElse(integer, hn::Add(leading, digits_value(lower)), low);
      high = hn::IfThenZeroElse(integer, high);
      length = hn::IfThenElse(integer, all(8), length);
    }
  }
  Words first = all(seed);
  Words second = first;
  const auto block = hn::Gt(length, all(15));
  if (!hn::AllFalse(d, block)) {
    const auto times_five = [](Words x, uint64_t plus) { return hn::Add(hn::Add(hn::ShiftLeft<2>(x), x), all(plus)); };
    const Words one = times_five(hn::Add(rotate_left<27>(hn::Xor(first, scramble_first(low))), second), murmur::add1);
    const Words two = times_five(hn::Add(rotate_left<31>(hn::Xor(second, scramble_second(high))), one), murmur::add2);
    first = hn::IfThenElse(block, one, first);
    second = hn::IfThenElse(block, two, second);
    low = hn::IfThenElse(block, third, low);
    high = hn::IfThenElse(block, fourth, high);
  }
  if (!hn::AllTrue(d, hn::Eq(high, all(0)))) second = hn::Xor(second, scramble_second(high));
  hn::Store(hn::Xor3(first, scramble_first(low), length), d, &group.first[at]);
  hn::Store(hn::Xor(second, length), d, &group.second[at]);
  hn::Store(hn::IfThenZeroElse(null, length), d, &group.lengths[at]);
  hn::StoreMaskBits(d, undecided, &group.left_over[at / lanes]);
  const Kinds integers = automatic ? kind::integer : kind::text | kind::numeral_text;
  return (hn::AllFalse(d, integer) ? 0 : integers) |
         (hn::AllTrue(d, hn::Or(hn::Or(null, integer), undecided)) ? 0 : kind::text);
}

/// Masked loads touch nothing past a cell's end, which only AVX-512 promises.
Kinds hash_cell_group(const std::string_view* cells, bool automatic, uint64_t seed, uint64_t* out) {
  const hn::Full256<uint8_t> row;
  alignas(64) CellGroup group;
  for (size_t i = 0; i < cell_group; ++i) {
    const size_t length = cells[i].size() < cell_bytes ? cells[i].size() : cell_bytes;
    const auto cell = hn::MaskedLoad(hn::FirstN(row, length), row, reinterpret_cast<const uint8_t*>(cells[i].data()));
    hn::Store(cell, row, reinterpret_cast<uint8_t*>(&group.bytes[i * 4]));
    group.lengths[i] = length;
  }
  Kinds kinds = 0;
  for (size_t i = 0; i < cell_group; i += lanes) kinds |= read_short_cells(group, i, automatic, seed);
  // In a loop of its own, the finaliser's long chains of multiplications overlap.
  for (size_t i = 0; i < cell_group; i += lanes) {
    const Words hashes = never_null(finish(load_words(&group.first[i]), load_words(&group.second[i])));
    hn::StoreU(hn::IfThenZeroElse(hn::Eq(load_words(&group.lengths[i]), all(0)), hashes), Lanes64(), out + i);
  }
  uint64_t pending = 0;
  std::memcpy(&pending, group.left_over.data(), sizeof pending);
  return kinds | hash_pending_cells(pending, cells, automatic, seed, out);
}

#else

Kinds hash_cell_group(const std::string_view* cells, bool automatic, uint64_t seed, uint64_t* out) {
  return hash_plain_cell_group(cells, automatic, seed, out);
}

#endif

Kinds hash_cells(std::span<const std::string_view> cells, bool automatic, uint64_t seed, uint64_t* out) {
  Kinds kinds = 0;
  size_t i = 0;
  for (; i + cell_group <= cells.size(); i += cell_group) kinds |= hash_cell_group(&cells[i], automatic, seed, out + i);
  for (; i < cells.size(); ++i) kinds |= hash_cell(cells[i], automatic, seed, out[i]);
  return automatic || kinds == 0 ? kinds : kinds | kind::declared_text;
}

// One scrambled word gives the bin from its upper half and a sign for each edge from bits 31 downwards.
void place_in_bins(std::span<const uint64_t> hashes, const BinFunction& function, bool combine, uint64_t* places) {
  const int first_sign = 31 - std::countr_zero(function.edges);
  const int second_sign = 32 - static_cast<int>(std::bit_width(function.edges));
  const uint64_t two_edges = first_sign != second_sign ? 1 : 0;
  const uint64_t end = uint64_t{function.width} * 2;
  size_t i = 0;
#if HWY_TARGET == HWY_AVX3
  const hn::Repartition<uint32_t, Lanes64> ints;
  for (; i + lanes <= hashes.size(); i += lanes) {
    Words word = hn::Mul(hn::Xor(load_words(&hashes[i]), all(function.salt)), all(murmur::final1));
    word = hn::Mul(hn::Xor(word, hn::ShiftRight<32>(word)), all(murmur::final2));
    const Words scaled = hn::MulEven(hn::BitCast(ints, hn::ShiftRight<32>(word)), hn::Set(ints, function.width));
    Words place = hn::ShiftLeft<1>(hn::ShiftRight<32>(scaled));
    if (combine) {
      place = hn::Add(place, load_words(places + i));
      place = hn::Sub(place, hn::IfThenZeroElse(hn::Lt(place, all(end)), all(end)));
    }
    const Words sign = hn::Xor(hn::And(hn::ShiftRightSame(word, first_sign), all(1)),
                               hn::And(hn::ShiftRightSame(word, second_sign), all(two_edges)));
    hn::StoreU(hn::Xor(place, sign), Lanes64(), places + i);
  }
#endif
  const uint64_t salt = function.salt;
  const uint64_t width = function.width;
  for (; !combine && two_edges == 0 && i + chains <= hashes.size(); i += chains) {
    Chains words;
    for (size_t k = 0; k < chains; ++k) words[k] = (hashes[i + k] ^ salt) * murmur::final1;
    for (uint64_t& word : words) word = (word ^ word >> 32) * murmur::final2;
    for (size_t k = 0; k < chains; ++k)
      places[i + k] = ((words[k] >> 32) * width >> 32) * 2 + (words[k] >> first_sign & 1);
  }
  for (; i < hashes.size(); ++i) {
    uint64_t word = (hashes[i] ^ salt) * murmur::final1;
    word = (word ^ word >> 32) * murmur::final2;
    const uint64_t place = ((word >> 32) * width >> 32) * 2 + (combine ? places[i] : 0);
    places[i] = (place < end ? place : place - end) ^ (word >> first_sign & 1) ^ (word >> second_sign & two_edges);
  }
}

std::string_view vector_target() { return hwy::TargetName(HWY_TARGET); }

}  // namespace synopsis::core::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace synopsis::core {

HWY_EXPORT(hash_words);
HWY_EXPORT(hash_cells);
HWY_EXPORT(find_below);
HWY_EXPORT(find_words_below);
HWY_EXPORT(has_null);
HWY_EXPORT(place_in_bins);
HWY_EXPORT(vector_target);

void hash_words(std::span<const int64_t> words, uint64_t seed, uint64_t* out) {
  HWY_DYNAMIC_DISPATCH(hash_words)(words, seed, out);
}
Kinds hash_cells(std::span<const std::string_view> cells, bool automatic, uint64_t seed, uint64_t* out) {
  return HWY_DYNAMIC_DISPATCH(hash_cells)(cells, automatic, seed, out);
}
size_t find_below(std::span<const uint64_t> hashes, uint64_t threshold, uint64_t* positions) {
  return HWY_DYNAMIC_DISPATCH(find_below)(hashes, threshold, positions);
}
size_t find_words_below(std::span<const int64_t> words, uint64_t seed, uint64_t threshold, uint64_t* positions) {
  return HWY_DYNAMIC_DISPATCH(find_words_below)(words, seed, threshold, positions);
}
bool has_null(std::span<const uint64_t> hashes) { return HWY_DYNAMIC_DISPATCH(has_null)(hashes); }
void place_in_bins(std::span<const uint64_t> hashes, const BinFunction& function, bool combine, uint64_t* places) {
  HWY_DYNAMIC_DISPATCH(place_in_bins)(hashes, function, combine, places);
}
std::string_view vector_target() { return HWY_DYNAMIC_DISPATCH(vector_target)(); }

void for_each_vector_target(const std::function<void()>& work) {
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    work();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace synopsis::core
#endif
