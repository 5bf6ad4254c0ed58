#include "server/postgres/messages.h"

#include "engine/base/fail.h"
#include "synopsis/text.h"

namespace synopsis::core::postgres {

std::optional<size_t> message_size(std::string_view bytes, bool startup, uint64_t most_bytes) {
  const size_t type_bytes = startup ? 0 : 1;
  if (bytes.size() < type_bytes + 4) return std::nullopt;
  const auto length = Fields(bytes.substr(type_bytes)).number<uint32_t>();
  if (length < (startup ? 8 : 4) || length > INT32_MAX)
    fail(Topic::protocol, ErrorCode::bad_input, "this is not a message of PostgreSQL's protocol");
  if (length > most_bytes) {
    fail(ErrorCode::over_limit, "a message of {} is above the limit of {}", readable_bytes(length),
         readable_bytes(static_cast<double>(most_bytes)));
  }
  return type_bytes + length;
}

std::string_view Fields::bytes(size_t count) {
  if (count > rest_.size()) fail(Topic::protocol, ErrorCode::bad_input, "a message ends within one of its fields");
  const std::string_view field = rest_.substr(0, count);
  rest_.remove_prefix(count);
  return field;
}

std::string_view Fields::text() {
  const std::string_view field = bytes(rest_.find('\0'));
  rest_.remove_prefix(1);
  return field;
}

std::optional<std::string_view> Fields::cell() {
  const auto length = number<uint32_t>();
  return length == UINT32_MAX ? std::nullopt : std::optional(bytes(length));
}

void Fields::finish() const {
  if (!rest_.empty()) fail(Topic::protocol, ErrorCode::bad_input, "a message goes on after its last field");
}

std::string big_endian(uint64_t value, size_t bytes) {
  std::string out(bytes, '\0');
  for (size_t i = bytes; i-- > 0; value >>= 8) out[i] = static_cast<char>(value);
  return out;
}

MessageWriter& MessageWriter::begin(char type) {
  buffer_ += type;
  length_at_ = buffer_.size();
  return int32(0);
}

MessageWriter& MessageWriter::bytes(std::string_view bytes) {
  buffer_ += bytes;
  size_t length = buffer_.size() - length_at_;
  for (size_t i = 4; i-- > 0; length >>= 8) buffer_[length_at_ + i] = static_cast<char>(length);
  return *this;
}

MessageWriter& MessageWriter::text(std::string_view text) {
  buffer_ += text.substr(0, text.find('\0'));
  return bytes(std::string(1, '\0'));
}

MessageWriter& MessageWriter::int16(int value) { return bytes(big_endian(value, 2)); }
MessageWriter& MessageWriter::int32(int64_t value) { return bytes(big_endian(value, 4)); }

std::string MessageWriter::take() { return std::exchange(buffer_, {}); }

}  // namespace synopsis::core::postgres
