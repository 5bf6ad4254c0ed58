// Each route ranks the rows that it holds. A row's priority on a route is the size that the sample would have to have
// for the route's share to reach the row. One cut over the rows' lowest priorities then sets all thresholds.

#include "engine/families/sample/thinning.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {
namespace {

/// The draws' share, and the most that all key columns share. With half, no count is noisier than 1.41 times that of a
/// uniform sample, and no join on a key noisier than 1.41 times that of a sample by keys.
constexpr double uniform_share = 0.5;
constexpr double keys_share = 0.5;
/// Up to so many rows a key, a column may take all of that share. Beyond, its part falls with the root of its rows a
/// key, as the optimal allocation between two kinds of units does with their cost.
constexpr double cheap_key_rows = 8;
/// A column whose share would buy fewer keys than this keeps none by hash.
constexpr double fewest_keys = 16;
/// What the strata of one column may claim, over the root of the number of such columns. Common values get their rows
/// from the draws anyway, and rare ones have few, so they take about a third of this.
constexpr double strata_share = 0.25;
/// The same for the sizes of one column's numbers. Only those over about three times the mean get more than the draws
/// give them, so a column without a tail takes none of this.
constexpr double sizes_share = 0.15;
/// The routes overlap, so the cut may lie somewhat above the budget, but not this far.
constexpr double highest_cut = 4;
/// A stratum needs two rows to show its variance.
constexpr double fewest_stratum_rows = 2;
constexpr auto all_hashes = static_cast<double>(whole_threshold);

/// The rows a key are measured on about so many rows.
constexpr double measured_rows = 16384;

/// Orders rows whose draws are equal.
int compare_content(const SampleData& data, size_t a, size_t b) {
  for (const KeyColumn& column : data.keys) {
    if (column.hashes[a] != column.hashes[b]) return column.hashes[a] < column.hashes[b] ? -1 : 1;
  }
  for (const FilterColumn& column : data.filters) {
    if (const int order = column.values.compare(a, column.values, b); order != 0) return order;
  }
  return 0;
}

uint64_t lowered(uint64_t threshold, double to) {
  return to >= static_cast<double>(threshold) ? threshold : std::max<uint64_t>(static_cast<uint64_t>(to), 1);
}

/// Of numbers that are not negative. Their leading bits narrow the search to about a tenth of them.
double nth_smallest(std::vector<double> numbers, size_t n) {
  constexpr unsigned leading_bits = 14;
  const auto lead = [](double number) { return std::bit_cast<uint64_t>(number) << 1 >> (64 - leading_bits); };
  std::vector<uint32_t> counts(size_t{1} << leading_bits);
  for (const double number : numbers) ++counts[lead(number)];
  size_t wanted = 0;
  for (; counts[wanted] <= n; ++wanted) n -= counts[wanted];
  size_t found = 0;
  for (const double number : numbers) {
    numbers[found] = number;
    found += lead(number) == wanted ? 1 : 0;
  }
  numbers.resize(found);
  std::ranges::nth_element(numbers, numbers.begin() + static_cast<ptrdiff_t>(n));
  return numbers[n];
}

class Thinning {
 public:
  Thinning(SampleData& data, size_t budget)
      : data_(data), budget_(budget), strata_(data), priorities_(data.size(), unbounded), covered_(data.keys.size()) {
    for (KeyColumn& column : data.keys) tallies_.push_back(&column.tally);
    for (FilterColumn& column : data.filters) tallies_.push_back(&column.tally);
    const auto stratified = std::ranges::count_if(tallies_, [](const Tally* tally) { return !tally->strata.empty(); });
    strata_share_ = strata_share / std::sqrt(std::max<double>(static_cast<double>(stratified), 1));
  }

  void run() {
    rank_by_draws();
    rank_by_keys();
    for (size_t c = 0; c < tallies_.size(); ++c) rank_in_strata(c);
    if (data_.size() > budget_) {
      rank_by_sizes();
      if (const double cut = nth_smallest(std::move(priorities_), budget_); cut != unbounded)
        lower_thresholds(cut * (1 - 1e-12));
    }
    keep_selected();
  }

