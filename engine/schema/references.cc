#include "engine/schema/references.h"

#include <cmath>
#include <optional>

#include "engine/base/hash_map.h"
#include "engine/base/text.h"

namespace synopsis::core {
namespace {

/// The share of a column's values that must be in the key. One that is named after it may have many orphans.
constexpr double named_containment = 0.6;
constexpr double text_containment = 0.9;
constexpr double integer_containment = 0.98;
/// Integers that nothing names as a reference need so many values, and a quarter of that if they are ids of some kind.
constexpr double fewest_unnamed_integers = 32;
constexpr double fewest_unnamed_keys = 5;
/// Their distribution may be so far from the key's, by Kolmogorov's distance, beyond what chance explains. An id may be
/// further, since the first rows of a table are often the most used.
constexpr double unnamed_distance = 0.05;
constexpr double id_distance = 0.3;
/// Containment is enough where a column would have it by chance less often than this, going by the key's gaps.
constexpr double least_chance = 1e-9;
/// Integers are found from their hashes by trying all up to so many times a key's size.
constexpr double sparsest_key = 16;
constexpr double most_tried_integers = 1 << 25;

class Finder {
 public:
  Finder(std::span<const SchemaColumn> columns, const SharedHashes& shared, uint64_t seed, const Budget& budget)
      : columns_(columns), shared_(shared), seed_(seed), budget_(budget), names_(names_of(columns)) {
    for (uint32_t i = 0; i < columns.size(); ++i) {
      entities_.push_back(entity_of(columns[i].table));
      const bool fractional = (columns[i].kinds & (kind::real | kind::timestamp)) != 0;
      if (columns[i].unique && !fractional && !names_[i].is_measure()) keys_.push_back(i);
    }
    // A unique column that refers to another table is not what others refer to.
    std::vector<uint32_t> own = keys_;
    std::erase_if(own, [&](uint32_t key) { return !is_own_key(key) && named_key(key); });
    keys_ = std::move(own);
  }

  std::optional<uint32_t> key_of(uint32_t from) {
    budget_.check();
    if (columns_[from].distinct == 0 || is_own_key(from) || names_[from].is_measure()) return std::nullopt;
    if (const std::optional<uint32_t> named = named_key(from)) return named;
    const auto named_table = [&](uint32_t to) { return is_own_key(to) && names_[from].names(entities_[to]); };
    if (integers(from) && (columns_[from].unique || std::ranges::any_of(keys_, named_table))) return std::nullopt;
    return best(from, [&](uint32_t to) { return unnamed_score(from, to); });
  }

 private:
  bool integers(uint32_t column) const { return columns_[column].kinds == kind::integer; }
  bool same_table(uint32_t a, uint32_t b) const { return columns_[a].table == columns_[b].table; }

  bool is_own_key(uint32_t column) const {
    const ColumnName& name = names_[column];
    return columns_[column].unique && name.id &&
           (name.words.empty() || (name.names(entities_[column]) && name.words.size() <= entities_[column].size()));
  }
  bool is_first(uint32_t column) const { return column == 0 || !same_table(column - 1, column); }

  double compared(uint32_t from, uint32_t to) const {
    return static_cast<double>(columns_[from].sample.count_below(columns_[to].sample.threshold));
  }
  double containment(uint32_t from, uint32_t to) const { return shared_(from, to) / std::max(compared(from, to), 1.0); }

  /// The key with the highest score above 0.
  template <typename Score>
  std::optional<uint32_t> best(uint32_t from, Score score) const {
    std::optional<uint32_t> found;
    double highest = 0;
    for (const uint32_t to : keys_) {
      if (to == from || hash_apart(columns_[from].kinds, columns_[to].kinds)) continue;
      if (const double own = score(to); own > highest) highest = own, found = to;
    }
    return found;
  }

  double name_score(uint32_t from, uint32_t to) const {
    const ColumnName& name = names_[from];
    const ColumnName& key = names_[to];
    const bool primary = is_own_key(to) || (is_first(to) && key.id);
    if (name.names(entities_[to]) && (primary || !integers(from)))
      return 2 + static_cast<double>(entities_[to].size()) + (primary ? 0.5 : 0);
    if (same_table(from, to))
      return primary && !name.words.empty() && is_among(name.words.back(), "parent manager supervisor mgr ") ? 1 : 0;
    const bool same = !key.words.empty() && name.id == key.id && name.names(key.words);
    return same && (primary || (!columns_[from].unique && (key.id || is_first(to)))) ? (primary ? 2 : 1) : 0;
  }

  std::optional<uint32_t> named_key(uint32_t from) const {
    return best(from, [&](uint32_t to) {
      const double score = name_score(from, to);
      if (score == 0) return score;
      // A few values of a large key may all lie above its sample.
      if (compared(from, to) == 0) return integers(from) == integers(to) && names_[from].id ? score : 0;
      return containment(from, to) >= named_containment ? score + containment(from, to) / 4 : 0;
    });
  }

