#include <mutex>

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
  explicit ArrowInput(ArrowArrayStream* stream) : stream_(stream) {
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
  std::unique_ptr<Cursor> cursor() override { return std::make_unique<Slices>(*this); }
  std::string name() const override { return "the input"; }
  Place place(uint64_t line) const override { return {.line = line}; }
  void stop() override {
    const std::lock_guard lock(mutex_);
    ended_ = true;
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
    ended_ = true;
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
      } else {
        schema.names.push_back(name);
        columns_.emplace_back(child, path);
      }
    }
  }

  bool next_slice(Slice& slice) {
    const std::lock_guard lock(mutex_);
    last_.start += static_cast<int64_t>(last_.rows);
    last_.first_row += std::exchange(last_.rows, 0);
    while (!ended_ && (!last_.batch || last_.start >= last_.batch->value.length)) {
      last_.batch = std::make_shared<Owned<ArrowArray>>();
      last_.start = 0;
      check(stream_->get_next(stream_, &last_.batch->value));
      ended_ = last_.batch->value.release == nullptr;
    }
    if (ended_) return false;
    last_.rows = std::min<size_t>(batch_rows(columns_.size()), last_.batch->value.length - last_.start);
    slice = last_;
    return true;
  }

  ArrowArrayStream* stream_;
  Owned<ArrowSchema> arrow_schema_;
  std::shared_ptr<const Schema> schema_;
  std::vector<ArrowColumn> columns_;
  std::mutex mutex_;
  Slice last_;
  bool ended_ = false;
};

}  // namespace

std::unique_ptr<Input> open_arrow(ArrowArrayStream* stream) { return std::make_unique<ArrowInput>(stream); }

}  // namespace synopsis::core