 private:
  /// Which rows a route holds is a coin toss, so the loops over all rows have no branches.
  void find_covered(size_t c) {
    const KeyColumn& column = data_.keys[c];
    const std::vector<uint8_t> light = lightness(c);
    const uint64_t* const hashes = column.hashes.data();
    const uint32_t* const places = strata_.places[c].data();
    const uint64_t keys_below = column.threshold - 1;
    covered_[c].resize(data_.size());
    uint8_t* const out = covered_[c].data();
    for (size_t row = 0, rows = data_.size(); row < rows; ++row)
      out[row] = static_cast<uint8_t>(hashes[row] - 1 < keys_below) & light[places[row]];
  }

  /// By place in a key column's tally: 1 unless the key is heavy.
  std::vector<uint8_t> lightness(size_t c) const {
    std::vector<uint8_t> light = {1};
    for (const Stratum& stratum : data_.keys[c].tally.strata) light.push_back(stratum.heavy ? 0 : 1);
    return light;
  }

  void rank_by_draws() {
    drawn_ = std::ranges::lower_bound(data_.draws, data_.uniform_threshold) - data_.draws.begin();
    entries_ = static_cast<double>(drawn_ + 1) / draw_chance(data_.uniform_threshold);
    per_draw_ = entries_ / uniform_share / all_draws;
    for (size_t row = 0; row < drawn_; ++row) priorities_[row] = data_.draws[row] * per_draw_;
  }

  /// The rows of the key that a random row has, among keys that the hash may select.
  double rows_per_key(size_t c) const {
    const KeyColumn& column = data_.keys[c];
    double rows = 0;
    double squares = 0;
    const auto add = [&](double key_rows) {
      rows += key_rows;
      squares += key_rows * key_rows;
    };
    if (column.tally.complete()) {
      // Equal rows are one entry, and only entries cost.
      const double entries_per_row = std::min(1.0, keyed_entries(c, true) / std::abs(static_cast<double>(column.rows)));
      for (const Stratum& stratum : column.tally.strata)
        add(stratum.heavy ? 0 : std::abs(static_cast<double>(stratum.rows)) * entries_per_row);
    } else {
      // A few frequent keys would decide the mean, though most of the route's rows are those of others.
      const uint64_t bound = lowered(column.threshold, measured_rows / entries_ * all_hashes);
      std::vector<uint64_t> keys(data_.size() + 1);
      size_t found = 0;
      for (size_t row = 0; row < data_.size(); ++row) {
        keys[found] = column.hashes[row];
        found += static_cast<size_t>(column.hashes[row] < bound) & covered_[c][row];
      }
      keys.resize(found);
      return found == 0 ? 1 : static_cast<double>(found) / static_cast<double>(count_distinct(std::move(keys)));
    }
    return rows == 0 ? 1 : std::max(squares / rows, 1.0);
  }

  /// The partition's entries that have a key in the column.
  double keyed_entries(size_t c, bool with_heavy) const {
    const std::vector<uint8_t> light = lightness(c);
    size_t keyed = 1;
    for (size_t row = 0; row < drawn_; ++row)
      keyed += static_cast<size_t>(data_.keys[c].hashes[row] != null_hash) &
               (with_heavy ? 1 : light[strata_.places[c][row]]);
    return static_cast<double>(keyed) / draw_chance(data_.uniform_threshold);
  }

  void rank_by_keys() {
    std::vector<double> shares;
    double claimed = 0;
    for (size_t c = 0; c < data_.keys.size(); ++c) {
      find_covered(c);
      const double key_rows = rows_per_key(c);
      const double claim = std::min(1.0, std::sqrt(cheap_key_rows / key_rows));
      if (data_.keys[c].tally.complete() && claim * keys_share * static_cast<double>(budget_) < fewest_keys * key_rows)
        data_.keys[c].threshold = no_keys;
      claimed += shares.emplace_back(data_.keys[c].threshold == no_keys ? 0 : claim);
    }
    for (size_t c = 0; c < data_.keys.size(); ++c) {
      const double share = keys_share * shares[c] / std::max(claimed, 1.0);
      per_hash_.push_back(share == 0 ? 0 : keyed_entries(c, false) / share / all_hashes);
      constexpr std::array<double, 2> penalties = {unbounded, 0};
      for (size_t row = 0; row < data_.size() && share > 0; ++row) {
        const auto hash = static_cast<double>(static_cast<int64_t>(data_.keys[c].hashes[row]));
        priorities_[row] = std::min(priorities_[row], hash * per_hash_[c] + penalties[covered_[c][row]]);
      }
    }
  }

