#pragma once

// The family `pairs`: a PairList for each side of a join projection.

#include "engine/families/pairs/pair_list.h"
#include "engine/family/projection_side.h"

namespace synopsis::core {

class PairSample final : public Synopsis {
 public:
  PairSample(const Params& params, PairList list) : Synopsis(Method::pairs, params), list_(std::move(list)) {}

  const PairList& list() const { return list_; }

  void encode(ByteWriter& out) const override { list_.encode(out); }
  size_t memory() const override { return list_.memory(); }
  bool overdrawn(int64_t rows) const override;
  bool suits(const Spec& spec) const override;

 private:
  PairList list_;
};

extern const Family pairs_family;

}  // namespace synopsis::core
