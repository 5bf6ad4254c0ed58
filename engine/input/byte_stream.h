#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace synopsis::core {

class ByteStream {
 public:
  virtual ~ByteStream() = default;
  /// Fills the buffer, unless the stream ends first. Returns the bytes read.
  virtual size_t read(char* buffer, size_t size) = 0;
};

/// A stream whose next bytes can be looked at before they are read.
class PeekableStream final : public ByteStream {
 public:
  explicit PeekableStream(std::unique_ptr<ByteStream> inner) : inner_(std::move(inner)) {}

  std::string_view peek(size_t size);
  void skip(size_t size) { ahead_.erase(0, size); }
  size_t read(char* buffer, size_t size) override;

 private:
  std::unique_ptr<ByteStream> inner_;
  std::string ahead_;
};

inline constexpr std::chrono::milliseconds waiting_interval{50};

/// The bytes of a file, or of standard input for "-", with gzip or zstd undone. `name` is for messages. `consumed`
/// counts the file's own bytes, and must outlive the stream. While a pipe or a terminal is read, `waiting` is called
/// once in each `waiting_interval`, and may throw.
std::unique_ptr<ByteStream> open_bytes(const std::string& path, const std::string& name,
                                       std::atomic<uint64_t>& consumed, std::function<void()> waiting);

/// The same text in UTF-8, without a byte-order mark. UTF-16 and UTF-32 are detected if `encoding` is empty. A file
/// that is not text is refused, by the name of its format if that is a known one.
std::unique_ptr<ByteStream> decode_text(std::unique_ptr<ByteStream> bytes, const std::string& name,
                                        std::string encoding);

}  // namespace synopsis::core
