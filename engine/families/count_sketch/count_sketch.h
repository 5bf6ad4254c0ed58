#pragma once

// Count sketches that convolve across a row's join attributes: Heddes et al. (2024), section 3.2, Algorithm 2.
//
// A spec's layout has three numbers for each attribute: how many of the columns form its key, the number of its group,
// which picks the bin function, and a bit for each of that group's edges that it is on, which pick the sign functions.

#include "engine/family/family.h"

namespace synopsis::core {

/// Held in its stored form, which is about an eighth the size of an array.
class CountSketch final : public Synopsis {
 public:
  CountSketch(const Params& params, std::string encoded)
      : Synopsis(Method::count_sketch, params), encoded_(std::move(encoded)) {
    encoded_.shrink_to_fit();
  }

  std::string_view encoded() const { return encoded_; }
  size_t counters() const { return size_t{params().width} * params().depth; }
  /// Adds its counters, one repetition after another, to `sum`.
  void add_to(std::span<double> sum) const;

  void encode(ByteWriter& out) const override { out.text(encoded_); }
  size_t memory() const override { return sizeof *this + encoded_.capacity(); }
  bool overdrawn(int64_t rows) const override;

 private:
  std::string encoded_;
};

extern const Family count_sketch_family;

struct SketchAttribute {
  std::vector<std::string> columns;
  uint32_t group = 0;
  uint32_t edges = 1;
};

/// With one attribute of default group and edges, this is the sketch that serves every two-way join on a key.
Spec count_sketch_spec(std::span<const SketchAttribute> attributes, Predicate filter, const Params& params);

}  // namespace synopsis::core
