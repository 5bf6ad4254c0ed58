#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <utility>

#include "engine/input/byte_stream.h"
#include "engine/input/input.h"

namespace synopsis::core {

/// Whole rows of valid UTF-8, ending in a line end.
struct TextChunk {
  /// Readable bytes after the text, for parsers that load whole vectors.
  static constexpr size_t padding = 64;

  std::string buffer;
  size_t size = 0;
  uint64_t first_line = 0;
  bool last = false;

  std::string_view text() const { return {buffer.data(), size}; }
};

/// Consecutive chunks that one cursor has taken.
struct TextRun {
  std::vector<TextChunk> chunks;  ///< Kept for their buffers; only the first `size` are in use.
  size_t size = 0;
  size_t next = 0;
};

/// Cuts a text file into chunks that threads parse on their own.
class TextChunks {
 public:
  /// `waiting` is as for `open_file`.
  TextChunks(const std::string& path, const std::string& encoding, std::function<void()> waiting);

  const std::string& name() const { return name_; }
  uint64_t bytes_read() const { return consumed_; }
  Place place(uint64_t line) const;

  // Before the first chunk is taken:

  /// If the text is a JSON array of objects, makes it their lines. Only before anything else is asked.
  bool unwrap_json_array();
  /// The next whole lines: tens of kilobytes, or all that are left.
  std::string_view head();
  /// The line at which the head starts.
  uint64_t line() const { return line_; }
  void skip_bytes(size_t count);
  void skip_lines(uint64_t count);
  /// `whole_rows(text)` must give the length of the complete rows that start `text`. By default, each line is a row.
  void cut_with(std::function<size_t(std::string_view)> whole_rows) { whole_rows_ = std::move(whole_rows); }

  /// A spreadsheet leaves such lines under its table.
  void drop_empty_rows_at_end(char delimiter) { delimiter_ = delimiter; }
  void prefer_long_runs() { long_runs_ = true; }

  // From any thread:

  /// The run's next chunk, or the first of a new run. Null at the end.
  TextChunk* next(TextRun& run);
  void stop() { stopped_ = true; }
  /// Once all is read.
  uint64_t dropped_rows() const { return dropped_rows_; }
  /// Likewise. Only its start.
  const std::string& last_line() const { return last_line_; }

 private:
  void wait() const;
  void fill(TextRun& run);
  bool cut(TextChunk& chunk);
  /// The length of whole rows without the lines of bare delimiters that end them.
  size_t without_empty_rows(std::string_view rows) const;
  void check_row_length(size_t bytes) const;
  void check_utf8(std::string_view text, uint64_t first_line) const;

  std::string name_;
  std::atomic<uint64_t> consumed_ = 0;
  std::atomic<bool> stopped_ = false;
  std::function<void()> waiting_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::mutex mutex_;
  std::condition_variable stream_free_;
  bool stream_taken_ = false;  ///< It guards all below.
  std::unique_ptr<ByteStream> stream_;
  std::function<size_t(std::string_view)> whole_rows_;
  std::string carried_;
  bool ended_ = false;
  char delimiter_ = 0;
  uint64_t dropped_rows_ = 0;
  std::string last_line_;
  bool long_runs_ = false;
  size_t chunks_cut_ = 0;
  uint64_t line_ = 1;
};

/// The length of the complete lines that start `text`. A last CR may yet be followed by an LF, so it does not count.
size_t whole_lines(std::string_view text);

/// Removes the first line from `text`, and returns it without its end.
std::string_view take_line(std::string_view& text);

/// What all text formats share.
class TextInput : public Input {
 public:
  explicit TextInput(std::unique_ptr<TextChunks> chunks) : chunks_(std::move(chunks)) {}

  std::shared_ptr<const Schema> schema() const final { return schema_; }
  void prefer_long_runs() final { chunks_->prefer_long_runs(); }
  void stop() final { chunks_->stop(); }
  std::string name() const final { return chunks_->name(); }
  Place place(uint64_t line) const final { return chunks_->place(line); }
  uint64_t bytes_read() const final { return chunks_->bytes_read(); }
  TextChunks& chunks() const { return *chunks_; }

 protected:
  void set_schema(Schema schema);

 private:
  std::unique_ptr<TextChunks> chunks_;
  std::shared_ptr<const Schema> schema_;
};

/// A cursor for formats in which a line stands alone.
class LineCursor : public Cursor {
 public:
  explicit LineCursor(TextInput& input) : input_(input) {}
  bool next(RowBatch& batch) final;

 protected:
  virtual void start_batch() = 0;
  /// Takes a line that is not blank and returns the rows that it gave, or says in `problem` why it is bad.
  virtual size_t read_line(std::string_view line, uint64_t number, std::string& problem) = 0;
  /// Sets the columns, and the schema if it has changed.
  virtual void finish_batch(RowBatch& batch) = 0;

 private:
  TextInput& input_;
  TextRun run_;
  std::string_view rest_;
  uint64_t line_ = 0;
  std::vector<uint32_t> line_offsets_;
};

std::unique_ptr<Input> open_csv(std::unique_ptr<TextChunks> chunks, const Files& options);
std::unique_ptr<Input> open_json_lines(std::unique_ptr<TextChunks> chunks, const ColumnRules& rules);
std::unique_ptr<Input> open_matrix_market(std::unique_ptr<TextChunks> chunks, const Files& options);
std::unique_ptr<Input> open_baskets(std::unique_ptr<TextChunks> chunks, const std::string& stem, const Files& options);

/// The two column names of a format that has its own, unless `--columns` gives others.
Schema two_columns(const Files& options, std::string first, std::string second);

}  // namespace synopsis::core
