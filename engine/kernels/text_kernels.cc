#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "engine/kernels/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "engine/kernels/text_kernels.cc"
#include <hwy/foreach_target.h>  // Compiles this file once for each target; it must come before highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace synopsis::core::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Lanes8 = hn::CappedTag<uint8_t, 64>;
constexpr size_t lanes = hn::MaxLanes(Lanes8());
constexpr bool vectors_pay = HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128;

HWY_INLINE auto matches(const char* text, char wanted) {
  return hn::Eq(hn::LoadU(Lanes8(), reinterpret_cast<const uint8_t*>(text)),
                hn::Set(Lanes8(), static_cast<uint8_t>(wanted)));
}

/// One bit for each of 64 bytes.
HWY_INLINE uint64_t separator_bits(const char* text, char delimiter) {
  std::array<uint8_t, 16> bytes{};
  for (size_t i = 0; i < 64; i += lanes) {
    const auto ends = hn::Or(matches(text + i, '\n'), matches(text + i, '\r'));
    hn::StoreMaskBits(Lanes8(), hn::Or(ends, hn::Or(matches(text + i, delimiter), matches(text + i, '"'))),
                      &bytes[i / 8]);
  }
  uint64_t bits = 0;
  std::memcpy(&bits, bytes.data(), sizeof bits);
  return bits;
}

size_t find_separators(std::string_view text, char delimiter, uint32_t* offsets) {
  uint32_t* next = offsets;
  uint32_t i = 0;
  for (; vectors_pay && i + 64 <= text.size(); i += 64) {
    uint64_t bits = separator_bits(text.data() + i, delimiter);
    uint32_t* out = next;
    next += std::popcount(bits);
    // Eight at a time, needed or not: a loop of the exact length would be mispredicted in every block.
    do {
#pragma GCC unroll 8
      for (int k = 0; k < 8; ++k, bits &= bits - 1) *out++ = i + std::countr_zero(bits);
    } while (bits != 0);
  }
  for (; i < text.size(); ++i) {
    *next = i;
    next += text[i] == delimiter || text[i] == '\n' || text[i] == '\r' || text[i] == '"' ? 1 : 0;
  }
  return next - offsets;
}

size_t count_lines(std::string_view text) {
  size_t count = 0;
  size_t i = 0;
  for (; vectors_pay && i + lanes < text.size(); i += lanes) {
    const auto lone_return = hn::AndNot(matches(&text[i + 1], '\n'), matches(&text[i], '\r'));
    count += hn::CountTrue(Lanes8(), hn::Or(matches(&text[i], '\n'), lone_return));
  }
  for (; i < text.size(); ++i) {
    count += text[i] == '\n' || (text[i] == '\r' && (i + 1 == text.size() || text[i + 1] != '\n')) ? 1 : 0;
  }
  return count;
}

}  // namespace synopsis::core::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace synopsis::core {

HWY_EXPORT(find_separators);
HWY_EXPORT(count_lines);

size_t find_separators(std::string_view text, char delimiter, uint32_t* offsets) {
  return HWY_DYNAMIC_DISPATCH(find_separators)(text, delimiter, offsets);
}
size_t count_lines(std::string_view text) { return HWY_DYNAMIC_DISPATCH(count_lines)(text); }

}  // namespace synopsis::core
#endif
