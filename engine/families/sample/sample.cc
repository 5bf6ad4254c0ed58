#include "engine/families/sample/sample.h"

#include <algorithm>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/families/sample/cube/cube.h"
#include "engine/families/sample/reservoir.h"
#include "engine/families/sample/sample_codec.h"

namespace synopsis::core {
namespace {

/// A dimension of 40,000 rows and six columns stays whole, and six large tables stay under 4 MB with their sketches.
constexpr uint32_t default_bytes = 500'000;
/// With the sketches of a key and a few other columns, a day then takes about as much as the sample alone would.
constexpr uint32_t default_daily_bytes = 360'000;
/// While every number is kept the boost is infinite, but an answer that is not exact must still have an interval.
constexpr double most_size_boost = 1e6;

/// For `Reservoir::take_sample`.
size_t thinned_bytes(const Params& params, bool daily) {
  return daily && params.sample_bytes == default_bytes ? default_daily_bytes : 0;
}

class SampleBuilder final : public Builder {
 public:
  SampleBuilder(const Spec& spec, bool daily)
      : params_(spec.params), bytes_(thinned_bytes(params_, daily)), reservoir_(no_rows(spec), spec.params) {}

  void add(const Rows& rows) override { reservoir_.add(rows); }
  size_t memory() const override { return reservoir_.memory(); }
  SynopsisPtr finish() override { return std::make_shared<Sample>(params_, reservoir_.take_sample(bytes_)); }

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
  size_t bytes_;
  Reservoir reservoir_;
};

Reservoir reservoir_of(std::span<const SynopsisPtr> parts, const Params& params) {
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
  Reservoir reservoir(std::move(common), params);
  for (const bool whole : {false, true}) {
    for (const SynopsisPtr& part : parts) {
      if (as<Sample>(part).data().whole() == whole) reservoir.absorb(as<Sample>(part).data());
    }
  }
  return reservoir;
}

SynopsisPtr merge(std::span<const SynopsisPtr> parts, const BuildContext& context) {
  if (parts.size() == 1) return parts[0];
  const Params& params = parts[0]->params();
  return std::make_shared<Sample>(params,
                                  reservoir_of(parts, params).take_sample(thinned_bytes(params, context.daily)));
}

template <typename T>
void gather(std::vector<T>& column, std::span<const uint32_t> rows) {
  std::vector<T> kept(rows.size());
  for (size_t i = 0; i < rows.size(); ++i) kept[i] = column[rows[i]];
  column = std::move(kept);
}

}  // namespace

SynopsisPtr trimmed_for_a_day(const SynopsisPtr& sample) {
  const SampleData& data = as<Sample>(sample).data();
  if (data.whole() || sample->params().sample_bytes != default_bytes || size_bound(data) <= default_daily_bytes)
    return sample;
  return std::make_shared<Sample>(sample->params(),
                                  reservoir_of({&sample, 1}, sample->params()).take_sample(default_daily_bytes));
}

SynopsisPtr merged_into(std::span<const SynopsisPtr> parts, uint32_t bytes) {
  const size_t most_rows = limits::sample_cells / std::max<size_t>(as<Sample>(parts[0]).data().filters.size(), 1);
  const Params params = {.sample_rows = static_cast<uint32_t>(std::min<size_t>(bytes / least_bytes_per_row, most_rows)),
                         .sample_bytes = bytes};
  return std::make_shared<Sample>(params, reservoir_of(parts, params).take_sample());
}

uint64_t FilterColumn::size_threshold(const Values& cells, size_t row) const {
  const double size = size_scale == 0 ? 0 : size_of(cells, row);
  return size == 0 ? 0 : static_cast<uint64_t>(std::min<double>(size * size_scale, all_draws));
}

size_t SampleData::memory() const {
  size_t bytes = sizeof *this + draws.capacity() * 4 + counts.capacity() * 8;
  for (size_t i = 0; cubes && i < cubes->size(); ++i) bytes += (*cubes)[i].memory();
  for (const KeyColumn& column : keys) bytes += column.hashes.capacity() * 8 + column.tally.memory();
  for (const FilterColumn& column : filters)
    bytes += column.values.memory() + column.tally.memory() + (column.histogram ? column.histogram->memory() : 0);
  return bytes;
}

const KeyColumn* SampleData::key(std::string_view name) const {
  const auto found = std::ranges::find(keys, name, &KeyColumn::name);
  return found == keys.end() ? nullptr : &*found;
}

const FilterColumn* SampleData::filter_column(std::string_view name) const {
  const auto found = std::ranges::find(filters, name, &FilterColumn::name);
  return found == filters.end() ? nullptr : &*found;
}

const Values* SampleData::filter(std::string_view name) const {
  const FilterColumn* column = filter_column(name);
  return column == nullptr ? nullptr : &column->values;
}

void SampleData::select_rows(std::span<const uint32_t> rows) {
  gather(draws, rows);
  gather(counts, rows);
  for (KeyColumn& column : keys) gather(column.hashes, rows);
  for (FilterColumn& column : filters) {
    Values kept;
    for (const uint32_t row : rows) kept.add_from(column.values, row);
    column.values = std::move(kept);
  }
}

RowStrata::RowStrata(const SampleData& data) : draw_thresholds(data.size(), data.uniform_threshold) {
  const auto add = [&](const Tally& tally, std::vector<uint32_t> found) {
    for (size_t row = 0; row < found.size(); ++row) {
      if (found[row] != 0)
        draw_thresholds[row] = std::max(draw_thresholds[row], tally.strata[found[row] - 1].draw_threshold);
    }
    places.push_back(std::move(found));
  };
  for (const KeyColumn& column : data.keys) add(column.tally, column.tally.places_of(column.hashes));
  for (const FilterColumn& column : data.filters) add(column.tally, column.tally.places_of(column.values));
  size_boosts.assign(data.size(), 1);
  for (const FilterColumn& column : data.filters) {
    for (size_t row = 0; row < data.size() && column.size_scale > 0; ++row) {
      const uint64_t threshold = column.size_threshold(column.values, row);
      if (threshold <= draw_thresholds[row]) continue;
      const double uncapped = size_of(column.values, row) * column.size_scale;
      size_boosts[row] = static_cast<float>(
          std::min(size_boosts[row] * uncapped / static_cast<double>(draw_thresholds[row]), most_size_boost));
      draw_thresholds[row] = threshold;
    }
  }
}

const RowStrata& Sample::strata() const {
  std::call_once(stratified_, [&] { strata_.emplace(data_); });
  return *strata_;
}

std::optional<KeptRows> Sample::kept_rows() const {
  uint64_t rows = 0;
  for (const int64_t count : data_.counts) rows += data_.whole() ? count : 1;
  return KeptRows{rows, data_.whole()};
}

void Sample::encode(ByteWriter& out) const { encode_sample(data_, out); }

bool Sample::overdrawn(int64_t rows) const {
  const auto negative = [](const auto& column) {
    return std::ranges::any_of(column.tally.strata,
                               [](const Stratum& each) { return each.counted() && each.rows < 0; });
  };
  return std::ranges::any_of(data_.keys, negative) || std::ranges::any_of(data_.filters, negative) ||
         (data_.cubes && std::ranges::any_of(*data_.cubes, &Cube::overdrawn)) || counters_overdrawn(data_.counts, rows);
}

bool Sample::suits(const Spec& spec) const {
  const auto same = [](const KeyColumn& column, const std::string& name) { return column.name == name; };
  return std::equal(data_.keys.begin(), data_.keys.end(), spec.columns.begin(), spec.columns.begin() + spec.layout[0],
                    same);
}

const Family sample_family = {
    .name = "sample",
    .defaults = {.sample_rows = default_bytes / least_bytes_per_row, .sample_bytes = default_bytes},
    .identity = Identity::one_per_partition,
    .keeps_rows = true,
    .fits =
        [](const Spec& spec) {
          return !spec.columns.empty() && spec.layout.size() == 1 &&
                 spec.layout[0] <= std::min(spec.columns.size(), limits::key_columns) && spec.filter.empty();
        },
    .builder = [](const Spec& spec, const BuildContext& context) -> std::unique_ptr<Builder> {
      return std::make_unique<SampleBuilder>(spec, context.daily);
    },
    .merge = merge,
    .decode = [](const Params& params, ByteReader& in) -> SynopsisPtr {
      return std::make_shared<Sample>(params, decode_sample(in, params.sample_rows));
    },
    .cost =
        [](const Params& params) {
          if (params.sample_bytes != 0) return fmt::format("up to {} a partition", readable_bytes(params.sample_bytes));
          return fmt::format("up to about {} a partition for each key or filter column",
                             readable_bytes(8.0 * params.sample_rows));
        },
};

}  // namespace synopsis::core
