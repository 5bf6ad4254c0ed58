#include "engine/base/bytes.h"

#include <algorithm>
#include <functional>

#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

uint64_t low_mask(unsigned bits) { return bits >= 64 ? UINT64_MAX : (uint64_t{1} << bits) - 1; }

/// Up to eight bytes from `offset` on, with zeros past the end.
uint64_t word_at(std::string_view bytes, size_t offset) {
  if (offset + 8 <= bytes.size()) return load<uint64_t>(bytes.data() + offset);
  uint64_t word = 0;
  if (offset < bytes.size()) std::memcpy(&word, bytes.data() + offset, bytes.size() - offset);
  return word;
}

}  // namespace

void ByteWriter::text(std::string_view value) {
  varint(value.size());
  size_ += value.copy(room(value.size()), value.size());
}

std::string ByteWriter::take() {
  buffer_.resize(std::exchange(size_, 0));
  return std::exchange(buffer_, {});
}

void ByteWriter::packed(std::span<const uint64_t> values, unsigned bits) {
  const size_t bytes = (values.size() * bits + 7) / 8;
  char* next = room(bytes + 8);
  const uint64_t mask = low_mask(bits);
  uint64_t pending = 0;
  unsigned filled = 0;
  for (uint64_t value : values) {
    value &= mask;
    pending |= value << filled;
    if (filled + bits >= 64) {
      std::memcpy(next, &pending, 8);
      next += 8;
      pending = filled == 0 ? 0 : value >> (64 - filled);
    }
    filled = (filled + bits) % 64;
  }
  std::memcpy(next, &pending, 8);
  size_ += bytes;
}

void ByteWriter::ascending(std::span<const uint64_t> values) {
  varint(values.size());
  if (values.empty()) return;
  const auto bits = static_cast<unsigned>(std::bit_width(values.back() / values.size() | 1) - 1);
  std::vector<uint64_t> gaps(values.size());
  std::string unary((values.size() + (values.back() >> bits)) / 8 + 1, '\0');
  size_t position = 0;
  for (size_t i = 0; i < values.size(); ++i, ++position) {
    gaps[i] = values[i] - (i == 0 ? 0 : values[i - 1]);
    position += gaps[i] >> bits;
    unary[position / 8] = static_cast<char>(unary[position / 8] | 1 << position % 8);
  }
  unary.resize((position + 7) / 8);
  varint(bits);
  text(unary);
  packed(gaps, bits);
}

void ByteWriter::counters(std::span<const int64_t> values) {
  const bool ones = std::all_of(values.begin(), values.end(), [](int64_t value) { return value == 1; });
  varint(ones ? 0 : 1);
  if (ones) return;
  for (const int64_t value : values) signed_varint(value);
}

std::string_view ByteReader::take(size_t bytes) {
  require_sound(bytes <= rest_.size(), "it ends too early");
  const std::string_view taken = rest_.substr(0, bytes);
  rest_.remove_prefix(bytes);
  return taken;
}

uint64_t ByteReader::long_varint() {
  uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    const uint64_t byte = static_cast<unsigned char>(take(1)[0]);
    require_sound(shift < 63 || byte <= 1, "a number is too long");
    value |= (byte & 0x7F) << shift;
    if (byte < 0x80) return value;
  }
}

int64_t ByteReader::signed_varint() { return unzigzag(bounded(UINT64_MAX - 1)); }

uint64_t ByteReader::bounded(uint64_t most) {
  const uint64_t value = varint();
  require_sound(value <= most, "a number is out of range");
  return value;
}

std::string_view ByteReader::text() { return take(varint()); }

std::vector<uint64_t> ByteReader::packed(size_t count, unsigned bits) {
  const std::string_view bytes = take((count * bits + 7) / 8);
  std::vector<uint64_t> values(count);
  const uint64_t mask = low_mask(bits);
  for (size_t i = 0, position = 0; i < count; ++i, position += bits) {
    const unsigned skip = position % 8;
    uint64_t value = word_at(bytes, position / 8) >> skip;
    if (skip + bits > 64) value |= word_at(bytes, position / 8 + 8) << (64 - skip);
    values[i] = value & mask;
  }
  return values;
}

std::vector<uint64_t> ByteReader::ascending() {
  const size_t count = bounded(rest_.size() * 8);
  if (count == 0) return {};
  const auto bits = static_cast<unsigned>(bounded(63));
  const std::string_view unary = text();
  std::vector<uint64_t> values = packed(count, bits);
  size_t found = 0;
  uint64_t low_sum = 0;
  bool overflow = false;
  for (size_t offset = 0; offset < unary.size(); offset += 8) {
    for (uint64_t word = word_at(unary, offset); word != 0 && found < count; word &= word - 1, ++found) {
      const uint64_t high = offset * 8 + std::countr_zero(word) - found;
      overflow |= high > UINT64_MAX >> bits;
      overflow |= __builtin_add_overflow(low_sum, values[found], &low_sum);
      overflow |= __builtin_add_overflow(low_sum, high << bits, &values[found]);
    }
  }
  require_sound(found == count && !overflow, "a list of hashes is cut or out of range");
  return values;
}

std::vector<int64_t> ByteReader::counters(size_t count) {
  const bool listed = bounded(1) == 1;
  require_sound(!listed || count <= rest_.size(), "it ends too early");
  std::vector<int64_t> values(count, 1);
  if (listed) {
    for (int64_t& value : values) value = signed_varint();
  }
  return values;
}

void ByteReader::expect_end() const { require_sound(rest_.empty(), "bytes follow its end"); }

bool strictly_ascending(std::span<const uint64_t> values) {
  return std::adjacent_find(values.begin(), values.end(), std::greater_equal<>()) == values.end();
}

}  // namespace synopsis::core
