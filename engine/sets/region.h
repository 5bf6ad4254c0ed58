#pragma once

// Which pairs a sample of pairs covers, and what each stands for. The two parts of a pair are sampled independently.

#include <memory>
#include <vector>

#include "engine/base/bytes.h"
#include "engine/values/hash.h"

namespace synopsis::core {

/// What is known of one side's sampled values beyond their threshold.
struct PartWeights {
  struct Part {
    uint64_t part = 0;
    uint64_t rows = 0;  ///< The auxiliary variable of the regression estimator.
    bool sure = false;  ///< It is sampled whatever its hash.
  };
  std::vector<Part> parts{};  ///< Ascending.
  double gain = 0;            ///< The known rows less their Horvitz-Thompson estimate, over `spread`.
  double spread = 0;          ///< The variance of that difference. 0 if the weights are not calibrated.

  const Part* find(uint64_t part) const;
};

struct SideRegion {
  uint64_t threshold = whole_threshold;  ///< For a part's `sampling_hash`.
  std::shared_ptr<const PartWeights> weights{};
  double reach = 0;  ///< The most pairs that one value which was not sampled is likely to have. 0 if unknown.

  bool whole() const { return threshold == whole_threshold; }
  bool covers(uint64_t part) const;
  /// A covered part's inclusion probability.
  double chance(uint64_t part) const;
  /// The inverse of that, calibrated.
  double weight(uint64_t part) const;
  bool operator==(const SideRegion&) const = default;
};

struct Region {
  SideRegion left{};
  SideRegion right{};

  bool whole() const { return left.whole() && right.whole(); }
  bool operator==(const Region&) const = default;
};

/// The pairs that both cover.
Region common_region(const Region& a, const Region& b);

/// All but the threshold.
void encode_weights(const SideRegion& side, ByteWriter& out);
void decode_weights(ByteReader& in, SideRegion& side);

}  // namespace synopsis::core
