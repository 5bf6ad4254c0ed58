#pragma once

// The framing of PostgreSQL's protocol 3: a type byte, a length that counts itself, and big-endian fields. A client's
// first message has no type byte.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace synopsis::core::postgres {

/// The size of the message at the start of some bytes, if its header is there. Throws if the header is invalid or
/// claims more than `most_bytes`.
std::optional<size_t> message_size(std::string_view bytes, bool startup, uint64_t most_bytes);

/// Reads a message's fields in turn. Each call throws if the field is not there.
class Fields {
 public:
  explicit Fields(std::string_view body) : rest_(body) {}

  std::string_view bytes(size_t count);
  /// Up to a NUL.
  std::string_view text();
  template <typename Integer>
  Integer number() {
    std::make_unsigned_t<Integer> value = 0;
    for (const char byte : bytes(sizeof value)) value = value << 8 | static_cast<uint8_t>(byte);
    return static_cast<Integer>(value);
  }
  /// With its length before it; -1 is NULL.
  std::optional<std::string_view> cell();
  std::string_view rest() { return bytes(rest_.size()); }
  /// Throws if anything is left.
  void finish() const;

 private:
  std::string_view rest_;
};

/// Appends messages to a buffer. A message's length is right after every call.
class MessageWriter {
 public:
  MessageWriter& begin(char type);
  MessageWriter& bytes(std::string_view bytes);
  /// With a NUL after it. One within it ends it.
  MessageWriter& text(std::string_view text);
  MessageWriter& int16(int value);
  MessageWriter& int32(int64_t value);

  /// Outside any message.
  void lone_byte(char byte) { buffer_ += byte; }

  size_t size() const { return buffer_.size(); }
  /// Drops the messages after the first so many bytes.
  void truncate(size_t size) { buffer_.resize(size); }
  std::string take();

 private:
  std::string buffer_;
  size_t length_at_ = 0;
};

/// The lowest so many bytes of a number, the highest first.
std::string big_endian(uint64_t value, size_t bytes);

}  // namespace synopsis::core::postgres
