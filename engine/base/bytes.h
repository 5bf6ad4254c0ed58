#pragma once

// The compact encodings inside synopsis bodies; docs/storage-format.md describes them. Readers check every length
// against the bytes that remain before they allocate, and throw ErrorCode::damaged.

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace synopsis::core {

static_assert(std::endian::native == std::endian::little, "hashes and records are little-endian");

template <typename T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

inline uint64_t zigzag(int64_t value) { return static_cast<uint64_t>(value) << 1 ^ static_cast<uint64_t>(value >> 63); }
inline int64_t unzigzag(uint64_t value) { return static_cast<int64_t>(value >> 1 ^ (0 - (value & 1))); }

class ByteWriter {
 public:
  void varint(uint64_t value) {
    char* const start = room(10);
    char* next = start;
    for (; value >= 0x80; value >>= 7) *next++ = static_cast<char>(value | 0x80);
    *next++ = static_cast<char>(value);
    size_ += next - start;
  }
  void signed_varint(int64_t value) { varint(zigzag(value)); }
  void text(std::string_view value);
  /// A count, then Rice-coded gaps. The values must not descend.
  void ascending(std::span<const uint64_t> values);
  /// The low `bits` bits of each value; the reader must know how many there are.
  void packed(std::span<const uint64_t> values, unsigned bits);
  /// One byte if all are 1, else a varint each; the reader must know how many there are.
  void counters(std::span<const int64_t> values);

  std::string take();

 private:
  /// Where the next `bytes` may be written.
  char* room(size_t bytes) {
    if (size_ + bytes > buffer_.size()) buffer_.resize(std::max(size_ + bytes, 2 * buffer_.size()) + 64);
    return buffer_.data() + size_;
  }

  std::string buffer_;
  size_t size_ = 0;
};

class ByteReader {
 public:
  explicit ByteReader(std::string_view bytes) : rest_(bytes) {}

  uint64_t varint() {
    if (rest_.empty() || (rest_[0] & 0x80) != 0) return long_varint();
    const auto value = static_cast<unsigned char>(rest_[0]);
    rest_.remove_prefix(1);
    return value;
  }
  int64_t signed_varint();
  /// A varint that must not be above `most`.
  uint64_t bounded(uint64_t most);
  std::string_view text();
  std::vector<uint64_t> ascending();
  std::vector<uint64_t> packed(size_t count, unsigned bits);
  std::vector<int64_t> counters(size_t count);

  size_t remaining() const { return rest_.size(); }
  void expect_end() const;

 private:
  uint64_t long_varint();
  std::string_view take(size_t bytes);
  std::string_view rest_;
};

/// Whether each value is above the one before it.
bool strictly_ascending(std::span<const uint64_t> values);

}  // namespace synopsis::core
