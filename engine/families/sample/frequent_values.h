#pragma once

// The exact rows of a filter's frequent values, where its values are too many to tally.

#include "engine/base/hash_map.h"
#include "engine/values/values.h"

namespace synopsis::core {

/// It lists every value until it is closed, and from then on only counts those that it has. So each count is exact, and
/// a value that becomes frequent later is left to the sampled rows.
class FrequentValues {
 public:
  const Values& cells() const { return cells_; }
  const std::vector<int64_t>& rows() const { return rows_; }
  size_t memory() const { return cells_.memory() + rows_.capacity() * 8 + places_.memory(); }

  void add(const Values& values, size_t row, int64_t rows);
  /// Keeps the values whose rows are known in both.
  void add(const FrequentValues& other);
  /// Lists no more values.
  void close() { open_ = false; }
  /// Closes it, and keeps the most frequent values that have `least_rows`, up to so many bytes of them.
  void keep(size_t bytes, int64_t least_rows);

  /// It must be closed.
  void encode(ByteWriter& out) const;
  static FrequentValues decode(ByteReader& in);

 private:
  const uint32_t* find(const Values& values, size_t row) const { return places_.find(values.hash(row, 0) + 1); }
  void list(const Values& values, size_t row, int64_t rows);

  Values cells_;
  std::vector<int64_t> rows_;
  HashMap<uint32_t> places_;
  bool open_ = true;
};

}  // namespace synopsis::core
