#pragma once

// The augmented k-minimum-values synopsis of Beyer et al. (2007), sections 3 and 5. It keeps `size` hashes and takes
// the next as its threshold, so kept / threshold is their unbiased estimator with k = size + 1.
//
// A spec has one column, or several for a tuple, and no layout. With no column it stays empty, and is kept for the
// count of rows that pass its filter.

#include "engine/family/family.h"
#include "engine/sets/hash_sample.h"

namespace synopsis::core {

class Akmv final : public Synopsis {
 public:
  Akmv(const Params& params, HashSample sample) : Synopsis(Method::akmv, params), sample_(std::move(sample)) {}

  const HashSample& sample() const { return sample_; }

  void encode(ByteWriter& out) const override { sample_.encode(out); }
  size_t memory() const override { return sample_.memory(); }
  bool overdrawn(int64_t rows) const override { return sample_.counted && counters_overdrawn(sample_.counts, rows); }

  bool suits(const Spec& spec) const override {
    return sample_.counted && sample_.split == (spec.columns.size() == 2 ? 1U : 0U);
  }

 private:
  HashSample sample_;
};

extern const Family akmv_family;

/// The synopsis that every column has.
Spec column_spec(std::string folded_column, uint32_t size = akmv_family.defaults.size);

}  // namespace synopsis::core
