#pragma once

#include "engine/input/column_buffer.h"
#include "engine/values/moments.h"
#include "engine/values/numbers.h"
#include "engine/values/types.h"
#include "engine/values/values.h"

namespace synopsis::core {

/// How cells are read, for all columns of a roll-in.
struct CellRules {
  uint64_t seed = 0;
  std::vector<std::string> nulls;
  DateOrder date_order = DateOrder::unknown;
  char decimal = 0;
};

struct BadCell {
  size_t row = 0;
  std::string cause;
};

/// What a column's cells have shown, for the checks and hints at the end of a roll-in.
struct ColumnEvidence {
  Kinds kinds = 0;
  uint8_t marks = 0;
  bool numbers = false;   ///< An `auto` column has numbers,
  bool words = false;     ///< and text that is neither a number
  std::string null_word;  ///< nor a word such as NA.
  std::string assumed;    ///< The first cell whose decimal mark was assumed.

  void add(const ColumnEvidence& other);
};

/// Types and hashes one column, a batch at a time.
class ColumnEncoder {
 public:
  /// The rules must outlive the encoder.
  ColumnEncoder(Type type, const CellRules& rules)
      : type_(type), rules_(rules), numbers_(rules.decimal), moments_(rules.date_order) {}

  /// Starts on a batch, which must stay valid while the results are used. A bad cell becomes NULL and is reported.
  void read(const RawColumn& raw, size_t rows, std::vector<BadCell>& bad);

  /// For every type but text, and for `auto` when the source has integers.
  bool has_words() const { return tag_ != Tag::text; }
  std::span<const int64_t> words() const { return column_.words; }
  bool is_null(size_t row) const { return !column_.valid.empty() && column_.valid[row] == 0; }

  bool hashed() const { return hashed_; }

  // Worked out on first use:
  std::span<const uint64_t> hashes();
  const Values& values();
  bool has_nulls();

  const ColumnEvidence& evidence() const { return evidence_; }

 private:
  bool take_typed(const RawColumn& raw);
  void check_calendar(RawColumn& raw, std::vector<BadCell>& bad);
  RawColumn spelled(const RawColumn& raw);
  void parse(std::span<const std::string_view> cells, NumberReader& numbers, std::vector<BadCell>& bad);
  void look_for_null_words();

  Type type_;
  const CellRules& rules_;
  NumberReader numbers_;
  MomentReader moments_;
  ColumnEvidence evidence_;

  size_t rows_ = 0;
  Tag tag_ = Tag::text;
  RawColumn column_;
  ColumnBuffer spelling_;
  ColumnBuffer buffer_;
  std::vector<uint8_t> valid_;
  std::vector<uint8_t> in_calendar_;
  std::vector<uint64_t> hashes_;
  Values values_;
  bool hashed_ = false;
};

}  // namespace synopsis::core
