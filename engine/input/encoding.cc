#include <iconv.h>

#include <algorithm>
#include <array>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/byte_stream.h"

namespace synopsis::core {
namespace {

using namespace std::string_view_literals;

constexpr size_t sniffed_bytes = 4096;

struct Signature {
  std::string_view start;
  std::string_view meaning;
};

constexpr std::string_view workbook = "a workbook or a zip archive; save the sheet as CSV, or unpack the archive";
constexpr std::array<Signature, 8> binary_formats = {{
    {"PK\x03\x04", workbook},
    {"\xD0\xCF\x11\xE0", workbook},
    {"PAR1\x15",
     "a Parquet file, which cannot be read from a pipe or inside another compression; give the file itself"},
    {"ARROW1\0"sv, "an Arrow file; read it with pyarrow and pass the table to roll_in of the Python package"},
    {"BZh91AY", "compressed with bzip2; pipe it through bzcat, or use gzip or zstd"},
    {"\xFD"
     "7zXZ",
     "compressed with xz; pipe it through xzcat, or use gzip or zstd"},
    {"SQLite format 3", "an SQLite database; export the table as CSV"},
    {"%PDF-", "a PDF document; export its table as CSV"},
}};

constexpr std::array<Signature, 5> byte_order_marks = {{
    {"\xEF\xBB\xBF", "UTF-8"},
    {"\xFF\xFE\0\0"sv, "UTF-32LE"},
    {"\0\0\xFE\xFF"sv, "UTF-32BE"},
    {"\xFF\xFE", "UTF-16LE"},
    {"\xFE\xFF", "UTF-16BE"},
}};

/// UTF-16 without a mark shows itself by a zero in every other byte of its ASCII characters.
std::string guess_encoding(std::string_view head) {
  std::array<size_t, 2> zeros{};
  for (size_t i = 0; i < head.size(); ++i) zeros[i % 2] += head[i] == '\0' ? 1 : 0;
  if (zeros[1] > head.size() / 8 && zeros[0] * 8 < zeros[1]) return "UTF-16LE";
  if (zeros[0] > head.size() / 8 && zeros[1] * 8 < zeros[0]) return "UTF-16BE";
  return "UTF-8";
}

class Transcoded final : public ByteStream {
 public:
  Transcoded(std::unique_ptr<ByteStream> inner, std::string name, std::string encoding)
      : inner_(std::move(inner)),
        name_(std::move(name)),
        encoding_(std::move(encoding)),
        state_(iconv_open("UTF-8", encoding_.c_str())) {
    if (reinterpret_cast<intptr_t>(state_) == -1) {
      fail(ErrorCode::bad_input, "unknown encoding {}; try utf-8, utf-16 or windows-1252", shown(encoding_));
    }
  }
  Transcoded(const Transcoded&) = delete;
  Transcoded& operator=(const Transcoded&) = delete;
  ~Transcoded() override { iconv_close(state_); }

  size_t read(char* buffer, size_t size) override {
    while (ready_.size() < size && convert_block()) {
    }
    const size_t copied = ready_.copy(buffer, size);
    ready_.erase(0, copied);
    return copied;
  }

 private:
  bool convert_block() {
    constexpr size_t block = 65536;
    const std::string_view raw = inner_.peek(block);
    if (raw.empty()) return false;
    const size_t had = ready_.size();
    ready_.resize(had + 4 * block);
    char* in = const_cast<char*>(raw.data());
    char* out = ready_.data() + had;
    size_t in_left = raw.size();
    size_t out_left = 4 * block;
    // A character cut by the end of the block stops the conversion too, and is finished with the next block.
    iconv(state_, &in, &in_left, &out, &out_left);
    ready_.resize(ready_.size() - out_left);
    line_ += std::count(ready_.begin() + had, ready_.end(), '\n');
    if (in_left == raw.size()) {
      fail_at({name_, line_}, ErrorCode::bad_input, "the text is not valid {}; name its real encoding with `encoding`",
              printable(encoding_));
    }
    inner_.skip(raw.size() - in_left);
    return true;
  }

  PeekableStream inner_;
  std::string name_;
  std::string encoding_;
  iconv_t state_;
  std::string ready_;
  uint64_t line_ = 1;
};

}  // namespace

std::unique_ptr<ByteStream> decode_text(std::unique_ptr<ByteStream> bytes, const std::string& name,
                                        std::string encoding) {
  auto stream = std::make_unique<PeekableStream>(std::move(bytes));
  const std::string_view head = stream->peek(sniffed_bytes);
  for (const Signature& format : binary_formats) {
    if (head.starts_with(format.start))
      fail_at({std::string(name)}, ErrorCode::bad_input, "this is {}", format.meaning);
  }
  const auto* const mark = std::find_if(byte_order_marks.begin(), byte_order_marks.end(),
                                        [&](const Signature& candidate) { return head.starts_with(candidate.start); });
  if (mark != byte_order_marks.end()) {
    encoding = mark->meaning;
    stream->skip(mark->start.size());
  } else if (encoding.empty() || (same_name(encoding, "utf-16") && guess_encoding(head) != "UTF-8")) {
    encoding = guess_encoding(head);
  }
  if (!same_name(encoding, "utf-8") && !same_name(encoding, "utf8")) {
    return std::make_unique<Transcoded>(std::move(stream), name, std::move(encoding));
  }
  if (stream->peek(0).find('\0') != std::string_view::npos) {
    fail_at({name}, ErrorCode::bad_input,
            "this is not a text file, since it holds NUL bytes; if it is text, give `encoding`");
  }
  return stream;
}

}  // namespace synopsis::core
