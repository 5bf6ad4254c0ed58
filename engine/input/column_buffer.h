#pragma once

#include <deque>
#include <utility>

#include "engine/input/input.h"

namespace synopsis::core {

/// A cell as a file would have it; empty for NULL.
std::string plain_text(const RawColumn& column, size_t row);

/// Holds one batch of a column that could not be read in place.
class ColumnBuffer {
 public:
  /// `get(row)` gives each row's word.
  template <typename Get>
  RawColumn words(RawColumn::Form form, size_t rows, std::span<const uint8_t> valid, Get get) {
    words_.resize(rows);
    for (size_t row = 0; row < rows; ++row) words_[row] = valid.empty() || valid[row] != 0 ? get(row) : 0;
    return {.form = form, .words = words_, .valid = valid};
  }

  /// `get(row)` gives each row's text, either as a view that stays valid or as a string to keep.
  template <typename Get>
  RawColumn cells(size_t rows, std::span<const uint8_t> valid, Get get) {
    cells_.assign(rows, null_cell);
    strings_.clear();
    for (size_t row = 0; row < rows; ++row) {
      if (!valid.empty() && valid[row] == 0) continue;
      if constexpr (std::is_same_v<decltype(get(row)), std::string>) {
        cells_[row] = strings_.emplace_back(get(row));
      } else {
        cells_[row] = get(row);
      }
    }
    return {.cells = cells_};
  }

  /// `write(row, out)` writes each row's text, of at most `longest` bytes, and returns its end.
  template <typename Write>
  RawColumn written(size_t rows, std::span<const uint8_t> valid, size_t longest, Write write) {
    text_.resize(std::max(text_.size(), rows * longest));
    char* next = text_.data();
    return cells(rows, valid, [&](size_t row) {
      const char* const start = std::exchange(next, write(row, next));
      return std::string_view(start, next);
    });
  }

  /// Integers of any type. An unsigned one past int64 is text, as its digits would be in a file.
  template <typename Get>
  RawColumn integers(size_t rows, std::span<const uint8_t> valid, Get get) {
    const RawColumn column =
        words(RawColumn::Form::integer, rows, valid, [&](size_t row) { return static_cast<int64_t>(get(row)); });
    if constexpr (std::is_same_v<decltype(get(0)), uint64_t>) {
      if (std::any_of(words_.begin(), words_.end(), [](int64_t word) { return word < 0; })) {
        return cells(rows, valid, [&](size_t row) { return std::to_string(get(row)); });
      }
    }
    return column;
  }

 private:
  std::vector<int64_t> words_;
  std::vector<std::string_view> cells_;
  std::deque<std::string> strings_;
  std::vector<char> text_;
};

}  // namespace synopsis::core
