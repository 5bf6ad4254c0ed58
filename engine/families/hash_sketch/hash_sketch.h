#pragma once

// The sketches of Ganguly et al. (2005), which deletions leave as if the rows had never been there: the 2-level hash
// sketch (section 2.2), the JD sketch (section 3.1) and its linear-space variant (section 5). All three are sparse
// arrays of counting cells, and differ in which cells a row goes to.
//
// Two things differ from the paper, to cost less. A value goes to one of `size` inner sketches, not to all of them. And
// a cell tells whether it holds a single value from two power sums, not from a counter for every bit.
//
// A `two_level` spec has the columns of an AKMV's. The other two are sides of a join projection.

#include "engine/families/hash_sketch/signatures.h"
#include "engine/family/family.h"

namespace synopsis::core {

/// A cell's place: 47 bits of slot, 10 of sketch number and 6 of level. Level l takes one value in 2^(l + 1).
namespace place {
inline uint64_t of(uint64_t slot, uint64_t sketch, uint64_t level) { return slot << 16 | sketch << 6 | level; }
inline unsigned level(uint64_t place) { return place & 63; }
inline unsigned sketch(uint64_t place) { return place >> 6 & 1023; }
inline uint64_t slot(uint64_t place) { return place >> 16; }
inline uint64_t without_level(uint64_t place) { return place >> 6; }
}  // namespace place

class HashSketch final : public Synopsis {
 public:
  HashSketch(Method method, const Params& params, std::vector<uint64_t> places, std::vector<SketchCell> cells,
             std::optional<Signatures> signatures = {})
      : Synopsis(method, params),
        places_(std::move(places)),
        cells_(std::move(cells)),
        signatures_(std::move(signatures)) {}

  /// The occupied cells, by ascending place.
  const std::vector<uint64_t>& places() const { return places_; }
  const std::vector<SketchCell>& cells() const { return cells_; }
  /// Of a side of a join, unless it has rows of format 1.
  const std::optional<Signatures>& signatures() const { return signatures_; }

  void encode(ByteWriter& out) const override;
  size_t memory() const override {
    return sizeof *this + places_.size() * (8 + sizeof(SketchCell)) + (signatures_ ? signatures_->memory() : 0);
  }
  bool overdrawn(int64_t rows) const override;

 private:
  std::vector<uint64_t> places_;
  std::vector<SketchCell> cells_;
  std::optional<Signatures> signatures_;
};

extern const Family two_level_family;
extern const Family jd_family;
extern const Family linear_jd_family;

/// How many of `buckets` cells at each level hold nothing, one value and several.
struct LevelCensus {
  double buckets = 0;
  std::vector<double> singles = std::vector<double>(64);
  std::vector<double> crowded = std::vector<double>(64);
};

struct Likeliest {
  double values = 0;
  double deviation = 0;
};

/// The number of values that most likely left these cells, if each value went to one bucket.
Likeliest likeliest_values(const LevelCensus& census);

}  // namespace synopsis::core