  /// Visits the rows that each stratum of a column holds, with their priorities.
  template <typename Visit>
  void visit_strata(size_t c, Visit visit) const {
    std::vector<Stratum>& strata = tallies_[c]->strata;
    std::vector<double> ranks(strata.size());
    for (size_t row = 0; row < data_.size() && !strata.empty(); ++row) {
      const uint32_t place = strata_.places[c][row];
      if (place == 0 || data_.draws[row] >= strata[place - 1].draw_threshold) continue;
      visit(row, strata[place - 1], priority_in_stratum(c, place - 1, ++ranks[place - 1]));
    }
  }

  double priority_in_stratum(size_t c, size_t stratum, double rank) const {
    const auto strata = static_cast<double>(tallies_[c]->strata.size());
    return std::max(rank, fewest_stratum_rows) * strata / strata_share_ / importances_[c][stratum];
  }

  /// Equal rows are one entry, kept or lost together. A stratum whose entries stand for more rows than others gets as
  /// many times more of them, as sampling in proportion to size would give it.
  std::vector<double> importances_in(size_t c) const {
    std::vector<double> rows(tallies_[c]->strata.size() + 1);
    std::vector<double> entries(rows.size());
    for (size_t row = 0; row < data_.size() && rows.size() > 1; ++row) {
      rows[strata_.places[c][row]] += std::abs(static_cast<double>(data_.counts[row]));
      entries[strata_.places[c][row]] += 1;
    }
    const double usual = std::reduce(rows.begin(), rows.end()) / static_cast<double>(data_.size());
    std::vector<double> importances;
    for (size_t place = 1; place < rows.size(); ++place)
      importances.push_back(entries[place] == 0 ? 1 : std::max(rows[place] / entries[place] / usual, 1.0));
    return importances;
  }

  void rank_in_strata(size_t c) {
    importances_.push_back(importances_in(c));
    for (Stratum& stratum : tallies_[c]->strata)
      stratum.draw_threshold = std::max(stratum.draw_threshold, data_.uniform_threshold);
    visit_strata(
        c, [&](size_t row, Stratum&, double priority) { priorities_[row] = std::min(priorities_[row], priority); });
  }

  /// The least scales that keep a column's rows, with the rows, as in the priority sampling of Duffield et al. (2007).
  using Scales = std::vector<std::pair<double, uint32_t>>;

  Scales scales_of(FilterColumn& column) const {
    Scales scales;
    bool numbers = false;
    bool others = false;
    for (uint32_t row = 0; row < data_.size() && column.size_scale > 0; ++row) {
      const double size = size_of(column.values, row);
      (size > 0 || plain_number(column.values, row) ? numbers : others) |= column.values.tag(row) != Tag::null;
      const double scale = size > 0 ? (data_.draws[row] + 1.0) / size : unbounded;
      if (scale <= column.size_scale && scale != unbounded) scales.emplace_back(scale, row);
    }
    if (others && !numbers) column.size_scale = 0;
    return scales;
  }

  void rank_by_sizes() {
    for (FilterColumn& column : data_.filters) scales_.push_back(scales_of(column));
    const auto sized = std::ranges::count_if(scales_, [](const Scales& scales) { return !scales.empty(); });
    sizes_share_ = sizes_share / std::sqrt(std::max<double>(static_cast<double>(sized), 1));
    for (Scales& scales : scales_) {
      const auto ranked =
          std::min(scales.size(), static_cast<size_t>(highest_cut * sizes_share_ * static_cast<double>(budget_)) + 3);
      std::ranges::nth_element(scales, scales.begin() + static_cast<ptrdiff_t>(ranked));
      std::sort(scales.begin(), scales.begin() + static_cast<ptrdiff_t>(ranked));
      scales.resize(std::min(scales.size(), ranked + 1));
      for (size_t rank = 0; rank < ranked; ++rank)
        priorities_[scales[rank].second] = std::min(priorities_[scales[rank].second], priority_by_size(rank));
    }
  }

  double priority_by_size(size_t rank) const {
    return std::max(static_cast<double>(rank + 1), fewest_stratum_rows) / sizes_share_;
  }

  void lower_size_scales(double cut) {
    for (size_t c = 0; c < scales_.size(); ++c) {
      size_t kept = 0;
      while (kept < scales_[c].size() && priority_by_size(kept) < cut) ++kept;
      if (kept == scales_[c].size() && cut < highest_cut * static_cast<double>(budget_)) continue;
      kept = std::min(kept, std::max<size_t>(scales_[c].size(), 1) - 1);
      data_.filters[c].size_scale = kept == 0 ? 0 : scales_[c][kept].first * (1 - 1e-12);
    }
  }

