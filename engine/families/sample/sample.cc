#include "engine/families/sample/sample.h"

#include <algorithm>

#include "engine/base/fail.h"
#include "engine/base/hash_map.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/sample/reservoir.h"
#include "engine/families/sample/sample_codec.h"

namespace synopsis::core {
namespace {

class SampleBuilder final : public Builder {
 public:
  SampleBuilder(const Spec& spec, const BuildContext& context)
      : params_(spec.params), reservoir_(no_rows(spec), spec.params.sample_rows, context) {}

  void add(const Rows& rows) override { reservoir_.add(rows); }
  size_t memory() const override { return reservoir_.memory(); }
  SynopsisPtr finish() override { return std::make_shared<Sample>(params_, reservoir_.take_sample()); }

 private:
  static SampleData no_rows(const Spec& spec) {
    SampleData data;
    for (size_t i = 0; i < spec.columns.size(); ++i) {
      if (i < spec.layout[0]) data.keys.push_back({spec.columns[i]});
      if (i >= spec.layout[0]) data.filters.push_back({spec.columns[i]});
    }
    return data;
  }

  Params params_;
  Reservoir reservoir_;
};

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& context) {
  if (parts.size() == 1) return parts[0];
  // Only the columns that all parts have can be kept.
  SampleData common;
  const auto in_all = [&](auto has) { return std::all_of(parts.begin(), parts.end(), has); };
  for (const KeyColumn& column : as<Sample>(parts[0]).data().keys) {
    if (in_all([&](const SynopsisPtr& part) { return as<Sample>(part).data().key(column.name) != nullptr; })) {
      common.keys.push_back({column.name});
    }
  }
  for (const FilterColumn& column : as<Sample>(parts[0]).data().filters) {
    if (in_all([&](const SynopsisPtr& part) { return as<Sample>(part).data().filter(column.name) != nullptr; })) {
      common.filters.push_back({column.name});
    }
  }
  Reservoir reservoir(std::move(common), parts[0]->params().sample_rows, context);
  for (const bool whole : {false, true}) {
    for (const SynopsisPtr& part : parts) {
      if (as<Sample>(part).data().whole() == whole) reservoir.absorb(as<Sample>(part).data());
    }
  }
  return std::make_shared<Sample>(parts[0]->params(), reservoir.take_sample());
}

/// Adds the rows up in buckets, which needs no probing, and keeps the keys of the fullest. The buckets go by the
/// hashes' low bits, which have no part in sampling.
void drop_rare_keys(std::vector<FrequentKey>& keys) {
  std::vector<uint16_t> buckets(std::bit_ceil(keys.size()));
  const size_t mask = buckets.size() - 1;
  for (const FrequentKey& key : keys) {
    uint16_t& bucket = buckets[key.key & mask];
    bucket = static_cast<uint16_t>(std::min<uint64_t>(bucket + std::min<uint64_t>(key.rows, UINT16_MAX), UINT16_MAX));
  }
  std::vector<uint32_t> histogram(size_t{*std::max_element(buckets.begin(), buckets.end())} + 1);
  for (const uint16_t bucket : buckets) ++histogram[bucket];
  size_t least = histogram.size();
  for (size_t fuller = 0; least > 2 && fuller < 4 * hot_keys_per_column;) fuller += histogram[--least];
  std::erase_if(keys, [&](const FrequentKey& key) { return buckets[key.key & mask] < least; });
}

/// The chance that a row is sampled. The hashes of its hot keys are taken as given, since a join on them depends on
/// those too; its other keys count as so many more chances.
double chance_of(const SampleData& data, const SampleWeights& weights, size_t row) {
  uint64_t draw_threshold = data.uniform_threshold;
  double missed = 1;
  for (size_t c = 0; c < data.keys.size(); ++c) {
    const KeyColumn& column = data.keys[c];
    const uint64_t key = column.hashes[row];
    const int32_t hot = weights.columns[c].hot[row];
    if (key == null_hash) continue;
    if (hot >= 0) draw_threshold = std::max(draw_threshold, column.hot[hot].draw_threshold);
    if (hot >= 0 && column.hot[hot].heavy) continue;
    bool given = false;
    bool outdone = false;  // The same value in another column is one chance, at the higher threshold.
    for (size_t other = 0; other < data.keys.size(); ++other) {
      if (data.keys[other].hashes[row] != key) continue;
      given |= weights.columns[other].hot[row] >= 0;
      outdone |= std::pair(data.keys[other].threshold, other) > std::pair(column.threshold, c);
    }
    if (given && key < column.threshold) return 1;
    if (!given && !outdone) missed *= 1 - kept_share(column.threshold);
  }
  return 1 - missed * (1 - static_cast<double>(draw_threshold) / all_draws);
}

void weigh_column(const SampleData& data, const KeyColumn& column, std::span<const double> chances,
                  SampleWeights::Column& out) {
  out.weights.resize(data.size());
  out.strata.resize(column.hot.size());
  std::vector<double> certain(column.hot.size());
  std::vector<size_t> reserved(column.hot.size());
  for (size_t row = 0; row < data.size(); ++row) {
    const int32_t hot = out.hot[row];
    if (hot < 0) continue;
    out.weights[row] = static_cast<double>(data.counts[row]) / chances[row];
    (chances[row] < 1 ? out.strata[hot].total : certain[hot]) += out.weights[row];
    out.strata[hot].rows += chances[row] < 1 ? 1 : 0;
    reserved[hot] += data.draws[row] < column.hot[hot].draw_threshold ? 1 : 0;
  }
  // Scaling to the known rows is all but unbiased for a key that had rows reserved for it, and much less noisy.
  std::vector<double> scales(column.hot.size(), 1);
  for (size_t hot = 0; hot < column.hot.size(); ++hot) {
    SampleWeights::Stratum& stratum = out.strata[hot];
    const double known = static_cast<double>(column.hot[hot].rows) - certain[hot];
    stratum.scaled = column.hot[hot].counted && reserved[hot] >= 2 && stratum.rows > 0 && known > 0;
    if (stratum.scaled) scales[hot] = known / stratum.total;
    stratum.total *= scales[hot];
  }
  for (size_t row = 0; row < data.size(); ++row) {
    if (out.hot[row] < 0 || chances[row] >= 1) continue;
    out.weights[row] *= scales[out.hot[row]];
    out.strata[out.hot[row]].spread += (1 - chances[row]) * out.weights[row] * out.weights[row];
  }
}

}  // namespace

