#include "engine/families/sample/reservoir.h"

#include <algorithm>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/limits.h"
#include "engine/families/sample/sample_codec.h"
#include "engine/families/sample/thinning.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {
namespace {

/// The reservoir fills to this many times its rows, and is then cut to the second.
constexpr double fullest = 4;
constexpr double emptiest = 1.5;

/// A complete tally lists at most one value for so many of the sample's rows. By default that is a dimension of 20,000
/// keys, and 5,000 values of a filter.
constexpr size_t rows_per_tallied_key = 3;
constexpr size_t rows_per_tallied_cell = 12;
/// A histogram has at most one bucket for so many rows, and so takes under 1% of the bytes.
constexpr size_t rows_per_bucket = 48;
constexpr size_t least_buckets = 8;
/// And all tallies together take at most this share of a sample's bytes.
constexpr double tallies_share = 0.6;
/// The rows get at least this share, whatever the cubes would take.
constexpr double least_rows_share = 0.25;

/// An incomplete tally watches so many keys while rows come, and four times as many between two purges.
constexpr size_t watched_keys = 2048;
/// In the end it keeps one key for so many of the sample's rows, of those that have at least `least_frequent_rows`.
constexpr size_t rows_per_frequent_key = 48;
constexpr int64_t least_frequent_rows = 8;

/// A filter without a tally watches this many bytes of its frequent values for each of the sample's rows, which by
/// default is some thousands of them. In the end all such filters share the second figure, 2.5% of the default bytes.
constexpr double watched_bytes_per_row = 0.8;
constexpr double frequent_bytes_per_row = 0.2;
constexpr int64_t least_watched_rows = 3;

/// A key is heavy if it has this share of its column's rows, and would take the second share of the sample.
constexpr double heavy_share_of_column = 1.0 / 1024;
constexpr double heavy_share_of_sample = 1.0 / 64;
/// Keys stay heavy for good, so merges can pile them up.
constexpr ptrdiff_t most_heavy_keys = 8192;

/// A sample that is over its bytes aims at this share of them, so that the second try mostly fits.
constexpr double byte_margin = 0.97;

template <typename T, typename Get>
void append_selected(std::vector<T>& to, std::span<const uint32_t> rows, Get get) {
  const size_t start = to.size();
  to.resize(start + rows.size());
  for (size_t i = 0; i < rows.size(); ++i) to[start + i] = get(rows[i]);
}

void mark_heavy_keys(KeyColumn& column, size_t sample_rows) {
  const double least = std::max({2.0 * least_frequent_rows, heavy_share_of_sample * static_cast<double>(sample_rows),
                                 heavy_share_of_column * std::abs(static_cast<double>(column.rows))});
  std::vector<Stratum>& strata = column.tally.strata;
  for (Stratum& stratum : strata) stratum.heavy |= std::abs(static_cast<double>(stratum.rows)) >= least;
  if (std::ranges::count_if(strata, &Stratum::heavy) > most_heavy_keys) column.threshold = no_keys;
  if (column.threshold != no_keys) return;
  for (Stratum& stratum : strata) stratum.heavy = false;
}

/// The one that a column has, or that its complete tally makes.
std::optional<Histogram> histogram_of(const FilterColumn& column, size_t most_buckets) {
  if (!column.tally.complete()) return column.histogram;
  Histogram histogram;
  for (size_t i = 0; i < column.tally.strata.size(); ++i)
    histogram.add(column.tally.cells, i, column.tally.strata[i].rows, most_buckets);
  return histogram;
}

/// Up to so many of the rows with the most copies, and then the others. Those are in the order of their draws, so every
/// frequent value comes early.
std::vector<uint32_t> frequent_first(std::span<const int64_t> counts, size_t most) {
  std::vector<uint32_t> order(counts.size());
  std::iota(order.begin(), order.end(), 0);
  const auto singles = std::stable_partition(order.begin(), order.end(), [&](uint32_t row) { return counts[row] > 1; });
  const auto others = std::min(singles, order.begin() + static_cast<ptrdiff_t>(std::min(most, order.size())));
  std::ranges::nth_element(order.begin(), others, singles, {},
                           [&](uint32_t row) { return std::pair(-counts[row], row); });
  std::sort(others, singles);
  std::inplace_merge(others, singles, order.end());
  return order;
}

/// Where rows were both added and deleted, a count of 0 does not show that a value has none.
bool is_settled(const SampleData& data) {
  return std::ranges::all_of(data.counts, [](int64_t count) { return count > 0; });
}

/// A deleted value leaves no trace.
void drop_empty_strata(Tally& tally, std::span<const uint32_t> places) {
  std::vector<bool> sampled(tally.strata.size() + 1);
  for (const uint32_t place : places) sampled[place] = true;
  std::vector<uint32_t> kept;
  for (uint32_t place = 0; place < tally.strata.size(); ++place) {
    if (tally.strata[place].rows != 0 || sampled[place + 1]) kept.push_back(place);
  }
  tally.select(kept);
}

}  // namespace

