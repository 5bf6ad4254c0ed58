#include <atomic>
#include <bit>

#include "engine/base/fail.h"
#include "engine/base/text.h"
#include "engine/input/column_buffer.h"

namespace synopsis::core {
namespace {

template <typename T>
RawColumn read_slice(std::span<const T> values, std::span<const uint8_t> valid, ColumnBuffer& buffer) {
  if constexpr (std::is_same_v<T, int64_t>) {
    return {.form = RawColumn::Form::integer, .words = values, .valid = valid};
  } else if constexpr (std::is_integral_v<T>) {
    return buffer.integers(values.size(), valid, [&](size_t row) { return values[row]; });
  } else if constexpr (std::is_same_v<T, double>) {
    return buffer.words(RawColumn::Form::real, values.size(), valid,
                        [&](size_t row) { return std::bit_cast<int64_t>(values[row]); });
  } else {
    if constexpr (std::is_same_v<T, std::string_view>) {
      if (valid.empty()) return {.cells = values};
    }
    return buffer.cells(values.size(), valid, [&](size_t row) { return std::string_view(values[row]); });
  }
}

class MemoryInput final : public Input {
 public:
  explicit MemoryInput(const Columns& columns) : columns_(columns) {
    if (columns.empty()) fail(ErrorCode::bad_input, "there are no columns to roll in");
    Schema schema;
    for (const Column& column : columns) {
      const size_t rows = std::visit([](auto values) { return values.size(); }, column.data);
      if (schema.names.empty()) rows_ = rows;
      if (rows != rows_ || (!column.valid.empty() && column.valid.size() != rows)) {
        fail(ErrorCode::bad_input, "column {} has {} values and {} validity bytes, but the first column has {} values",
             shown(column.name), rows, column.valid.size(), rows_);
      }
      schema.names.push_back(column.name);
    }
    check_schema(schema, {name()});
    schema_ = std::make_shared<Schema>(std::move(schema));
  }

  std::shared_ptr<const Schema> schema() const override { return schema_; }
  std::unique_ptr<Cursor> cursor() override { return std::make_unique<Slices>(*this); }
  void stop() override { next_ = rows_; }
  std::string name() const override { return "the input"; }
  Place place(uint64_t line) const override { return {.line = line}; }

 private:
  class Slices final : public Cursor {
   public:
    explicit Slices(MemoryInput& input) : input_(input), buffers_(input.columns_.size()) {}

    bool next(RowBatch& batch) override {
      const size_t most = batch_rows(buffers_.size());
      const size_t start = input_.next_.fetch_add(most);
      if (start >= input_.rows_) return false;
      if (!batch.schema) batch.schema = input_.schema_;
      batch.rows = std::min(most, input_.rows_ - start);
      batch.first_line = start + 1;
      batch.columns.resize(buffers_.size());
      for (size_t i = 0; i < buffers_.size(); ++i) {
        const Column& column = input_.columns_[i];
        const auto valid = column.valid.empty() ? column.valid : column.valid.subspan(start, batch.rows);
        batch.columns[i] =
            std::visit([&](auto values) { return read_slice(values.subspan(start, batch.rows), valid, buffers_[i]); },
                       column.data);
      }
      return true;
    }

   private:
    MemoryInput& input_;
    std::vector<ColumnBuffer> buffers_;
  };

  const Columns& columns_;
  std::shared_ptr<const Schema> schema_;
  size_t rows_ = 0;
  std::atomic<size_t> next_ = 0;
};

}  // namespace

std::unique_ptr<Input> open_columns(const Columns& columns) { return std::make_unique<MemoryInput>(columns); }

}  // namespace synopsis::core
