#pragma once

// A sample of a partition's rows that can answer any acyclic join on its keys with any predicate on its filters.
// docs/methods.md explains the design. A row is kept by any of three routes:
//
//   - its key in some column hashes under that column's threshold, so that all tables keep the same keys;
//   - its key is hot, and its draw (a hash of the whole row) is under that key's own threshold;
//   - its draw is under the uniform threshold, which gives every row some chance.
//
// A spec's columns are the keys followed by the filters, and its layout is the number of keys.

#include <mutex>

#include "engine/family/family.h"
#include "engine/values/hash.h"

namespace synopsis::core {

/// Draws have 32 bits, so as a threshold this keeps every row.
inline constexpr uint64_t all_draws = uint64_t{1} << 32;

struct HotKey {
  uint64_t key = 0;
  uint64_t draw_threshold = all_draws;
  int64_t rows = 0;
  bool counted = true;  ///< Whether `rows` is the exact number in the partition; else it means nothing.
  bool heavy = false;   ///< It has too many rows to keep them all, so the hash route does not apply to it.
};

struct KeyColumn {
  std::string name;
  uint64_t threshold = whole_threshold;
  std::vector<HotKey> hot{};            ///< By key. Empty in a whole sample.
  std::vector<FrequentKey> frequent{};  ///< Estimates, most frequent first. Empty in a whole sample.
  int64_t rows = 0;                     ///< The partition's rows that are not NULL here; not kept in a whole sample.
  std::vector<uint64_t> hashes{};       ///< One for each sampled row.

  const HotKey* find_hot(uint64_t key) const;
};

struct FilterColumn {
  std::string name;
  Values values{};
};

struct SampleData {
  uint64_t uniform_threshold = all_draws;
  std::vector<KeyColumn> keys;
  std::vector<FilterColumn> filters;
  std::vector<uint32_t> draws;
  std::vector<int64_t> counts;  ///< Rows of equal content are one entry.

  size_t size() const { return draws.size(); }
  bool whole() const { return uniform_threshold == all_draws; }
  size_t memory() const;
  const KeyColumn* key(std::string_view name) const;
  const Values* filter(std::string_view name) const;
};

/// What the estimators need of each row, worked out once for a sample that is not whole.
struct SampleWeights {
  struct Stratum {
    double rows = 0;      ///< Sampled rows of a hot key that were not certain to be sampled.
    double total = 0;     ///< The sum of their weights.
    double spread = 0;    ///< The sum of their squared weights, each times the chance of missing the row.
    bool scaled = false;  ///< The weights were scaled to add up to the key's known rows.
  };
  struct Column {
    std::vector<int32_t> hot;     ///< Each row's index in KeyColumn::hot, or -1.
    std::vector<double> weights;  ///< For a row whose key is hot: the rows that it stands for.
    std::vector<Stratum> strata;  ///< One for each hot key.
  };
  std::vector<Column> columns;
  std::vector<double> chances;  ///< That the row is sampled, given the hashes of its hot keys.
};

class Sample final : public Synopsis {
 public:
  Sample(const Params& params, SampleData data) : Synopsis(Method::sample, params), data_(std::move(data)) {}

  const SampleData& data() const { return data_; }
  const SampleWeights& weights() const;
  /// A key column's most frequent keys, most frequent first.
  std::vector<FrequentKey> frequent_keys(const KeyColumn& column) const;

  void encode(ByteWriter& out) const override;
  size_t memory() const override { return 2 * data_.memory(); }  // The weights take about as much again.
  bool overdrawn(int64_t rows) const override;
  bool suits(const Spec& spec) const override;
  /// All the partition's rows if the sample is whole, else its entries.
  std::optional<KeptRows> kept_rows() const override;

 private:
  SampleData data_;
  mutable std::once_flag weighed_;
  mutable SampleWeights weights_;
};

extern const Family sample_family;

/// How many keys of one column count as hot, and the fewest rows that one must have.
inline constexpr size_t hot_keys_per_column = 256;
inline constexpr uint64_t least_hot_rows = 8;

/// Ties must not favour small hashes: whether a key is hot has to be independent of whether its hash is sampled.
inline bool more_frequent(const FrequentKey& a, const FrequentKey& b) {
  return a.rows != b.rows ? a.rows > b.rows : mix(a.key) < mix(b.key);
}

/// Keeps the `hot_keys_per_column` keys with the most rows, most first, after adding up repeats.
std::vector<FrequentKey> most_frequent(std::vector<FrequentKey> keys);

}  // namespace synopsis::core
