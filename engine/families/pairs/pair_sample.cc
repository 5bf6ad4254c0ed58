#include "engine/families/pairs/pair_sample.h"

#include "engine/base/fail.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

SampledBy sampling_of(const SideLayout& layout) {
  return layout.bare() ? SampledBy::key : layout.sole() ? SampledBy::part : SampledBy::third_hash;
}

class PairSampleBuilder final : public Builder {
 public:
  explicit PairSampleBuilder(const Spec& spec) : params_(spec.params), layout_(SideLayout::of(spec)) {
    list_.sampled_by = sampling_of(layout_);
  }

  void add(const Rows& rows) override {
    const SideRows side(rows, layout_);
    for (size_t row = 0; row < rows.size(); ++row) {
      const Pair pair = {side.keys[row], side.parts[row], rows.weights[row]};
      if (!list_.keeps(pair)) continue;
      list_.pairs.push_back(pair);
      if (!side.cells.empty() && std::exchange(has_cells_[pair.part + 1], 1) == 0)
        list_.cells.add(pair.part, side.cells, rows.origins[row]);
    }
    if (list_.pairs.size() < 3 * size_t{params_.sample_rows}) return;
    list_.settle(params_.sample_rows);
    has_cells_ = HashMap<char>();
    for (const uint64_t part : list_.cells.parts) has_cells_[part + 1] = 1;
  }

  size_t memory() const override { return list_.memory() + has_cells_.memory(); }

  SynopsisPtr finish() override {
    list_.settle(params_.sample_rows);
    list_.pairs.shrink_to_fit();
    return std::make_shared<PairSample>(params_, std::move(list_));
  }

 private:
  Params params_;
  SideLayout layout_;
  PairList list_;
  HashMap<char> has_cells_;  ///< By part + 1.
};

/// The sum of pair samples under their lowest threshold, with at most `limit` pairs.
PairList add_up_pairs(std::span<const SynopsisPtr> parts, size_t limit) {
  PairList sum;
  for (const SynopsisPtr& part : parts) sum.add(as<PairSample>(part).list());
  sum.settle(limit);
  return sum;
}

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& /*context*/) {
  if (parts.size() == 1) return parts[0];
  return std::make_shared<PairSample>(parts[0]->params(), add_up_pairs(parts, parts[0]->params().sample_rows));
}

}  // namespace

bool PairSample::overdrawn(int64_t rows) const {
  std::vector<int64_t> counts;
  counts.reserve(list_.pairs.size());
  for (const Pair& pair : list_.pairs) counts.push_back(pair.count);
  return counters_overdrawn(counts, rows);
}

bool PairSample::suits(const Spec& spec) const { return list_.sampled_by == sampling_of(SideLayout::of(spec)); }

const Family pairs_family = {
    .name = "pairs",
    .defaults = {.size = 4096, .sample_rows = 16384},
    .identity = Identity::by_content,
    .keeps_rows = false,
    .keeps_filters = true,
    .fits = fits_projection_side,
    .builder = [](const Spec& spec, const BuildContext&) -> std::unique_ptr<Builder> {
      return std::make_unique<PairSampleBuilder>(spec);
    },
    .merge = merge,
    .sum = [](std::span<const SynopsisPtr> parts, const Params& params, size_t /*most*/) -> SynopsisPtr {
      return std::make_shared<PairSample>(params, add_up_pairs(parts, SIZE_MAX));
    },
    .decode = [](const Params& params, ByteReader& in) -> SynopsisPtr {
      return std::make_shared<PairSample>(params, PairList::decode(in, params.sample_rows));
    },
    .cost =
        [](const Params& params) {
          return fmt::format("up to about {} a partition, and two hashes a row",
                             readable_bytes(20.0 * params.sample_rows));
        },
};

}  // namespace synopsis::core
