#include "server/native/frames.h"

#include <capnp/serialize.h>

#include "engine/base/bytes.h"
#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"

namespace synopsis::core {

std::optional<std::string> FrameReader::next(uint64_t most_bytes) {
  const std::string_view rest = std::string_view(buffer_).substr(start_);
  if (rest.size() < 4) return std::nullopt;
  const uint64_t segments = uint64_t{load<uint32_t>(rest.data())} + 1;
  if (segments > limits::frame_segments) {
    fail(ErrorCode::bad_input,
         "this is not a frame of the synopsis protocol, which has at most {} segments; does only one end use TLS?",
         limits::frame_segments);
  }
  uint64_t size = (segments / 2 + 1) * 8;
  if (rest.size() < size) return std::nullopt;
  for (uint64_t i = 1; i <= segments; ++i) size += uint64_t{load<uint32_t>(rest.data() + 4 * i)} * 8;
  if (size > most_bytes) {
    fail(ErrorCode::over_limit, "a frame of {} is above the limit of {}", readable_bytes(static_cast<double>(size)),
         readable_bytes(static_cast<double>(most_bytes)));
  }
  if (rest.size() < size) return std::nullopt;
  if (size == buffer_.size()) return std::exchange(buffer_, {});
  std::string frame(rest.substr(0, size));
  start_ += size;
  if (start_ * 2 >= buffer_.size()) buffer_ = buffer_.substr(std::exchange(start_, 0));
  return frame;
}

std::string to_frame(capnp::MessageBuilder& message) {
  std::string frame(capnp::computeSerializedSizeInWords(message) * 8, '\0');
  kj::ArrayOutputStream out({reinterpret_cast<kj::byte*>(frame.data()), frame.size()});
  capnp::writeMessage(out, message);
  return frame;
}

std::string in_one_segment(const std::string& frame) {
  if (frame[0] == 0) return frame;
  // A copy needs no pointers between segments, so it is no larger.
  capnp::MallocMessageBuilder copy(frame.size() / 8);
  read_frame(frame, [&](capnp::MessageReader& message) { copy.setRoot(message.getRoot<capnp::AnyPointer>()); });
  return to_frame(copy);
}

void read_frame(const std::string& frame, const std::function<void(capnp::MessageReader&)>& read) {
  capnp::ReaderOptions options;
  options.traversalLimitInWords = frame.size() / 2 + 1024;  // Each word four times, and no more.
  try {
    // A string's buffer is aligned for words, whether it is inline or on the heap.
    capnp::FlatArrayMessageReader message({reinterpret_cast<const capnp::word*>(frame.data()), frame.size() / 8},
                                          options);
    read(message);
  } catch (const kj::Exception&) {
    fail(ErrorCode::bad_input, "the frame is not a valid message of the synopsis protocol");
  }
}

}  // namespace synopsis::core