Reservoir::Reservoir(SampleData columns, const Params& params)
    : data_(std::move(columns)),
      most_rows_(params.sample_rows),
      most_bytes_(params.sample_bytes),
      most_buckets_(std::max(most_rows_ / rows_per_bucket, least_buckets)),
      cubes_(most_bytes_ != 0 ? most_bytes_ : most_rows_ * least_bytes_per_row) {}

size_t Reservoir::memory() const {
  size_t bytes = data_.memory() + cubes_.memory();
  for (const TallyCounter& counter : counters_) bytes += counter.memory();
  return bytes;
}

void Reservoir::open_tallies() {
  if (!counters_.empty()) return;
  for (KeyColumn& column : data_.keys) counters_.emplace_back(std::exchange(column.tally, {}));
  for (FilterColumn& column : data_.filters) counters_.emplace_back(std::exchange(column.tally, {}));
}

void Reservoir::close_tallies() {
  for (size_t c = 0; c < counters_.size(); ++c)
    (c < data_.keys.size() ? data_.keys[c].tally : data_.filters[c - data_.keys.size()].tally) = counters_[c].finish();
  counters_.clear();
}

void Reservoir::start_tallies() {
  for (KeyColumn& column : data_.keys) {
    column.tally = tally_keys(column.hashes, data_.counts, most_rows_ / rows_per_tallied_key);
    for (size_t row = 0; row < data_.size(); ++row)
      column.rows = checked_add(column.rows, column.hashes[row] == null_hash ? 0 : data_.counts[row]);
  }
  const size_t most_cells = most_rows_ / rows_per_tallied_cell;
  const std::vector<uint32_t> order = frequent_first(data_.counts, most_cells / 2);
  for (FilterColumn& column : data_.filters) {
    column.size_scale = unbounded;
    TallyCounter counter({.unlisted = 0});
    for (size_t row = 0; row < data_.size() && counter.size() <= most_cells; ++row)
      counter.add_cell(column.values, row, data_.counts[row]);
    if (counter.size() <= most_cells) {
      column.tally = counter.finish();
      continue;
    }
    column.histogram.emplace();
    for (const uint32_t row : order) {
      column.histogram->add(column.values, row, data_.counts[row], most_buckets_);
      if (column.histogram->frequent().rows().size() > most_cells) column.histogram->frequent().close();
    }
  }
  data_.uniform_threshold = all_draws - 1;
  cubes_.start(data_);
  bound_tallies();
}

void Reservoir::bound_tallies() {
  for (KeyColumn& column : data_.keys) {
    mark_heavy_keys(column, most_rows_);
    if (column.tally.complete() && column.tally.strata.size() <= most_rows_ / rows_per_tallied_key) continue;
    column.tally.keep_frequent(watched_keys, 2);
    column.tally.unlisted = std::max<int64_t>(column.tally.unlisted, 1);
  }
  for (FilterColumn& column : data_.filters) {
    if (!column.tally.complete() || column.tally.strata.size() > most_rows_ / rows_per_tallied_cell)
      give_up_tally(column);
  }
}

