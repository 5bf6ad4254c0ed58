#include "engine/sets/theta_format.h"

#include <algorithm>
#include <optional>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "synopsis/options.h"

namespace synopsis::core {
namespace {

constexpr uint64_t compact_family = 3;
constexpr uint64_t big_endian_flag = 0x01;
constexpr uint64_t empty_flag = 0x04;
constexpr uint64_t ordered_compact_flags = 0x1A;

[[noreturn]] void refuse(std::string_view cause) { fail(ErrorCode::bad_input, "not a usable theta sketch: {}", cause); }

uint64_t seed_hash(uint64_t seed) { return murmur3({reinterpret_cast<const char*>(&seed), 8}, 0) & 0xFFFF; }

void append(std::string& out, uint64_t value, size_t bytes) {
  out.append(reinterpret_cast<const char*>(&value), bytes);
}

uint64_t take(std::string_view& in, size_t bytes) {
  if (in.size() < bytes) refuse("the file is cut short");
  uint64_t value = 0;
  std::memcpy(&value, in.data(), bytes);
  in.remove_prefix(bytes);
  return value;
}

std::optional<std::string> from_base64(std::string_view text) {
  constexpr std::string_view alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  if (text.starts_with("\xEF\xBB\xBF")) text.remove_prefix(3);
  std::string bytes;
  unsigned pending = 0;
  unsigned bits = 0;
  for (const char c : text) {
    if (is_space(c) || c == '=' || c == '"') continue;  // Druid's JSON results put quotes around it.
    const size_t digit = alphabet.find(c == '-' ? '+' : c == '_' ? '/' : c);
    if (digit == std::string_view::npos) return std::nullopt;
    pending = pending << 6 | static_cast<unsigned>(digit);
    bits += 6;
    if (bits < 8) continue;
    bits -= 8;
    bytes += static_cast<char>(pending >> bits);
  }
  return bytes;
}

void check_seed(uint64_t found, uint64_t seed) {
  if (found == seed_hash(seed)) return;
  const std::string theirs = found == seed_hash(default_seed) ? fmt::format("seed {}", default_seed)
                                                              : fmt::format("a seed whose hash is {:#06x}", found);
  fail(ErrorCode::bad_input, "the sketch was made with {}, but this warehouse has seed {}; use one seed for both",
       theirs, seed);
}

void read_plain(std::string_view& in, uint64_t preamble, HashSample& sample) {
  if (preamble > 3) refuse("its preamble is too long");
  const uint64_t count = preamble == 1 ? 1 : take(in, 8) & UINT32_MAX;
  if (preamble == 3) sample.threshold = take(in, 8);
  for (uint64_t i = 0; i < count; ++i) sample.hashes.push_back(take(in, 8));
  std::sort(sample.hashes.begin(), sample.hashes.end());
}

void read_packed(std::string_view& in, uint64_t preamble, uint64_t width, uint64_t count_bytes, HashSample& sample) {
  if (preamble > 2 || width < 1 || width > 63 || count_bytes < 1 || count_bytes > 4)
    refuse("its header is out of range");
  if (preamble == 2) sample.threshold = take(in, 8);
  const uint64_t count = take(in, count_bytes);
  const uint64_t bytes = (count * width + 7) / 8;
  if (in.size() < bytes) refuse("the file is cut short");
  if (count > limits::max_size) fail(ErrorCode::over_limit, "a sketch may have at most {} hashes", limits::max_size);
  uint64_t hash = 0;
  for (uint64_t i = 0, bit = 0; i < count; ++i) {
    uint64_t gap = 0;
    for (const uint64_t end = bit + width; bit < end; ++bit) gap = gap << 1 | (in[bit / 8] >> (7 - bit % 8) & 1);
    sample.hashes.push_back(hash += gap);
  }
  in.remove_prefix(bytes);
}

}  // namespace

std::string write_theta(const HashSample& sample, uint64_t seed) {
  std::vector<uint64_t> hashes;
  for (size_t i = 0; i < sample.size(); ++i) {
    if (sample.counts[i] > 0) hashes.push_back(sample.hashes[i]);
  }
  const uint64_t preamble = !sample.whole() ? 3 : hashes.size() > 1 ? 2 : 1;
  const uint64_t flags = ordered_compact_flags | (sample.whole() && hashes.empty() ? empty_flag : 0);
  std::string out;
  append(out, preamble | 3 << 8 | compact_family << 16 | flags << 40 | seed_hash(seed) << 48, 8);
  if (preamble > 1) append(out, hashes.size(), 8);
  if (preamble > 2) append(out, sample.threshold, 8);
  for (const uint64_t hash : hashes) append(out, hash, 8);
  return out;
}

HashSample read_theta(std::string_view bytes, uint64_t seed) {
  const std::optional<std::string> decoded = from_base64(bytes);
  std::string_view in = decoded ? *decoded : bytes;
  const uint64_t preamble = take(in, 1) & 0x3F;
  const uint64_t version = take(in, 1);
  const uint64_t sketch_family = take(in, 1);
  const uint64_t width = take(in, 1);
  const uint64_t count_bytes = take(in, 1);
  const uint64_t flags = take(in, 1);
  const uint64_t found_seed = take(in, 2);
  if (sketch_family != compact_family) {
    refuse(fmt::format("its family is {}, not 3 (compact theta); call compact() on a theta sketch before saving it",
                       sketch_family));
  }
  if (version != 3 && version != 4) {
    refuse(fmt::format("it has serial version {}, and only 3 and 4 are read; save it again with a current DataSketches",
                       version));
  }
  if (preamble == 0 || (flags & big_endian_flag) != 0) refuse("its header is out of range");
  HashSample sample;
  sample.counted = false;
  if ((flags & empty_flag) != 0) return sample;
  check_seed(found_seed, seed);
  if (version == 3) {
    read_plain(in, preamble, sample);
  } else {
    read_packed(in, preamble, width, count_bytes, sample);
  }
  if (in.find_first_not_of('\0') != std::string_view::npos) refuse("bytes follow its last hash");
  if (sample.threshold == 0 || sample.threshold > whole_threshold) refuse("its theta is out of range");
  if (!strictly_ascending(sample.hashes) ||
      (sample.size() > 0 && (sample.hashes.front() == null_hash || sample.hashes.back() >= sample.threshold))) {
    refuse("its hashes repeat or lie outside its theta");
  }
  sample.counts.assign(sample.size(), 1);
  return sample;
}

}  // namespace synopsis::core
