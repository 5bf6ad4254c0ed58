#include "engine/families/sample/reservoir.h"

#include <algorithm>
#include <numeric>

#include "engine/base/fail.h"
#include "engine/families/sample/thinning.h"

namespace synopsis::core {
namespace {

/// The reservoir fills to this many budgets, and is then cut to `kept_budgets`.
constexpr size_t slack = 6;
constexpr size_t kept_budgets = 2;
constexpr size_t least_census = 8192;
constexpr size_t most_heavy_keys = 4096;

bool by_key(const HotKey& a, const HotKey& b) { return a.key < b.key; }

/// The draws under which a sample holds all rows of a key.
uint64_t draws_held(const SampleData& data, const KeyColumn& column, uint64_t key, const HotKey* hot) {
  if (key < column.threshold && (hot == nullptr || !hot->heavy)) return all_draws;
  return std::max(data.uniform_threshold, hot == nullptr ? 0 : hot->draw_threshold);
}

/// A key stays hot if it is hot on both sides, or if one side cannot hold it by hash.
std::vector<HotKey> merge_hot(const SampleData& a, const KeyColumn& left, const SampleData& b, const KeyColumn& right) {
  std::vector<HotKey> merged;
  auto i = left.hot.begin();
  auto j = right.hot.begin();
  while (i != left.hot.end() || j != right.hot.end()) {
    const uint64_t key =
        std::min(i == left.hot.end() ? UINT64_MAX : i->key, j == right.hot.end() ? UINT64_MAX : j->key);
    const HotKey* x = i != left.hot.end() && i->key == key ? &*i++ : nullptr;
    const HotKey* y = j != right.hot.end() && j->key == key ? &*j++ : nullptr;
    const bool both = x != nullptr && y != nullptr;
    const bool heavy = (x != nullptr && x->heavy) || (y != nullptr && y->heavy);
    if (!both && !heavy) continue;
    const bool counted = both && x->counted && y->counted;
    merged.push_back({key, std::min(draws_held(a, left, key, x), draws_held(b, right, key, y)),
                      counted ? checked_add(x->rows, y->rows) : 0, counted, heavy});
  }
  return merged;
}

/// Many merges could pile up heavy keys without end. One that is dropped must fall outside the hash route.
void bound_heavy_keys(KeyColumn& column) {
  size_t heavy = std::count_if(column.hot.begin(), column.hot.end(), [](const HotKey& hot) { return hot.heavy; });
  if (heavy <= most_heavy_keys) return;
  std::vector<HotKey> order = column.hot;
  std::sort(order.begin(), order.end(), [](const HotKey& a, const HotKey& b) { return mix(a.key) < mix(b.key); });
  column.hot.clear();
  for (const HotKey& hot : order) {
    const bool dropped = hot.heavy && !hot.counted && heavy > most_heavy_keys;
    if (!dropped) column.hot.push_back(hot);
    if (dropped) column.threshold = std::min(column.threshold, hot.key);
    heavy -= dropped ? 1 : 0;
  }
  std::sort(column.hot.begin(), column.hot.end(), by_key);
}

}  // namespace

Reservoir::Reservoir(SampleData columns, size_t budget, const BuildContext& context)
    : data_(std::move(columns)), budget_(budget), context_(context), absorbed_frequent_(data_.keys.size()) {}

void Reservoir::count_in_census(std::span<const std::span<const uint64_t>> keys, size_t row, uint32_t draw,
                                int64_t count) {
  if (count <= 0) return;
  const uint64_t second_draw = mix(draw) >> 32;
  const uint64_t priority = count == 1 ? second_draw : second_draw / count;
  if (priority >= census_threshold_) return;
  census_.push_back(priority);
  census_.push_back(count);
  for (const std::span<const uint64_t> column : keys) census_.push_back(column[row]);
}

void Reservoir::thin_census() {
  const size_t stride = data_.keys.size() + 2;
  while (census_.size() / stride > std::max(least_census, 4 * budget_)) {
    census_threshold_ /= 2;
    size_t kept = 0;
    for (size_t at = 0; at < census_.size(); at += stride) {
      if (census_[at] >= census_threshold_) continue;
      std::copy_n(census_.begin() + at, stride, census_.begin() + kept);
      kept += stride;
    }
    census_.resize(kept);
  }
}

template <typename Draw, typename Origin>
void Reservoir::add_rows(std::span<const std::span<const uint64_t>> keys, std::span<const Values* const> values,
                         std::span<const int64_t> counts, Draw draw, Origin origin) {
  std::vector<uint32_t> kept(data_.whole() ? counts.size() : 0);
  std::iota(kept.begin(), kept.end(), 0);
  for (size_t row = kept.size(); row < counts.size(); ++row) {
    const uint32_t row_draw = draw(row);
    bool keep = row_draw < data_.uniform_threshold;
    for (size_t c = 0; c < keys.size(); ++c) {
      const uint64_t key = keys[c][row];
      if (key == null_hash) continue;
      KeyColumn& column = data_.keys[c];
      column.rows = checked_add(column.rows, counts[row]);
      const uint32_t* index = hot_index_[c].find(key);
      HotKey* hot = index == nullptr ? nullptr : &column.hot[*index];
      if (hot != nullptr) hot->rows = checked_add(hot->rows, counts[row]);
      keep |= selects(column, key, hot, row_draw);
    }
    if (!keys.empty()) count_in_census(keys, row, row_draw, counts[row]);
    if (keep) kept.push_back(static_cast<uint32_t>(row));
  }
  append_selected(data_.draws, kept, draw);
  append_selected(data_.counts, kept, [&](size_t row) { return counts[row]; });
  for (size_t c = 0; c < keys.size(); ++c)
    append_selected(data_.keys[c].hashes, kept, [&](size_t row) { return keys[c][row]; });
  for (size_t c = 0; c < values.size(); ++c) {
    for (const uint32_t row : kept) data_.filters[c].values.add_from(*values[c], origin(row));
  }
  thin_census();
}

void Reservoir::add(const Rows& rows) {
  const size_t keys = data_.keys.size();
  add_rows(
      std::span(rows.hashes).first(keys), std::span(rows.values).subspan(keys), rows.weights,
      [&](size_t row) { return static_cast<uint32_t>(rows.contents[row] >> 32); },
      [&](size_t row) { return rows.origins[row]; });
  if (data_.size() > slack * budget_) shrink(kept_budgets * budget_);
}

void Reservoir::absorb(const SampleData& other) {
  std::vector<std::span<const uint64_t>> keys;
  std::vector<const Values*> values;
  for (const KeyColumn& column : data_.keys) keys.emplace_back(other.key(column.name)->hashes);
  for (const FilterColumn& column : data_.filters) values.push_back(other.filter(column.name));
  if (other.whole()) {
    add_rows(
        keys, values, other.counts, [&](size_t row) { return other.draws[row]; }, std::identity());
  } else {
    for (size_t c = 0; c < keys.size(); ++c) {
      KeyColumn& column = data_.keys[c];
      const KeyColumn& theirs = *other.key(column.name);
      column.hot = data_.whole() ? theirs.hot : merge_hot(data_, column, other, theirs);
      column.threshold = std::min(column.threshold, theirs.threshold);
      column.rows = checked_add(column.rows, theirs.rows);
      column.hashes.insert(column.hashes.end(), keys[c].begin(), keys[c].end());
      bound_heavy_keys(column);
      absorbed_frequent_[c].insert(absorbed_frequent_[c].end(), theirs.frequent.begin(), theirs.frequent.end());
    }
    data_.uniform_threshold = std::min(data_.uniform_threshold, other.uniform_threshold);
    data_.draws.insert(data_.draws.end(), other.draws.begin(), other.draws.end());
    data_.counts.insert(data_.counts.end(), other.counts.begin(), other.counts.end());
    for (size_t c = 0; c < values.size(); ++c) {
      for (size_t row = 0; row < other.size(); ++row) data_.filters[c].values.add_from(*values[c], row);
    }
    hot_index_ = index_hot_keys(data_);
    keep_selected(data_, hot_index_);
  }
  if (data_.size() > slack * budget_) shrink(kept_budgets * budget_);
}

void Reservoir::update_frequent() {
  const size_t stride = data_.keys.size() + 2;
  const uint64_t scale = all_draws / std::max<uint64_t>(census_threshold_, 1);
  for (size_t c = 0; c < data_.keys.size(); ++c) {
    std::vector<FrequentKey> keys;
    keys.reserve(data_.whole() ? data_.size() : census_.size() / stride);
    for (size_t row = 0; data_.whole() && row < data_.size(); ++row) {
      keys.push_back({data_.keys[c].hashes[row], static_cast<uint64_t>(std::max<int64_t>(data_.counts[row], 0))});
    }
    for (size_t at = 0; at < census_.size(); at += stride)
      keys.push_back({census_[at + 2 + c], std::max(census_[at + 1], scale)});
    keys = most_frequent(std::move(keys));
    // A key that the census met only a few times may just have been lucky.
    if (scale > 1) std::erase_if(keys, [&](const FrequentKey& key) { return key.rows < 4 * scale; });
    keys.insert(keys.end(), absorbed_frequent_[c].begin(), absorbed_frequent_[c].end());
    data_.keys[c].frequent = most_frequent(std::move(keys));
  }
}

void Reservoir::learn_hot_keys() {
  const bool whole = data_.whole();
  const size_t advised = whole ? std::min(context_.hot_keys.size(), budget_ / 4) : 0;
  const size_t own = std::min(hot_keys_per_column, budget_ / 16 / std::max<size_t>(data_.keys.size(), 1) + 1);
  const uint64_t heavy_rows = std::max<uint64_t>(2 * least_hot_rows, budget_ / 64);
  for (KeyColumn& column : data_.keys) {
    HashMap<uint32_t> index(2 * (column.hot.size() + advised + own));
    for (uint32_t i = 0; i < column.hot.size(); ++i) index[column.hot[i].key] = i;
    const size_t known = column.hot.size();
    const auto make_hot = [&](uint64_t key, bool heavy) {
      const uint32_t* found = index.find(key);
      HotKey* hot = found == nullptr ? nullptr : &column.hot[*found];
      // A key whose earlier rows are lost gains nothing from being hot, unless it would swamp the sample.
      if ((hot == nullptr && !whole && !heavy) || (hot == nullptr && known >= most_heavy_keys)) return;
      const uint64_t held = draws_held(data_, column, key, hot);
      if (hot == nullptr) {
        index[key] = static_cast<uint32_t>(column.hot.size());
        hot = &column.hot.emplace_back(HotKey{key, held, 0, held == all_draws});
      }
      if (heavy && !hot->heavy) *hot = {key, held, hot->rows, hot->counted, true};
    };
    for (size_t i = 0; i < advised; ++i) make_hot(context_.hot_keys[i].key, false);
    for (size_t i = 0; i < std::min(own, column.frequent.size()); ++i) {
      if (column.frequent[i].rows >= least_hot_rows)
        make_hot(column.frequent[i].key, column.frequent[i].rows >= heavy_rows);
    }
    for (size_t row = 0; row < data_.size() && (whole || column.hot.size() > known); ++row) {
      if (column.hashes[row] == null_hash) continue;
      if (whole) column.rows = checked_add(column.rows, data_.counts[row]);
      const uint32_t* found = index.find(column.hashes[row]);
      if (found != nullptr && *found >= known)
        column.hot[*found].rows = checked_add(column.hot[*found].rows, data_.counts[row]);
    }
    std::sort(column.hot.begin(), column.hot.end(), by_key);
  }
  hot_index_ = index_hot_keys(data_);
}

void Reservoir::shrink(size_t budget) {
  // Sorting is the dearest step. If it would remove few rows, it waits until most of them are gone anyway.
  const bool settled = data_.size() <= 2 * budget || many_repeats(data_);
  if (settled) settle_rows(data_);
  if (data_.size() <= budget && data_.whole()) return;
  update_frequent();
  if (data_.size() <= budget) return;
  const bool was_whole = data_.whole();
  learn_hot_keys();
  if (was_whole && budget > budget_ && !data_.keys.empty()) {
    std::vector<std::span<const uint64_t>> keys;
    for (const KeyColumn& column : data_.keys) keys.emplace_back(column.hashes);
    for (size_t row = 0; row < data_.size(); ++row) count_in_census(keys, row, data_.draws[row], data_.counts[row]);
  }
  thin(data_, hot_index_, context_.hot_keys, budget);
  if (!settled && budget == budget_) settle_rows(data_);
}

SampleData Reservoir::take_sample() {
  shrink(budget_);
  return std::move(data_);
}

}  // namespace synopsis::core