void Reservoir::give_up_tally(FilterColumn& column) const {
  if (column.tally.complete()) column.histogram = histogram_of(column, most_buckets_);
  column.tally = {};
  const auto bytes = static_cast<size_t>(watched_bytes_per_row * static_cast<double>(most_rows_));
  if (column.histogram) column.histogram->frequent().keep(bytes, least_watched_rows);
}

void Reservoir::finish_frequent_values() {
  std::vector<FrequentValues*> all;
  for (FilterColumn& column : data_.filters) {
    if (!column.histogram) continue;
    column.histogram->frequent().keep(SIZE_MAX, least_frequent_rows);
    if (!column.histogram->frequent().rows().empty()) all.push_back(&column.histogram->frequent());
  }
  const auto bytes = static_cast<size_t>(frequent_bytes_per_row * static_cast<double>(most_rows_));
  for (FrequentValues* each : all) each->keep(bytes / all.size(), least_frequent_rows);
}

template <typename Draw>
void Reservoir::add_rows(const RowBlock& rows, Draw draw) {
  const auto keys = rows.keys;
  const auto values = rows.values;
  const auto counts = rows.counts;
  cubes_.add(rows);
  std::vector<uint8_t> keep(counts.size());
  for (size_t row = 0; row < counts.size(); ++row) keep[row] = draw(row) < data_.uniform_threshold;
  if (!data_.whole()) open_tallies();
  bool crowded = false;
  for (size_t c = 0; c < keys.size() && !data_.whole(); ++c) {
    KeyColumn& column = data_.keys[c];
    for (size_t row = 0; row < counts.size(); ++row) {
      if (keys[c][row] == null_hash) continue;
      column.rows = checked_add(column.rows, counts[row]);
      const Stratum* stratum = counters_[c].add_key(keys[c][row], counts[row]);
      keep[row] |= column.covers(keys[c][row], stratum) || (stratum != nullptr && draw(row) < stratum->draw_threshold);
    }
    crowded |= counters_[c].size() >
               (counters_[c].complete() ? most_rows_ / rows_per_tallied_key : 4 * watched_keys + most_heavy_keys);
  }
  for (size_t c = 0; c < values.size() && !data_.whole(); ++c) {
    TallyCounter& counter = counters_[keys.size() + c];
    for (size_t row = 0; row < counts.size() && counter.complete(); ++row)
      keep[row] |= draw(row) < counter.add_cell(*values[c], rows.origins[row], counts[row])->draw_threshold;
    crowded |= counter.size() > most_rows_ / rows_per_tallied_cell;
    for (size_t row = 0; row < counts.size() && data_.filters[c].size_scale > 0; ++row)
      keep[row] |= draw(row) < data_.filters[c].size_threshold(*values[c], rows.origins[row]);
    std::optional<Histogram>& histogram = data_.filters[c].histogram;
    for (size_t row = 0; row < counts.size() && histogram; ++row)
      histogram->add(*values[c], rows.origins[row], counts[row], most_buckets_);
  }
  std::vector<uint32_t> kept;
  for (uint32_t row = 0; row < counts.size(); ++row) {
    if (keep[row] != 0) kept.push_back(row);
  }
  append_selected(data_.draws, kept, draw);
  append_selected(data_.counts, kept, [&](size_t row) { return counts[row]; });
  for (size_t c = 0; c < keys.size(); ++c)
    append_selected(data_.keys[c].hashes, kept, [&](size_t row) { return keys[c][row]; });
  for (size_t c = 0; c < values.size(); ++c) {
    for (const uint32_t row : kept) data_.filters[c].values.add_from(*values[c], rows.origins[row]);
  }
  if (!crowded) return;
  close_tallies();
  bound_tallies();
}

