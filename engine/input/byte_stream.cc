#include "engine/input/byte_stream.h"

#include <fcntl.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include <cstring>
#include <vector>

#include <poll.h>
#include <sys/stat.h>
#include <zstd_errors.h>
#include "engine/base/fail.h"

namespace synopsis::core {
namespace {

constexpr size_t compressed_block = 65536;

class FileStream final : public ByteStream {
 public:
  FileStream(const std::string& path, std::string name, std::atomic<uint64_t>& consumed, std::function<void()> waiting)
      // Opening a named pipe would otherwise wait for its writer.
      : descriptor_(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                : ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)),
        name_(std::move(name)),
        consumed_(consumed) {
    if (descriptor_ < 0) {
      fail_at({name_}, errno == ENOENT ? ErrorCode::not_found : ErrorCode::io, "cannot open: {}",
              system_message(errno));
    }
    struct stat status {};
    if (fstat(descriptor_, &status) == 0 && !S_ISREG(status.st_mode)) waiting_ = std::move(waiting);
  }
  FileStream(const FileStream&) = delete;
  FileStream& operator=(const FileStream&) = delete;
  ~FileStream() override { ::close(descriptor_); }

  size_t read(char* buffer, size_t size) override {
    size_t filled = 0;
    while (filled < size && !ended_) {
      if (waiting_) await_input();
      const ssize_t count = ::read(descriptor_, buffer + filled, size - filled);
      if (count < 0 && errno != EINTR && errno != EAGAIN)
        fail_at({name_}, ErrorCode::io, "cannot read: {}", system_message(errno));
      ended_ = count == 0;
      filled += std::max<ssize_t>(count, 0);
    }
    consumed_ += filled;
    return filled;
  }

 private:
  void await_input() {
    pollfd wanted = {descriptor_, POLLIN, 0};
    do {
      const auto now = std::chrono::steady_clock::now();
      if (now - last_call_ < waiting_interval) continue;
      last_call_ = now;
      waiting_();
    } while (poll(&wanted, 1, waiting_interval.count()) <= 0);
  }

  int descriptor_;
  std::function<void()> waiting_;  ///< Empty for a plain file.
  std::chrono::steady_clock::time_point last_call_ = std::chrono::steady_clock::now();
  bool ended_ = false;
  std::string name_;
  std::atomic<uint64_t>& consumed_;
};

/// Feeds a decompressor, which may meet several frames one after another.
class Decompressed : public ByteStream {
 public:
  Decompressed(std::unique_ptr<ByteStream> inner, std::string name)
      : inner_(std::move(inner)), name_(std::move(name)) {}
  Decompressed(const Decompressed&) = delete;
  Decompressed& operator=(const Decompressed&) = delete;

  size_t read(char* buffer, size_t size) final {
    size_t filled = 0;
    while (filled < size) {
      if (pending_.empty()) pending_ = {block_.data(), inner_->read(block_.data(), block_.size())};
      const bool starved = pending_.empty();
      if (starved && frame_ended_) break;
      const Step done = step(pending_, buffer + filled, size - filled);
      if (starved && done.written == 0 && !done.frame_ended) refuse("it is cut short");
      pending_.remove_prefix(done.taken);
      filled += done.written;
      frame_ended_ = done.frame_ended;
    }
    return filled;
  }

 protected:
  struct Step {
    size_t taken;
    size_t written;
    bool frame_ended;
  };
  virtual Step step(std::string_view in, char* out, size_t room) = 0;
  [[noreturn]] void refuse(std::string_view cause, ErrorCode code = ErrorCode::bad_input) const {
    fail_at({name_}, code, "cannot decompress: {}", cause);
  }

 private:
  std::unique_ptr<ByteStream> inner_;
  std::string name_;
  std::vector<char> block_ = std::vector<char>(compressed_block);
  std::string_view pending_;
  bool frame_ended_ = false;
};

class GzipStream final : public Decompressed {
 public:
  GzipStream(std::unique_ptr<ByteStream> inner, std::string name) : Decompressed(std::move(inner), std::move(name)) {
    if (inflateInit2(&state_, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  }
  ~GzipStream() override { inflateEnd(&state_); }

 private:
  Step step(std::string_view in, char* out, size_t room) override {
    // Tapes and block devices pad a file with zeros.
    if (state_.total_in == 0 && in.starts_with('\0')) return {std::min(in.find_first_not_of('\0'), in.size()), 0, true};
    state_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(in.data()));
    state_.avail_in = static_cast<uInt>(in.size());
    state_.next_out = reinterpret_cast<Bytef*>(out);
    state_.avail_out = static_cast<uInt>(room);
    const int status = inflate(&state_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END && status != Z_BUF_ERROR)
      refuse(state_.msg != nullptr ? state_.msg : "bad gzip data");
    const Step done = {in.size() - state_.avail_in, room - state_.avail_out, status == Z_STREAM_END};
    if (done.frame_ended) inflateReset(&state_);
    return done;
  }

  z_stream state_{};
};

class ZstdStream final : public Decompressed {
 public:
  ZstdStream(std::unique_ptr<ByteStream> inner, std::string name) : Decompressed(std::move(inner), std::move(name)) {
    if (!state_) throw std::bad_alloc();
    // The most that `zstd --long` writes. Memory is touched only as far as the text is long.
    ZSTD_DCtx_setParameter(state_.get(), ZSTD_d_windowLogMax, 31);
  }

 private:
  Step step(std::string_view in, char* out, size_t room) override {
    ZSTD_inBuffer from = {in.data(), in.size(), 0};
    ZSTD_outBuffer to = {out, room, 0};
    const size_t status = ZSTD_decompressStream(state_.get(), &to, &from);
    if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge)
      refuse("its window is above the limit of 2 GiB", ErrorCode::over_limit);
    if (ZSTD_isError(status) != 0) refuse(ZSTD_getErrorName(status));
    return {from.pos, to.pos, status == 0};
  }

  std::unique_ptr<ZSTD_DStream, size_t (*)(ZSTD_DStream*)> state_{ZSTD_createDStream(), ZSTD_freeDStream};
};

}  // namespace

std::string_view PeekableStream::peek(size_t size) {
  const size_t had = ahead_.size();
  if (had < size) {
    ahead_.resize(size);
    ahead_.resize(had + inner_->read(ahead_.data() + had, size - had));
  }
  return ahead_;
}

size_t PeekableStream::read(char* buffer, size_t size) {
  const size_t copied = ahead_.copy(buffer, size);
  skip(copied);
  return copied + inner_->read(buffer + copied, size - copied);
}

std::unique_ptr<ByteStream> open_bytes(const std::string& path, const std::string& name,
                                       std::atomic<uint64_t>& consumed, std::function<void()> waiting) {
  auto file = std::make_unique<PeekableStream>(std::make_unique<FileStream>(path, name, consumed, std::move(waiting)));
  const std::string_view magic = file->peek(4);
  if (magic.starts_with("\x1F\x8B")) return std::make_unique<GzipStream>(std::move(file), name);
  const bool skippable_frame = magic.size() == 4 && (magic[0] & 0xF0) == 0x50 && magic.substr(1) == "\x2A\x4D\x18";
  if (magic == "\x28\xB5\x2F\xFD" || skippable_frame) return std::make_unique<ZstdStream>(std::move(file), name);
  return file;
}

}  // namespace synopsis::core
