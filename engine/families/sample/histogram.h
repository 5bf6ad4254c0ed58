#pragma once

// The rows of a partition by ranges of a filter's numbers or times, where those are too many to tally, with the
// column's extremes and frequent values.

#include "engine/base/hash_map.h"
#include "engine/families/sample/extremes.h"
#include "engine/families/sample/frequent_values.h"

namespace synopsis::core {

/// A bucket is the values whose doubles share their leading bits. So buckets are of equal width within a power of two,
/// and grow with the values beyond, which suits both timestamps and heavy tails. Text and NULL are in none.
class Histogram {
 public:
  struct Bucket {
    uint64_t number = 0;
    int64_t rows = 0;
  };

  /// 0 for a cell that is in none.
  uint64_t bucket_of(const Values& values, size_t row) const;
  /// The double in the middle of a bucket. It may be infinite, or NaN.
  double middle(uint64_t bucket) const;
  /// Those that have rows, ascending.
  std::vector<Bucket> buckets() const;
  const Extremes& extremes() const { return extremes_; }
  const FrequentValues& frequent() const { return frequent_; }
  FrequentValues& frequent() { return frequent_; }
  size_t memory() const { return rows_.memory() + frequent_.memory(); }

  /// Both widen the buckets until there are at most so many.
  void add(const Values& values, size_t row, int64_t rows, size_t most_buckets);
  void add(const Histogram& other, size_t most_buckets);

  void encode(ByteWriter& out) const;
  static Histogram decode(ByteReader& in);

 private:
  void add_to(uint64_t bucket, int64_t rows);
  void widen(unsigned dropped_bits);

  unsigned dropped_bits_ = 2;  ///< With these, a bucket's number is less than a hash can be.
  HashMap<int64_t> rows_;
  Extremes extremes_;
  FrequentValues frequent_;
};

}  // namespace synopsis::core