void Reservoir::add(const Rows& rows) {
  const size_t keys = data_.keys.size();
  add_rows(
      {data_, std::span(rows.hashes).first(keys), std::span(rows.values).subspan(keys), rows.weights, rows.origins},
      [&](size_t row) { return static_cast<uint32_t>(rows.contents[row] >> 32); });
  make_room();
}

void Reservoir::absorb_thinned(const SampleData& other) {
  close_tallies();
  data_.whole() ? cubes_.start(other.cubes.get(), data_) : cubes_.add(other.cubes.get());
  const auto add_tally = [&](Tally& ours, const Tally& theirs) {
    ours = data_.whole() ? theirs : add_tallies(ours, data_.uniform_threshold, theirs, other.uniform_threshold);
  };
  for (KeyColumn& column : data_.keys) {
    const KeyColumn& theirs = *other.key(column.name);
    add_tally(column.tally, theirs.tally);
    column.threshold = std::min(column.threshold, theirs.threshold);
    column.rows = checked_add(column.rows, theirs.rows);
    column.hashes.insert(column.hashes.end(), theirs.hashes.begin(), theirs.hashes.end());
  }
  for (FilterColumn& column : data_.filters) {
    const FilterColumn& theirs = *other.filter_column(column.name);
    column.size_scale = data_.whole() ? theirs.size_scale : std::min(column.size_scale, theirs.size_scale);
    if (data_.whole()) {
      column.histogram = theirs.histogram;
    } else if (!column.tally.complete() || !theirs.tally.complete()) {
      const std::optional<Histogram> added = histogram_of(theirs, most_buckets_);
      column.histogram = added ? histogram_of(column, most_buckets_) : std::nullopt;
      if (added && column.histogram) column.histogram->add(*added, most_buckets_);
    }
    add_tally(column.tally, theirs.tally);
    for (size_t row = 0; row < other.size(); ++row) column.values.add_from(theirs.values, row);
  }
  data_.uniform_threshold = std::min(data_.uniform_threshold, other.uniform_threshold);
  data_.draws.insert(data_.draws.end(), other.draws.begin(), other.draws.end());
  data_.counts.insert(data_.counts.end(), other.counts.begin(), other.counts.end());
  bound_tallies();
}

void Reservoir::absorb(const SampleData& other) {
  if (other.whole()) {
    std::vector<std::span<const uint64_t>> keys;
    std::vector<const Values*> values;
    for (const KeyColumn& column : data_.keys) keys.emplace_back(other.key(column.name)->hashes);
    for (const FilterColumn& column : data_.filters) values.push_back(other.filter(column.name));
    std::vector<uint32_t> origins(other.size());
    std::iota(origins.begin(), origins.end(), 0);
    add_rows({data_, keys, values, other.counts, origins}, [&](size_t row) { return other.draws[row]; });
  } else {
    absorb_thinned(other);
  }
  make_room();
}

void Reservoir::make_room() {
  if (static_cast<double>(data_.size()) <= fullest * static_cast<double>(most_rows_)) return;
  const auto rows = static_cast<size_t>(emptiest * static_cast<double>(most_rows_));
  close_tallies();
  settle_rows(data_);
  if (data_.whole() && data_.size() <= rows) return;
  data_.whole() ? start_tallies() : bound_tallies();
  thin(data_, rows);
}

