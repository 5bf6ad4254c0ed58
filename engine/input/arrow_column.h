#pragma once

#include "engine/input/column_buffer.h"
#include "synopsis/arrow.h"

namespace synopsis::core {

/// Reads one leaf column of Arrow record batches, a slice at a time.
class ArrowColumn {
 public:
  /// `path` is the child to take at each level of structs, from the batch down. The schema must outlive this.
  ArrowColumn(const ArrowSchema& schema, std::vector<size_t> path) : schema_(&schema), path_(std::move(path)) {}

  /// Valid until the next call, and for as long as the batch is.
  RawColumn read(const ArrowArray& batch, int64_t start, size_t rows);

 private:
  void mask_nulls(const ArrowArray& array, int64_t first, std::span<const int64_t> positions, size_t rows);
  template <typename Position>
  RawColumn convert(std::string_view format, const ArrowArray& array, size_t rows, Position at, ColumnBuffer& buffer);
  template <typename Position>
  RawColumn convert_time(std::string_view format, const ArrowArray& array, size_t rows, Position at);

  const ArrowSchema* schema_;
  std::vector<size_t> path_;
  std::vector<uint8_t> valid_;
  std::string_view unsupported_;
  ColumnBuffer indexes_;
  ColumnBuffer values_;
};

}  // namespace synopsis::core