const HotKey* KeyColumn::find_hot(uint64_t key) const {
  const auto found = std::partition_point(hot.begin(), hot.end(), [&](const HotKey& each) { return each.key < key; });
  return found != hot.end() && found->key == key ? &*found : nullptr;
}

size_t SampleData::memory() const {
  size_t bytes = sizeof *this + draws.capacity() * 4 + counts.capacity() * 8;
  for (const KeyColumn& column : keys) bytes += column.hashes.capacity() * 8 + column.hot.capacity() * sizeof(HotKey);
  for (const FilterColumn& column : filters) bytes += column.values.memory();
  return bytes;
}

const KeyColumn* SampleData::key(std::string_view name) const {
  const auto found =
      std::find_if(keys.begin(), keys.end(), [&](const KeyColumn& column) { return column.name == name; });
  return found == keys.end() ? nullptr : &*found;
}

const Values* SampleData::filter(std::string_view name) const {
  const auto found =
      std::find_if(filters.begin(), filters.end(), [&](const FilterColumn& column) { return column.name == name; });
  return found == filters.end() ? nullptr : &found->values;
}

const SampleWeights& Sample::weights() const {
  std::call_once(weighed_, [&] {
    for (const KeyColumn& column : data_.keys) {
      std::vector<int32_t>& indexes = weights_.columns.emplace_back().hot;
      for (const uint64_t key : column.hashes) {
        const HotKey* hot = column.find_hot(key);
        indexes.push_back(hot == nullptr ? -1 : static_cast<int32_t>(hot - column.hot.data()));
      }
    }
    for (size_t row = 0; row < data_.size(); ++row) weights_.chances.push_back(chance_of(data_, weights_, row));
    for (size_t c = 0; c < data_.keys.size(); ++c)
      weigh_column(data_, data_.keys[c], weights_.chances, weights_.columns[c]);
  });
  return weights_;
}

std::vector<FrequentKey> Sample::frequent_keys(const KeyColumn& column) const {
  if (!data_.whole()) return column.frequent;
  std::vector<FrequentKey> keys;
  for (size_t row = 0; row < data_.size(); ++row) {
    if (data_.counts[row] > 0) keys.push_back({column.hashes[row], static_cast<uint64_t>(data_.counts[row])});
  }
  return most_frequent(std::move(keys));
}

std::optional<KeptRows> Sample::kept_rows() const {
  uint64_t rows = 0;
  for (const int64_t count : data_.counts) rows += data_.whole() ? count : 1;
  return KeptRows{rows, data_.whole()};
}

void Sample::encode(ByteWriter& out) const { encode_sample(data_, out); }

bool Sample::overdrawn(int64_t rows) const {
  for (const KeyColumn& column : data_.keys) {
    if (std::any_of(column.hot.begin(), column.hot.end(),
                    [](const HotKey& hot) { return hot.counted && hot.rows < 0; }))
      return true;
  }
  return counters_overdrawn(data_.counts, rows);
}

bool Sample::suits(const Spec& spec) const {
  const auto same = [](const KeyColumn& column, const std::string& name) { return column.name == name; };
  return std::equal(data_.keys.begin(), data_.keys.end(), spec.columns.begin(), spec.columns.begin() + spec.layout[0],
                    same);
}

std::vector<FrequentKey> most_frequent(std::vector<FrequentKey> keys) {
  if (keys.size() > 32 * hot_keys_per_column) drop_rare_keys(keys);
  HashMap<uint64_t> totals(keys.size() / 2);
  for (const FrequentKey& key : keys) {
    if (key.key != null_hash) totals[key.key] += key.rows;
  }
  keys.clear();
  for (const auto& [key, rows] : totals.entries()) {
    if (rows > 1) keys.push_back({key, rows});
  }

  const size_t kept = std::min(keys.size(), hot_keys_per_column);
  std::partial_sort(keys.begin(), keys.begin() + kept, keys.end(), more_frequent);
  return {keys.begin(), keys.begin() + kept};
}

const Family sample_family = {
    .name = "sample",
    .defaults = {.sample_rows = 16384},
    .identity = Identity::one_per_partition,
    .keeps_rows = true,
    .fits =
        [](const Spec& spec) {
          return !spec.columns.empty() && spec.layout.size() == 1 &&
                 spec.layout[0] <= std::min(spec.columns.size(), limits::key_columns) && spec.filter.empty();
        },
    .builder = [](const Spec& spec, const BuildContext& context) -> std::unique_ptr<Builder> {
      return std::make_unique<SampleBuilder>(spec, context);
    },
    .merge = merge,
    .decode = [](const Params& params, ByteReader& in) -> SynopsisPtr {
      return std::make_shared<Sample>(params, decode_sample(in, params.sample_rows));
    },
    .cost =
        [](const Params& params) {
          return fmt::format("up to about {} a partition for each key or filter column",
                             readable_bytes(8.0 * params.sample_rows));
        },
};

}  // namespace synopsis::core
