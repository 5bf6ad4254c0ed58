#include "engine/families/sample/thinning.h"

#include <algorithm>
#include <cmath>

#include "engine/base/fail.h"
#include "engine/base/hash_sort.h"
#include "engine/stats/estimate.h"

namespace synopsis::core {
namespace {

/// The most of the budget that hot keys may take.
constexpr double hot_share = 0.35;
/// The uniform route's rate, relative to that of a key column without NULLs.
constexpr double uniform_rate = 0.12;

void keep_rows(SampleData& data, std::span<const uint32_t> rows) {
  const auto gather = [&](auto& column) {
    std::remove_reference_t<decltype(column)> kept;
    append_selected(kept, rows, [&](size_t row) { return column[row]; });
    column = std::move(kept);
  };
  gather(data.draws);
  gather(data.counts);
  for (KeyColumn& column : data.keys) gather(column.hashes);
  for (FilterColumn& column : data.filters) {
    Values kept;
    for (const uint32_t row : rows) kept.add_from(column.values, row);
    column.values = std::move(kept);
  }
}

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

/// For each key column, each row's hot key or null.
using HotRows = std::vector<std::vector<HotKey*>>;

HotRows find_hot_rows(SampleData& data, const HotIndex& index) {
  HotRows hot(data.keys.size(), std::vector<HotKey*>(data.size()));
  for (size_t c = 0; c < data.keys.size(); ++c) {
    for (size_t row = 0; row < data.size() && !data.keys[c].hot.empty(); ++row) {
      const uint32_t* found = index[c].find(data.keys[c].hashes[row]);
      if (found != nullptr) hot[c][row] = &data.keys[c].hot[*found];
    }
  }
  return hot;
}

void keep_selected(SampleData& data, const HotRows& hot) {
  std::vector<uint32_t> kept(data.size() + 1);
  size_t count = 0;
  for (uint32_t row = 0; row < data.size(); ++row) {
    bool keep = data.draws[row] < data.uniform_threshold;
    for (size_t c = 0; c < data.keys.size(); ++c) {
      const uint64_t key = data.keys[c].hashes[row];
      keep |= selects(data.keys[c], key, hot[c][row], data.draws[row]) && key != null_hash;
    }
    kept[count] = row;
    count += keep ? 1 : 0;
  }
  keep_rows(data, std::span(kept).first(count));
}

/// How much each hot key of a column matters to joins: the more rows it has here or elsewhere, the more.
std::vector<double> importance(const KeyColumn& column, const HashMap<uint64_t>& advised) {
  HashMap<uint64_t> frequent;
  for (const FrequentKey& key : column.frequent) {
    if (key.key != null_hash) frequent[key.key] = key.rows;
  }
  std::vector<double> weights;
  for (const HotKey& hot : column.hot) {
    const uint64_t* elsewhere = advised.find(hot.key);
    const uint64_t* estimated = frequent.find(hot.key);
    const auto here = static_cast<double>(hot.counted ? std::abs(hot.rows) : estimated == nullptr ? 1 : *estimated);
    const double most = std::max({here, elsewhere == nullptr ? 0 : static_cast<double>(*elsewhere), 1.0});
    weights.push_back(std::pow(most * std::max(here, 1.0), 0.3));
  }
  return weights;
}

/// Gives each hot key the rows with its lowest draws: two each first, and then in proportion to its importance.
void thin_hot_keys(SampleData& data, const HotRows& hot, std::span<const FrequentKey> advice, size_t quota) {
  struct Claim {
    double priority;
    HotKey* key;
    uint32_t draw;
    bool first;
  };
  HashMap<uint64_t> advised(advice.size());
  for (const FrequentKey& key : advice) advised[key.key] = key.rows;
  std::vector<Claim> claims;
  for (size_t c = 0; c < data.keys.size(); ++c) {
    const std::vector<double> weights = importance(data.keys[c], advised);
    std::vector<uint64_t> order;  // A draw, and then its key's index.
    for (size_t row = 0; row < data.size(); ++row) {
      const HotKey* key = hot[c][row];
      if (key != nullptr && data.draws[row] < key->draw_threshold)
        order.push_back(uint64_t{data.draws[row]} << 32 | (key - data.keys[c].hot.data()));
    }
    sort_by_hash(order, std::identity());
    std::vector<uint32_t> ranks(weights.size());
    for (const uint64_t entry : order) {
      const size_t index = entry & UINT32_MAX;
      const uint32_t rank = ranks[index]++;
      claims.push_back({rank < 2 ? -weights[index] : rank / weights[index], &data.keys[c].hot[index],
                        static_cast<uint32_t>(entry >> 32), rank == 0});
    }
  }
  if (claims.size() <= quota) return;
  std::nth_element(claims.begin(), claims.begin() + quota, claims.end(),
                   [](const Claim& a, const Claim& b) { return a.priority < b.priority; });
  const double cut = claims[quota].priority;
  for (const Claim& claim : claims) {
    // A threshold at a key's first row would select nothing and still count as a chance.
    if (claim.priority >= cut)
      claim.key->draw_threshold = std::min<uint64_t>(claim.key->draw_threshold, claim.first ? 0 : claim.draw);
  }
}

/// Narrows the search by a sample first, since a plain selection mispredicts a branch for most values.
double nth_smallest(std::vector<double>& values, size_t rank) {
  constexpr size_t step = 32;
  std::vector<double> sample;
  for (size_t i = 0; i < values.size(); i += step) sample.push_back(values[i]);
  std::sort(sample.begin(), sample.end());
  const auto margin = static_cast<size_t>(2 * std::sqrt(sample.size()));
  const double low = sample[rank / step - std::min(rank / step, margin)];
  const double high = sample[std::min(rank / step + margin, sample.size() - 1)];
  std::vector<double> near(values.size() + 1);
  size_t below = 0;
  size_t count = 0;
  for (const double value : values) {
    near[count] = value;
    below += static_cast<size_t>(value < low);
    count += static_cast<size_t>(value >= low) & static_cast<size_t>(value <= high);
  }
  if (rank >= below && rank < below + count) {
    values.assign(near.begin(), near.begin() + count);
    rank -= below;
  }
  std::nth_element(values.begin(), values.begin() + rank, values.end());
  return values[rank];
}

uint64_t lowered(uint64_t threshold, double to) {
  return to >= static_cast<double>(threshold) ? threshold : std::max<uint64_t>(static_cast<uint64_t>(to), 1);
}

}  // namespace

HotIndex index_hot_keys(const SampleData& data) {
  HotIndex index;
  for (const KeyColumn& column : data.keys) {
    HashMap<uint32_t>& map = index.emplace_back(4 * column.hot.size());
    for (uint32_t i = 0; i < column.hot.size(); ++i) map[column.hot[i].key] = i;
  }
  return index;
}

bool many_repeats(const SampleData& data) {
  // Equal rows have equal draws, so the rows with small draws are a fair sample of the repeats.
  const uint64_t small = data.uniform_threshold / 16;
  HashMap<char> seen;
  size_t rows = 0;
  for (const uint32_t draw : data.draws) {
    if (draw >= small) continue;
    seen[uint64_t{draw} + 1] = 1;
    ++rows;
  }
  // A few rows with very many copies each would be missed by that, but then the sample's size is far off.
  const double expected = static_cast<double>(data.size()) / 16;
  return !data.whole() || static_cast<double>(seen.size()) < 0.95 * std::max(static_cast<double>(rows), expected);
}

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
  keep_rows(data, kept);
}

