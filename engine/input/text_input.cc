#include "engine/input/text_input.h"

#include <simdjson.h>

#include <cstring>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/input/json_text.h"
#include "engine/kernels/kernels.h"

namespace synopsis::core {
namespace {

constexpr size_t chunk_bytes = size_t{192} << 10;
constexpr size_t longest_run = 96;
constexpr size_t head_bytes = size_t{64} << 10;
constexpr size_t last_line_bytes = 256;

/// Ends one thread's wait for input that another has made needless.
struct Stopped : std::exception {};

}  // namespace

size_t whole_lines(std::string_view text) {
  if (text.ends_with('\r')) text.remove_suffix(1);
  size_t end = text.size();
  while (end > 0 && text[end - 1] != '\n' && text[end - 1] != '\r') --end;
  return end;
}

std::string_view take_line(std::string_view& text) {
  size_t end = 0;
  while (end < text.size() && text[end] != '\n' && text[end] != '\r') ++end;
  const std::string_view line = text.substr(0, end);
  text.remove_prefix(std::min(text.size(), end + (text.substr(end).starts_with("\r\n") ? 2 : 1)));
  return line;
}

TextChunks::TextChunks(const std::string& path, const std::string& encoding, std::function<void()> waiting)
    : name_(path == "-" ? "standard input" : printable(path)),
      waiting_(std::move(waiting)),
      stream_(decode_text(open_bytes(path, name_, consumed_, [this] { wait(); }), name_, encoding)),
      whole_rows_(whole_lines) {}

void TextChunks::wait() const {
  if (stopped_) throw Stopped();
  if (waiting_ && std::this_thread::get_id() == caller_) waiting_();
}

Place TextChunks::place(uint64_t line) const { return {name_, line}; }

void TextChunks::check_row_length(size_t bytes) const {
  if (bytes > limits::row_bytes) {
    fail_at(place(line_), ErrorCode::over_limit,
            "the row is longer than the limit of {} MiB; is a quote left unclosed?", limits::row_bytes >> 20);
  }
}

void TextChunks::check_utf8(std::string_view text, uint64_t first_line) const {
  if (simdjson::validate_utf8(text.data(), text.size())) return;
  const size_t at = std::min(find_invalid_utf8(text), text.size() - 1);
  fail_at(place(first_line + count_lines(text.substr(0, at))), ErrorCode::bad_input,
          "the byte {} is not UTF-8; name the file's encoding, as in `encoding=windows-1252` for a Western spreadsheet",
          printable(text.substr(at, 1)));
}

bool TextChunks::unwrap_json_array() {
  constexpr size_t enough = 256;
  auto stream = std::make_unique<PeekableStream>(std::move(stream_));
  const bool array = starts_json_array(stream->peek(enough));
  stream_ = std::move(stream);
  if (array) stream_ = array_to_lines(std::move(stream_), name_);
  return array;
}

std::string_view TextChunks::head() {
  while (!ended_ && (carried_.size() < head_bytes || whole_lines(carried_) == 0)) {
    check_row_length(carried_.size());
    const size_t had = carried_.size();
    const size_t wanted = std::min(std::max(had, head_bytes), limits::row_bytes + 1 - had);
    carried_.resize(had + wanted);
    carried_.resize(had + stream_->read(carried_.data() + had, wanted));
    ended_ = carried_.size() < had + wanted;
  }
  return std::string_view(carried_).substr(0, ended_ ? carried_.size() : whole_lines(carried_));
}

void TextChunks::skip_bytes(size_t count) {
  const std::string_view skipped = std::string_view(carried_).substr(0, count);
  check_utf8(skipped, line_);
  line_ += count_lines(skipped);
  carried_.erase(0, count);
}

void TextChunks::skip_lines(uint64_t count) {
  while (count > 0) {
    const std::string_view lines = head();
    std::string_view rest = lines;
    if (rest.empty()) return;
    for (; count > 0 && !rest.empty(); --count) take_line(rest);
    skip_bytes(lines.size() - rest.size());
  }
}

size_t TextChunks::without_empty_rows(std::string_view rows) const {
  if (delimiter_ == 0) return rows.size();
  const size_t content = rows.find_last_not_of(std::string{delimiter_, ' ', '\r', '\n'});
  if (content == std::string_view::npos) return 0;
  std::string_view rest = rows.substr(content);
  take_line(rest);
  return rows.size() - rest.size();
}

bool TextChunks::cut(TextChunk& chunk) {
  size_t filled = 0;
  const auto make_room = [&](size_t more) {
    if (chunk.buffer.size() < filled + more + 1 + TextChunk::padding)
      chunk.buffer.resize(filled + more + 1 + TextChunk::padding);
  };
  make_room(carried_.size());
  filled = carried_.copy(chunk.buffer.data(), carried_.size());
  chunk.size = 0;
  for (size_t wanted = chunk_bytes; !ended_ && chunk.size == 0; wanted = filled) {
    wanted = std::min(wanted, limits::row_bytes + 1 - filled);  // So no row that is too long is ever whole.
    make_room(wanted);
    const size_t count = stream_->read(chunk.buffer.data() + filled, wanted);
    filled += count;
    ended_ = count < wanted;
    chunk.size = whole_rows_({chunk.buffer.data(), filled});
    // Empty rows wait for what follows them, for as long as a row might.
    if (filled < limits::row_bytes) chunk.size = without_empty_rows({chunk.buffer.data(), chunk.size});
    if (chunk.size == 0) check_row_length(filled);
  }
  if (filled == 0) return false;
  if (ended_ && chunk.buffer[filled - 1] != '\n') chunk.buffer[filled++] = '\n';
  if (ended_) {
    const std::string_view all(chunk.buffer.data(), filled);
    chunk.size = filled = without_empty_rows(all);
    for (std::string_view rest = all.substr(filled); !rest.empty();)
      dropped_rows_ += trim(take_line(rest)).empty() ? 0 : 1;
    if (filled == 0) return carried_.clear(), false;
  }
  carried_.assign(chunk.buffer, chunk.size, filled - chunk.size);
  const std::string_view rows = chunk.text().substr(0, chunk.text().find_last_not_of("\r\n") + 1);
  last_line_ = rows.substr(whole_lines(rows), last_line_bytes);
  chunk.last = ended_;
  chunk.first_line = line_;
  line_ += count_lines(chunk.text());
  return true;
}

void TextChunks::fill(TextRun& run) {
  // Another thread may be waiting for a quiet pipe, and only the caller's can ask whether to go on.
  std::unique_lock lock(mutex_);
  while (!stream_free_.wait_for(lock, waiting_interval, [this] { return !stream_taken_; })) {
    lock.unlock();
    wait();
    lock.lock();
  }
  stream_taken_ = true;
  lock.unlock();
  // Runs start short, so that a small file is still shared.
  const size_t wanted = long_runs_ ? std::min(longest_run, 1 + chunks_cut_ / 2) : 1;
  run.chunks.resize(std::max(run.chunks.size(), wanted));
  // After a failure the stream stays taken, and those who wait for it see that it has stopped.
  for (; run.size < wanted && !stopped_ && cut(run.chunks[run.size]); ++run.size) ++chunks_cut_;
  lock.lock();
  stream_taken_ = false;
  stream_free_.notify_one();
}

TextChunk* TextChunks::next(TextRun& run) {
  if (run.next == run.size) {
    run.next = run.size = 0;
    try {
      fill(run);
    } catch (const Stopped&) {
    } catch (...) {
      stopped_ = true;
      throw;
    }
    if (run.size == 0) return nullptr;
  }
  TextChunk& chunk = run.chunks[run.next++];
  check_utf8(chunk.text(), chunk.first_line);
  return &chunk;
}

void TextInput::set_schema(Schema schema) {
  check_schema(schema, place(chunks_->line()));
  schema_ = std::make_shared<Schema>(std::move(schema));
}

bool LineCursor::next(RowBatch& batch) {
  if (rest_.empty()) {
    const TextChunk* chunk = input_.chunks().next(run_);
    if (chunk == nullptr) return false;
    rest_ = chunk->text();
    line_ = chunk->first_line;
  }
  if (!batch.schema) batch.schema = input_.schema();
  batch.first_line = line_;
  batch.bad_rows.clear();
  line_offsets_.clear();
  start_batch();
  std::string problem;
  for (const size_t most = batch_rows(batch.schema->names.size()); !rest_.empty() && line_offsets_.size() < most;
       ++line_) {
    const std::string_view line = trim(take_line(rest_));
    if (line.empty()) continue;
    line_offsets_.insert(line_offsets_.end(), read_line(line, line_, problem),
                         static_cast<uint32_t>(line_ - batch.first_line));
    if (!problem.empty()) batch.bad_rows.push_back({line_, std::exchange(problem, {})});
  }
  batch.rows = line_offsets_.size();
  batch.line_offsets = line_offsets_;
  finish_batch(batch);
  return true;
}

Schema two_columns(const Files& options, std::string first, std::string second) {
  if (options.columns.empty()) return {{std::move(first), std::move(second)}};
  if (options.columns.size() != 2) {
    fail(ErrorCode::bad_input, "this format has two columns, {} and {}, but `columns` names {}", first, second,
         options.columns.size());
  }
  return {options.columns};
}

}  // namespace synopsis::core
