#include "engine/families/pairs/pair_sample.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_map.h"
#include "engine/base/hash_sort.h"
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
      if (list_.draw(pair) < list_.threshold) list_.pairs.push_back(pair);
    }
    if (list_.pairs.size() >= 3 * size_t{params_.sample_rows}) list_.settle(params_.sample_rows);
  }

  size_t memory() const override { return list_.memory(); }

  SynopsisPtr finish() override {
    list_.settle(params_.sample_rows);
    list_.pairs.shrink_to_fit();
    return std::make_shared<PairSample>(params_, std::move(list_));
  }

 private:
  Params params_;
  SideLayout layout_;
  PairList list_;
};

/// The sum of pair samples under their lowest threshold, with at most `limit` pairs.
PairList add_up_pairs(std::span<const SynopsisPtr> parts, size_t limit) {
  PairList sum;
  for (const SynopsisPtr& part : parts) {
    const PairList& list = as<PairSample>(part).list();
    sum.sampled_by = list.sampled_by;
    sum.threshold = std::min(sum.threshold, list.threshold);
    sum.pairs.insert(sum.pairs.end(), list.pairs.begin(), list.pairs.end());
  }
  sum.settle(limit);
  return sum;
}

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& /*context*/) {
  if (parts.size() == 1) return parts[0];
  return std::make_shared<PairSample>(parts[0]->params(), add_up_pairs(parts, parts[0]->params().sample_rows));
}

SynopsisPtr decode(const Params& params, ByteReader& in) {
  PairList list;
  list.sampled_by = static_cast<SampledBy>(in.bounded(static_cast<uint64_t>(SampledBy::key)));
  list.threshold -= in.bounded(whole_threshold);
  const std::vector<uint64_t> keys = in.ascending();
  const std::vector<uint64_t> parts = in.ascending();
  require_sound(
      strictly_ascending(keys) && strictly_ascending(parts) && (parts.empty() || parts.back() <= whole_threshold),
      "pairs are out of order");
  for (const uint64_t key : keys) {
    uint64_t next = 0;
    for (uint64_t left = in.bounded(parts.size()); left > 0; --left, ++next) {
      next += in.bounded(parts.size());
      require_sound(next < parts.size(), "a pair is not in its dictionary");
      list.pairs.push_back({key, parts[next]});
      require_sound(list.draw(list.pairs.back()) < list.threshold, "a pair is above its threshold");
    }
  }
  require_sound(list.pairs.size() <= params.sample_rows, "a pair sample is over its size");
  const std::vector<int64_t> counts = in.counters(list.pairs.size());
  for (size_t i = 0; i < counts.size(); ++i) list.pairs[i].count = counts[i];
  return std::make_shared<PairSample>(params, std::move(list));
}

}  // namespace

void PairList::settle(size_t limit) {
  std::erase_if(pairs, [&](const Pair& pair) { return draw(pair) >= threshold; });
  sort_by_hash(
      pairs, [](const Pair& pair) { return pair.key; },
      [](const Pair& a, const Pair& b) { return a.key != b.key ? a.key < b.key : a.part < b.part; });
  size_t kept = 0;
  for (const Pair& pair : pairs) {
    if (kept > 0 && pairs[kept - 1].key == pair.key && pairs[kept - 1].part == pair.part) {
      pairs[kept - 1].count = checked_add(pairs[kept - 1].count, pair.count);
    } else {
      pairs[kept++] = pair;
    }
  }
  pairs.resize(kept);
  if (kept <= limit) return;
  std::vector<uint64_t> draws(kept);
  std::transform(pairs.begin(), pairs.end(), draws.begin(), [&](const Pair& pair) { return draw(pair); });
  std::nth_element(draws.begin(), draws.begin() + limit, draws.end());
  threshold = draws[limit];
  std::erase_if(pairs, [&](const Pair& pair) { return draw(pair) >= threshold; });
}

void PairSample::encode(ByteWriter& out) const {
  std::vector<uint64_t> keys;
  std::vector<uint64_t> lengths;
  std::vector<int64_t> counts;
  HashMap<uint64_t> places;
  for (const Pair& pair : list_.pairs) {
    if (keys.empty() || keys.back() != pair.key) {
      keys.push_back(pair.key);
      lengths.push_back(0);
    }
    ++lengths.back();
    counts.push_back(pair.count);
    places[pair.part + 1] = 0;
  }
  std::vector<uint64_t> parts;
  for (const auto& entry : places.entries()) parts.push_back(entry.key - 1);
  sort_by_hash(parts, [](uint64_t part) { return part; });
  for (size_t i = 0; i < parts.size(); ++i) places[parts[i] + 1] = i;
  out.varint(static_cast<uint64_t>(list_.sampled_by));
  out.varint(whole_threshold - list_.threshold);
  out.ascending(keys);
  out.ascending(parts);
  auto pair = list_.pairs.begin();
  for (const uint64_t length : lengths) {
    out.varint(length);
    for (uint64_t i = 0, next = 0; i < length; ++i, ++pair) {
      const uint64_t place = places[pair->part + 1];
      out.varint(place - next);
      next = place + 1;
    }
  }
  out.counters(counts);
}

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
    .fits = fits_projection_side,
    .builder = [](const Spec& spec, const BuildContext&) -> std::unique_ptr<Builder> {
      return std::make_unique<PairSampleBuilder>(spec);
    },
    .merge = merge,
    .sum = [](std::span<const SynopsisPtr> parts, const Params& params, size_t /*most*/) -> SynopsisPtr {
      return std::make_shared<PairSample>(params, add_up_pairs(parts, SIZE_MAX));
    },
    .decode = decode,
    .cost =
        [](const Params& params) {
          return fmt::format("up to about {} a partition, and two hashes a row",
                             readable_bytes(16.0 * params.sample_rows));
        },
};

}  // namespace synopsis::core
