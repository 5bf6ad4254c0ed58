#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/arrow_column.h"

namespace synopsis::core {
namespace {

/// Owns an ArrowSchema or an ArrowArray.
template <typename T>
struct Owned {
  Owned() = default;
  Owned(const Owned&) = delete;
  Owned& operator=(const Owned&) = delete;
  ~Owned() {
    if (value.release != nullptr) value.release(&value);
  }
  T value{};
};

class ArrowInput final : public Input {
 public:
  ArrowInput(ArrowArrayStream* stream, ColumnRules rules) : stream_(stream), rules_(std::move(rules)) {
    if (stream == nullptr || stream->release == nullptr)
      fail(ErrorCode::bad_input, "the Arrow stream is null or already released");
    check(stream->get_schema(stream, &arrow_schema_.value));
    if (std::string_view(arrow_schema_.value.format) != "+s")
      fail(ErrorCode::bad_input, "the Arrow stream must hold record batches, not bare arrays");
    Schema schema;
    find_leaves(arrow_schema_.value, "", {}, schema);
    check_schema(schema, {name()});
    schema_ = std::make_shared<Schema>(std::move(schema));
  }

  std::shared_ptr<const Schema> schema() const override { return schema_; }
  std::unique_ptr<Cursor> cursor() override {
    const std::lock_guard lock(mutex_);
    ++cursors_;
    return std::make_unique<Slices>(*this);
  }
  std::string name() const override { return "the input"; }
  Place place(uint64_t line) const override { return {.line = line}; }
  void stop() override {
    const std::lock_guard lock(mutex_);
    ended_ = true;
    ready_.clear();
    changed_.notify_all();
  }

 private:
  struct Slice {
    std::shared_ptr<Owned<ArrowArray>> batch;
    int64_t start = 0;
    size_t rows = 0;
    uint64_t first_row = 1;
  };

  class Slices final : public Cursor {
   public:
    explicit Slices(ArrowInput& input) : input_(input), columns_(input.columns_) {}

    bool next(RowBatch& batch) override {
      if (!input_.next_slice(slice_)) return false;
      if (!batch.schema) batch.schema = input_.schema_;
      batch.rows = slice_.rows;
      batch.first_line = slice_.first_row;
      batch.columns.clear();
      for (ArrowColumn& column : columns_)
        batch.columns.push_back(column.read(slice_.batch->value, slice_.start, slice_.rows));
      return true;
    }

   private:
    ArrowInput& input_;
    std::vector<ArrowColumn> columns_;
    Slice slice_;
  };

  void check(int status) {
    if (status == 0) return;
    const char* message = stream_->get_last_error(stream_);
    fail(ErrorCode::io, "the Arrow stream failed: {}",
         message != nullptr ? printable(message) : system_message(status));
  }

  /// The fields of a nested struct are columns with dotted names, as in JSON.
  void find_leaves(const ArrowSchema& parent, const std::string& prefix, std::vector<size_t> path, Schema& schema) {
    path.push_back(0);
    for (int64_t i = 0; i < parent.n_children; ++i) {
      const ArrowSchema& child = *parent.children[i];
      const std::string name = prefix + std::string(trim(child.name != nullptr ? child.name : ""));
      path.back() = i;
      if (std::string_view(child.format) == "+s") {
        find_leaves(child, name + ".", path, schema);
      } else if (rules_.wanted(name)) {
        if (is_list(child)) schema.lists.insert(schema.names.size());
        schema.names.push_back(name);
        columns_.emplace_back(child, path, rules_.type(name), rules_.old_rule(name));
      } else {
        schema.unread.push_back(name);
      }
    }
  }

  /// False at the end of the stream.
  bool advance() {
    last_.start += static_cast<int64_t>(last_.rows);
    last_.first_row += std::exchange(last_.rows, 0);
    while (!last_.batch || last_.start >= last_.batch->value.length) {
      last_.batch = std::make_shared<Owned<ArrowArray>>();
      last_.start = 0;
      check(stream_->get_next(stream_, &last_.batch->value));
      if (last_.batch->value.release == nullptr) return false;
    }
    last_.rows = std::min<size_t>(batch_rows(columns_.size()), last_.batch->value.length - last_.start);
    return true;
  }

  /// Only the caller's thread reads the stream, ahead of the others: behind it may be a database connection or a
  /// generator that belongs to that thread.
  bool next_slice(Slice& slice) {
    constexpr size_t slices_ahead = 8;
    std::unique_lock lock(mutex_);
    while (std::this_thread::get_id() == caller_ && !ended_ && ready_.size() <= slices_ahead * (cursors_ - 1)) {
      lock.unlock();
      const bool more = advance();
      lock.lock();
      ended_ |= !more;
      if (!ended_) ready_.push_back(last_);
      ended_ ? changed_.notify_all() : changed_.notify_one();
    }
    changed_.wait(lock, [&] { return ended_ || !ready_.empty(); });
    if (ready_.empty()) return false;
    std::swap(slice, ready_.front());
    // Releasing a batch may wait for a lock of the stream's.
    const Slice finished = std::move(ready_.front());
    ready_.pop_front();
    lock.unlock();
    return true;
  }

  ArrowArrayStream* stream_;
  ColumnRules rules_;
  Owned<ArrowSchema> arrow_schema_;
  std::shared_ptr<const Schema> schema_;
  std::vector<ArrowColumn> columns_;
  std::thread::id caller_ = std::this_thread::get_id();
  Slice last_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Slice> ready_;
  size_t cursors_ = 0;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Input> open_arrow(ArrowArrayStream* stream, const ColumnRules& rules) {
  return std::make_unique<ArrowInput>(stream, rules);
}

}  // namespace synopsis::core
