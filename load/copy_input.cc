#include "load/copy_input.h"

#include <atomic>
#include <mutex>
#include <thread>

#include "engine/base/fail.h"
#include "engine/base/limits.h"

namespace synopsis::core {
namespace {

constexpr size_t most_batch_bytes = size_t{1} << 20;

/// Undoes COPY's escapes in place, and moves `next` past the cell's tab or line end.
std::string_view take_cell(char*& next) {
  char* const start = next;
  char* out = next;
  const bool null = next[0] == '\\' && next[1] == 'N';
  for (; *next != '\t' && *next != '\n'; ++next) {
    const size_t escape = *next == '\\' ? std::string_view("bfnrtv").find(*++next) : std::string_view::npos;
    *out++ = escape == std::string_view::npos ? *next : "\b\f\n\r\t\v"[escape];
  }
  ++next;
  return null ? null_cell : std::string_view(start, out - start);
}

class CopyInput final : public Input {
 public:
  CopyInput(std::shared_ptr<PostgresConnection> connection, const std::string& query, Schema schema, std::string name,
            std::function<void()> waiting)
      : connection_(std::move(connection)),
        schema_(std::make_shared<const Schema>(std::move(schema))),
        name_(std::move(name)),
        waiting_(std::move(waiting)) {
    check_schema(*schema_, {name_});
    connection_->start_copy(fmt::format("COPY ({}) TO STDOUT", query), waiting_);
  }

  std::shared_ptr<const Schema> schema() const override { return schema_; }
  std::unique_ptr<Cursor> cursor() override { return std::make_unique<Reader>(*this); }
  void stop() override { stopped_ = true; }
  std::string name() const override { return name_; }
  Place place(uint64_t line) const override { return {name_, line}; }
  uint64_t bytes_read() const override { return bytes_; }

 private:
  class Reader final : public Cursor {
   public:
    explicit Reader(CopyInput& input) : input_(input), cells_(input.schema_->names.size()) {}

    bool next(RowBatch& batch) override {
      input_.take_rows(text_, batch);
      for (std::vector<std::string_view>& column : cells_) column.resize(batch.rows);
      char* next = text_.data();
      for (size_t row = 0; row < batch.rows; ++row) {
        for (std::vector<std::string_view>& column : cells_) {
          require_sound(next < text_.data() + text_.size(), "the database sent a row with too few cells");
          column[row] = take_cell(next);
        }
      }
      batch.columns.clear();
      for (const std::vector<std::string_view>& column : cells_)
        batch.columns.push_back({.cells = column, .plain_numbers = true});
      return batch.rows > 0;
    }

   private:
    CopyInput& input_;
    std::string text_;
    std::vector<std::vector<std::string_view>> cells_;
  };

  void take_rows(std::string& text, RowBatch& batch) {
    const auto waiting = [&] {
      if (stopped_) fail(ErrorCode::cancelled, "the load was cancelled");
      if (std::this_thread::get_id() == caller_) waiting_();
    };
    std::unique_lock lock(mutex_, std::defer_lock);
    while (!lock.try_lock_for(std::chrono::milliseconds(100))) waiting();
    text.clear();
    batch.schema = schema_;
    batch.first_line = rows_ + 1;
    for (batch.rows = 0; batch.rows < batch_rows(schema_->names.size()) && text.size() < most_batch_bytes && !stopped_;
         ++batch.rows) {
      const size_t before = text.size();
      if (!connection_->copy_row(text, waiting)) break;
      if (text.size() - before > limits::row_bytes)
        fail_at(place(rows_ + batch.rows + 1), ErrorCode::over_limit, "the row is longer than {} MiB",
                limits::row_bytes >> 20);
    }
    rows_ += batch.rows;
    bytes_ += text.size();
    text += "\n\n";  // So that a cell ends within the text, whatever was sent.
  }

  std::shared_ptr<PostgresConnection> connection_;
  std::shared_ptr<const Schema> schema_;
  std::string name_;
  std::function<void()> waiting_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::timed_mutex mutex_;
  uint64_t rows_ = 0;
  std::atomic<uint64_t> bytes_ = 0;
  std::atomic<bool> stopped_ = false;
};

}  // namespace

std::unique_ptr<Input> open_copy(std::shared_ptr<PostgresConnection> connection, const std::string& query,
                                 Schema schema, std::string name, std::function<void()> waiting) {
  return std::make_unique<CopyInput>(std::move(connection), query, std::move(schema), std::move(name),
                                     std::move(waiting));
}

}  // namespace synopsis::core