void keep_selected(SampleData& data, const HotIndex& index) { keep_selected(data, find_hot_rows(data, index)); }

void thin(SampleData& data, const HotIndex& index, std::span<const FrequentKey> advice, size_t budget) {
  const HotRows hot = find_hot_rows(data, index);
  thin_hot_keys(data, hot, advice, static_cast<size_t>(hot_share * static_cast<double>(budget)));

  // Rates in proportion to 1/sqrt(rows) minimise the sum of the columns' variances for a given number of rows.
  double most_rows = 1;
  for (const KeyColumn& column : data.keys) most_rows = std::max(most_rows, std::abs(static_cast<double>(column.rows)));
  const double uniform_scale = uniform_rate * all_draws;
  std::vector<double> scales;
  std::vector<double> priorities(data.size());
  for (size_t row = 0; row < data.size(); ++row) {
    priorities[row] = data.draws[row] < data.uniform_threshold ? data.draws[row] / uniform_scale : unbounded;
  }
  for (size_t c = 0; c < data.keys.size(); ++c) {
    const KeyColumn& column = data.keys[c];
    scales.push_back(std::sqrt(most_rows / std::max(1.0, std::abs(static_cast<double>(column.rows)))) * 0x1p63);
    const double inverse = 1 / scales[c];
    for (size_t row = 0; row < data.size(); ++row) {
      const uint64_t key = column.hashes[row];
      const HotKey* hot_key = hot[c][row];
      if (hot_key != nullptr && data.draws[row] < hot_key->draw_threshold) priorities[row] = -1;
      if (key == null_hash || key >= column.threshold || (hot_key != nullptr && hot_key->heavy)) continue;
      priorities[row] = std::min(priorities[row], static_cast<double>(static_cast<int64_t>(key)) * inverse);
    }
  }
  const double cut = nth_smallest(priorities, budget) * (1 - 1e-12);
  data.uniform_threshold = lowered(std::min(data.uniform_threshold, all_draws - 1), cut * uniform_scale);
  for (size_t c = 0; c < data.keys.size(); ++c)
    data.keys[c].threshold = lowered(data.keys[c].threshold, cut * scales[c]);
  keep_selected(data, hot);
}

}  // namespace synopsis::core