  double unnamed_score(uint32_t from, uint32_t to) {
    const SchemaColumn& column = columns_[from];
    const SchemaColumn& key = columns_[to];
    if (key.distinct < fewest_unnamed_keys || column.distinct < 2 || (column.unique && same_table(from, to)) ||
        compared(from, to) < std::min(fewest_unnamed_keys, column.distinct))
      return 0;
    const double coverage = std::min(column.distinct / key.distinct, 1.0);
    if (!integers(from)) {
      const bool mutual = column.unique && (coverage > text_containment || !(is_first(to) || is_own_key(to)));
      return containment(from, to) >= text_containment && !mutual ? 1 + coverage : 0;
    }
    const bool refers = names_[from].id || names_[from].is_role();
    if (containment(from, to) < integer_containment || !(is_own_key(to) || is_first(to)) ||
        column.distinct < fewest_unnamed_integers / (refers ? 4 : 1))
      return 0;
    const std::vector<int64_t> own = integers_in(from, key.sample.threshold);
    const std::vector<int64_t> keys = integers_in(to, column.sample.threshold);
    // Numbers too large to be found are too far apart to coincide.
    if (own.size() * 2 < static_cast<size_t>(compared(from, to))) return 3;
    if (keys.empty() || own.empty()) return 0;
    const double share = kept_share(std::min(column.sample.threshold, key.sample.threshold));
    const auto within = std::ranges::upper_bound(keys, own.back()) - std::ranges::lower_bound(keys, own.front());
    const double density = static_cast<double>(within) / share / static_cast<double>(own.back() - own.front() + 1);
    if (density < 0.5 && std::pow(density, static_cast<double>(own.size())) < least_chance) return 3;
    const double noise = 1.4 * std::sqrt((1 - coverage) / static_cast<double>(own.size()));
    const double apart = distance(own, keys);
    return apart <= noise + (refers ? id_distance : unnamed_distance) && (coverage > 0.9 || !is_run(column, own))
               ? 2 - apart
               : 0;
  }

  /// Whether it has all integers from its least to its greatest, as the key of a table that is not here would.
  static bool is_run(const SchemaColumn& column, std::span<const int64_t> values) {
    return column.distinct >= 0.97 * static_cast<double>(values.back() - values.front() + 1);
  }

  static double distance(std::span<const int64_t> values, std::span<const int64_t> keys) {
    double furthest = 0;
    for (size_t i = 0; i < values.size(); ++i) {
      const auto rank = static_cast<double>(std::ranges::upper_bound(keys, values[i]) - keys.begin());
      furthest = std::max(furthest, std::abs(rank / static_cast<double>(keys.size()) -
                                             static_cast<double>(i + 1) / static_cast<double>(values.size())));
    }
    return furthest;
  }

  /// Ascending: the column's sampled values that are small integers, and hash under the threshold.
  std::vector<int64_t> integers_in(uint32_t column, uint64_t threshold) {
    if (!integers_) find_integers();
    std::vector<int64_t> values;
    const HashSample& sample = columns_[column].sample;
    for (const uint64_t hash : std::span(sample.hashes).first(sample.count_below(threshold))) {
      if (const std::optional<int64_t>& value = *integers_->find(hash)) values.push_back(*value);
    }
    std::ranges::sort(values);
    return values;
  }

  void find_integers() {
    integers_.emplace();
    double largest = 0;
    for (uint32_t i = 0; i < columns_.size(); ++i) {
      for (const uint64_t hash : columns_[i].sample.hashes) (*integers_)[hash].reset();
      if (integers(i) && columns_[i].unique) largest = std::max(largest, columns_[i].distinct);
    }
    const auto last = static_cast<int64_t>(std::min(sparsest_key * largest + 100'000, most_tried_integers));
    for (int64_t value = -1; value <= last; ++value) {
      if (std::optional<int64_t>* found = integers_->find(hash_word(value, seed_))) *found = value;
      if (value % 1'000'000 == 0) budget_.check();
    }
  }

  std::span<const SchemaColumn> columns_;
  const SharedHashes& shared_;
  uint64_t seed_;
  const Budget& budget_;
  std::vector<ColumnName> names_;
  std::vector<Words> entities_;  ///< Of each column's table.
  std::vector<uint32_t> keys_;
  std::optional<HashMap<std::optional<int64_t>>> integers_;  ///< By every sampled hash.
};

}  // namespace

std::vector<ColumnName> names_of(std::span<const SchemaColumn> columns) {
  std::vector<ColumnName> all;
  std::vector<std::string> names;
  for (size_t i = 0; i < columns.size(); ++i) {
    names.push_back(columns[i].name);
    if (i + 1 < columns.size() && columns[i + 1].table == columns[i].table) continue;
    for (ColumnName& name : names_of(std::exchange(names, {}))) all.push_back(std::move(name));
  }
  return all;
}

std::vector<Reference> find_references(std::span<const SchemaColumn> columns, const SharedHashes& shared, uint64_t seed,
                                       const Budget& budget) {
  Finder finder(columns, shared, seed, budget);
  std::vector<Reference> found;
  for (uint32_t from = 0; from < columns.size(); ++from) {
    if (const std::optional<uint32_t> to = finder.key_of(from)) found.push_back({from, *to});
  }
  return found;
}

}  // namespace synopsis::core