  void lower_thresholds(double cut) {
    lower_size_scales(cut);
    data_.uniform_threshold = lowered(data_.uniform_threshold, cut / per_draw_);
    for (size_t c = 0; c < data_.keys.size(); ++c) {
      if (per_hash_[c] > 0) data_.keys[c].threshold = lowered(data_.keys[c].threshold, cut / per_hash_[c]);
    }
    for (size_t c = 0; c < tallies_.size(); ++c) {
      for (size_t stratum = 0; stratum < tallies_[c]->strata.size(); ++stratum) {
        if (priority_in_stratum(c, stratum, 1) >= cut) tallies_[c]->strata[stratum].draw_threshold = 0;
      }
      visit_strata(c, [&](size_t row, Stratum& stratum, double priority) {
        if (priority >= cut) stratum.draw_threshold = data_.draws[row];
      });
    }
  }

  void keep_selected() {
    std::vector<uint8_t> keep(data_.size());
    for (size_t c = 0; c < tallies_.size(); ++c) {
      for (Stratum& stratum : tallies_[c]->strata) {
        if (stratum.draw_threshold <= data_.uniform_threshold) stratum.draw_threshold = 0;
      }
      visit_strata(c, [&](size_t row, Stratum&, double) { keep[row] = 1; });
      if (c >= data_.keys.size()) continue;
      find_covered(c);
      std::ranges::transform(keep, covered_[c], keep.begin(), std::bit_or<>());
    }
    for (const FilterColumn& column : data_.filters) {
      for (size_t row = 0; row < data_.size() && column.size_scale > 0; ++row)
        keep[row] |= data_.draws[row] < column.size_threshold(column.values, row);
    }
    std::vector<uint32_t> kept(data_.size() + 1);
    size_t count = 0;
    for (uint32_t row = 0; row < data_.size(); ++row) {
      kept[count] = row;
      count += keep[row] | static_cast<size_t>(data_.draws[row] < data_.uniform_threshold);
    }
    kept.resize(count);
    if (kept.size() < data_.size()) data_.select_rows(kept);
  }

  SampleData& data_;
  size_t budget_;
  RowStrata strata_;
  std::vector<Tally*> tallies_;  ///< In the order of `strata_.places`.
  std::vector<double> priorities_;
  std::vector<std::vector<uint8_t>> covered_;     ///< For each key column and row: whether the hash keeps it.
  std::vector<std::vector<double>> importances_;  ///< For each of those, and each stratum.
  double strata_share_ = 0;
  std::vector<Scales> scales_;  ///< For each filter column, ascending.
  double sizes_share_ = 0;
  size_t drawn_ = 0;    ///< The rows under the uniform threshold, which come first.
  double entries_ = 0;  ///< Of the partition.
  /// Priorities, for each unit of a draw and of each column's hashes.
  double per_draw_ = 0;
  std::vector<double> per_hash_;
};

}  // namespace

void settle_rows(SampleData& data) {
  std::vector<uint64_t> order(data.size());
  for (size_t row = 0; row < order.size(); ++row) order[row] = uint64_t{data.draws[row]} << 32 | row;
  sort_by_hash(
      order, [](uint64_t entry) { return entry >> 32; },
      [&](uint64_t a, uint64_t b) {
        return a >> 32 != b >> 32 ? a < b : compare_content(data, a & UINT32_MAX, b & UINT32_MAX) < 0;
      });
  std::vector<uint32_t> kept;
  kept.reserve(order.size());
  for (size_t i = 0; i < order.size(); ++i) {
    const auto row = static_cast<uint32_t>(order[i]);
    if (i > 0 && order[i] >> 32 == order[i - 1] >> 32 && compare_content(data, kept.back(), row) == 0) {
      data.counts[kept.back()] = checked_add(data.counts[kept.back()], data.counts[row]);
    } else {
      kept.push_back(row);
    }
  }
  std::erase_if(kept, [&](uint32_t row) { return data.counts[row] == 0; });
  data.select_rows(kept);
}

void thin(SampleData& data, size_t budget) { Thinning(data, budget).run(); }

}  // namespace synopsis::core
