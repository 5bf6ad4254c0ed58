#pragma once

#include "engine/builder/column_evidence.h"
#include "engine/input/column_buffer.h"

namespace synopsis::core {

/// How cells are read, for all columns of a roll-in.
struct CellRules {
  uint64_t seed = 0;
  std::vector<std::string> nulls;
  Conventions conventions{};
};

struct BadCell {
  size_t row = 0;
  std::string cause;
};

/// Types and hashes one column, a batch at a time.
class ColumnEncoder {
 public:
  /// The rules must outlive the encoder.
  ColumnEncoder(Type type, const CellRules& rules)
      : type_(type),
        rules_(rules),
        numbers_(rules.conventions.decimal),
        moments_(rules.conventions),
        reader_(rules.conventions) {}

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
  /// Of a list column: the hashes of a row's elements. `hashes` are those of whole lists.
  std::span<const uint64_t> elements(size_t row);
  /// Adds the batch to the census, if the column is `auto`.
  void take_census();

  const ColumnEvidence& evidence() const { return evidence_; }

 private:
  bool take_typed(const RawColumn& raw);
  void check_calendar(RawColumn& raw, std::vector<BadCell>& bad);
  void check_zoned_calendar(std::vector<BadCell>& bad);
  RawColumn spelled(const RawColumn& raw);
  void parse(std::span<const std::string_view> cells, NumberReader& numbers, std::vector<BadCell>& bad);
  void respell(std::vector<BadCell>& bad);
  bool is_text() const { return type_ == Type::automatic || type_ == Type::text || type_ >= Type::boolean; }

  Type type_;
  const CellRules& rules_;
  NumberReader numbers_;
  MomentReader moments_;
  CellReader reader_;
  ColumnEvidence evidence_;

  size_t rows_ = 0;
  Tag tag_ = Tag::text;
  RawColumn column_;
  ColumnBuffer spelling_;
  ColumnBuffer buffer_;
  ColumnBuffer respelling_;
  std::vector<uint8_t> valid_;
  std::vector<uint8_t> in_calendar_;
  std::vector<uint64_t> hashes_;
  std::vector<uint64_t> elements_;
  std::vector<size_t> element_starts_;  ///< For each row, and one more. Empty until they are needed.
  Values values_;
  bool hashed_ = false;
};

}  // namespace synopsis::core
