#pragma once

// Cap'n Proto's stream framing, with the caps that its own reader lacks.

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace capnp {
class MessageBuilder;
class MessageReader;
}  // namespace capnp

namespace synopsis::core {

/// Collects bytes as they come, and gives whole frames. Memory follows what has arrived, not what a header claims.
class FrameReader {
 public:
  void append(std::string_view bytes) { buffer_ += bytes; }
  size_t buffered() const { return buffer_.size() - start_; }

  /// The next frame, if it is all here. Throws as soon as a header is invalid or claims more than `most_bytes`.
  std::optional<std::string> next(uint64_t most_bytes);

 private:
  std::string buffer_;
  size_t start_ = 0;
};

std::string to_frame(capnp::MessageBuilder& message);

/// The same message in a frame whose first byte is 0.
std::string in_one_segment(const std::string& frame);

/// Calls `read` on a frame's message, and turns Cap'n Proto's exceptions into ours.
void read_frame(const std::string& frame, const std::function<void(capnp::MessageReader&)>& read);

}  // namespace synopsis::core
