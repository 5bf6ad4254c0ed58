#pragma once

#include "engine/input/column_buffer.h"
#include "synopsis/arrow.h"

namespace synopsis::core {

/// The name of a field's extension type, or nothing.
std::string_view extension_of(const ArrowSchema& field);
bool is_list(const ArrowSchema& field);

/// Reads one leaf column of Arrow record batches, a slice at a time.
class ArrowColumn {
 public:
  /// `path` is the child to take at each level of structs, from the batch down. The schema must outlive this. The last
  /// two are as in `ColumnRules`.
  ArrowColumn(const ArrowSchema& schema, std::vector<size_t> path, Type type, bool old_rule)
      : schema_(&schema), path_(std::move(path)), type_(type), old_rule_(old_rule) {}

  /// Valid until the next call, and for as long as the batch is.
  RawColumn read(const ArrowArray& batch, int64_t start, size_t rows);

 private:
  void mask_nulls(const ArrowArray& array, int64_t first, std::span<const int64_t> positions, size_t rows);
  template <typename Position>
  RawColumn convert(std::string_view format, const ArrowArray& array, size_t rows, Position at, ColumnBuffer& buffer);
  template <typename Position>
  RawColumn convert_time(std::string_view format, const ArrowArray& array, size_t rows, Position at);

  RawColumn read_leaf(const ArrowArray& array, int64_t start, size_t rows);
  RawColumn read_lists(const ArrowArray& array, int64_t start, size_t rows);
  /// Gives an extension type's storage its meaning.
  RawColumn extended(const RawColumn& storage, size_t rows);
  RawColumn folder_numbers(const RawColumn& storage, size_t rows);
  RawColumn refuse(std::string what);
  /// The trait of values that format 1 hashed otherwise.
  Traits correction() const { return old_rule_ ? trait::old_rule : trait::corrected; }

  const ArrowSchema* schema_;
  std::vector<size_t> path_;
  Type type_;
  bool old_rule_;
  std::vector<uint8_t> valid_;
  std::string refusal_;
  std::string_view unsupported_;
  ColumnBuffer nanos_;
  ColumnBuffer extension_;
  ColumnBuffer indexes_;
  ColumnBuffer values_;
};

}  // namespace synopsis::core