void Reservoir::finish_tallies() {
  const size_t frequent_keys = most_rows_ / rows_per_frequent_key + 1;
  const auto give_up = [&](Tally& tally) {
    for (FilterColumn& column : data_.filters) {
      if (&column.tally == &tally) give_up_tally(column);
    }
    tally.keep_frequent(frequent_keys, least_frequent_rows);
    tally.unlisted = std::max<int64_t>(tally.unlisted, 1);
  };
  const bool settled = is_settled(data_);
  std::vector<std::pair<size_t, Tally*>> complete;
  size_t bytes = 0;
  const auto finish = [&](Tally& tally, const auto& column) {
    if (!tally.complete()) return give_up(tally);
    if (settled) drop_empty_strata(tally, tally.places_of(column));
    Tally counts = tally;  // Few of the strata will keep their own thresholds.
    for (Stratum& stratum : counts.strata) stratum.draw_threshold = 0;
    bytes += complete.emplace_back(encoded_size(counts), &tally).first;
  };
  for (KeyColumn& column : data_.keys) finish(column.tally, column.hashes);
  for (FilterColumn& column : data_.filters) finish(column.tally, column.values);
  std::ranges::stable_sort(complete, std::greater<>(), [](const auto& each) { return each.first; });
  for (const auto& [size, tally] : complete) {
    if (most_bytes_ == 0 || static_cast<double>(bytes) <= tallies_share * static_cast<double>(most_bytes_)) break;
    give_up(*tally);
    bytes -= size;
  }
}

size_t Reservoir::tally_bytes() const {
  size_t bytes = 0;
  for (const KeyColumn& column : data_.keys) bytes += encoded_size(column.tally);
  for (const FilterColumn& column : data_.filters) bytes += encoded_size(column.tally);
  return bytes;
}

void Reservoir::finish_cubes() {
  const auto bytes = static_cast<double>(most_bytes_);
  const double room =
      (1 - least_rows_share) * bytes - std::min(static_cast<double>(tally_bytes()), tallies_share * bytes);
  data_.cubes = cubes_.finish(most_bytes_ == 0 ? SIZE_MAX : static_cast<size_t>(room), is_settled(data_));
}

void Reservoir::fit_bytes() {
  const auto cubes = static_cast<double>(data_.cubes ? encoded_size(*data_.cubes) : 0);
  for (size_t bytes = size_bound(data_); bytes > most_bytes_; bytes = size_bound(data_)) {
    const auto tallies = static_cast<double>(tally_bytes());
    // The strata's thresholds go as the rows do, so the tallies may take less than now.
    const double room = byte_margin * static_cast<double>(most_bytes_) - cubes -
                        std::min(tallies, tallies_share * static_cast<double>(most_bytes_));
    const double rows = static_cast<double>(data_.size()) * room / (static_cast<double>(bytes) - tallies - cubes);
    const size_t before = data_.size();
    thin(data_, std::max<size_t>(static_cast<size_t>(rows), limits::min_sample_rows));
    if (data_.size() == before) return;
  }
}

bool Reservoir::fits_whole() const {
  if (data_.size() > most_rows_ || most_bytes_ == 0) return data_.size() <= most_rows_;
  const size_t bound = size_bound(data_);
  return bound <= most_bytes_ || (bound <= most_bytes_ + most_bytes_ / 8 && encoded_size(data_) <= most_bytes_);
}

// Fewer rows repeat fewer values, and so each takes no less than now.
size_t Reservoir::most_rows_in(size_t bytes) const {
  const size_t tallies = tally_bytes();
  const double row_bytes = static_cast<double>(rough_size(data_) - tallies) / static_cast<double>(data_.size() + 1);
  return std::max<size_t>(static_cast<size_t>(static_cast<double>(bytes) / row_bytes), limits::min_sample_rows);
}

SampleData Reservoir::take_sample(size_t bytes) {
  close_tallies();
  settle_rows(data_);
  if (data_.whole() && fits_whole()) return std::move(data_);
  data_.whole() ? start_tallies() : bound_tallies();
  finish_tallies();
  finish_frequent_values();
  thin(data_, most_bytes_ == 0 ? most_rows_ : std::min(most_rows_, most_rows_in(bytes != 0 ? bytes : most_bytes_)));
  if (bytes != 0) most_bytes_ = std::max<size_t>(bytes, std::min(most_bytes_, 2 * tally_bytes()));
  finish_cubes();
  if (most_bytes_ != 0) fit_bytes();
  return std::move(data_);
}

}  // namespace synopsis::core
