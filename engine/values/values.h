#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/bytes.h"

namespace synopsis::core {

/// What one cell holds. The numbers are stored.
enum class Tag : uint8_t { null, integer, text, real, date, timestamp };

/// A cell whose text lives elsewhere.
struct CellView {
  Tag tag = Tag::null;
  int64_t word = 0;
  std::string_view text{};
};

/// A column of typed cells that owns its text. Predicates read it, and samples store it.
class Values {
 public:
  size_t size() const { return tags_.size(); }
  size_t memory() const { return tags_.capacity() + words_.capacity() * 8 + text_.capacity(); }
  Tag tag(size_t row) const { return tags_[row]; }
  /// The integer, the double's bits, the days or the microseconds.
  int64_t word(size_t row) const { return words_[row]; }
  std::string_view text(size_t row) const {
    const auto place = static_cast<uint64_t>(words_[row]);
    return {text_.data() + (place >> length_bits), place & ((1U << length_bits) - 1)};
  }

  CellView cell(size_t row) const { return {tag(row), word(row), tag(row) == Tag::text ? text(row) : ""}; }

  void add(Tag tag, int64_t word) {
    tags_.push_back(tag);
    words_.push_back(word);
  }
  /// The text must be no longer than a row may be.
  void add_text(std::string_view text) {
    add(Tag::text, static_cast<int64_t>(text_.size() << length_bits | text.size()));
    text_ += text;
  }
  void add_from(const Values& other, size_t row) {
    if (other.tag(row) == Tag::text) return add_text(other.text(row));
    add(other.tag(row), other.word(row));
  }
  void clear();
  /// The cells at some places, counted from 1. Equal texts share their bytes.
  Values looked_up(std::span<const uint64_t> places) const;

  /// The cell's plain text; "null" for NULL.
  std::string spelled(size_t row) const;
  uint64_t hash(size_t row, uint64_t seed) const;
  /// A total order on cells: numbers by size, text by bytes, NULL last.
  int compare(size_t row, const Values& other, size_t other_row) const;

  void encode(ByteWriter& out) const;
  static Values decode(ByteReader& in, size_t rows);

 private:
  static constexpr unsigned length_bits = 24;

  std::vector<Tag> tags_;
  std::vector<int64_t> words_;
  std::string text_;
};

}  // namespace synopsis::core
