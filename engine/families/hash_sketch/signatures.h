#pragma once

// The count signatures of Ganguly et al., section 5: for each level of each sketch, sums over the projected values that
// fall there. A level that holds one value gives that value back. Such values are a uniform sample of the side's
// distinct values, whatever was deleted.

#include <optional>

#include "engine/families/hash_sketch/sketch_cell.h"
#include "engine/values/values.h"

namespace synopsis::core {

/// The cells of a part that take more than this are not kept.
inline constexpr size_t most_signature_bytes = 1024;

class Signatures {
 public:
  struct Signature {
    SketchCell parts{};
    std::vector<uint64_t> limbs{};  ///< Sums of the parts' cells, seven bytes at a time.

    /// Of a row. `cells` is as in `SideRows`.
    static Signature of(uint64_t part, std::span<const Values* const> cells, size_t row, int64_t weight);
    void add(const Signature& other);
    /// For one that holds a single part: its cells, if they were kept in all its rows.
    std::vector<std::optional<Values>> cells() const;
  };

  explicit Signatures(size_t sketches) : levels_(sketches) {}

  Signature& at(size_t sketch, size_t level);
  /// From level 0 up.
  std::span<const Signature> of(size_t sketch) const { return levels_[sketch]; }
  void add(const Signatures& other);
  size_t memory() const;

  void encode(ByteWriter& out) const;
  static Signatures decode(ByteReader& in, size_t sketches);

 private:
  std::vector<std::vector<Signature>> levels_;
};

}  // namespace synopsis::core
