#pragma once

// A sample of a partition's rows that can answer any acyclic join on its keys with any predicate on its filters.
// docs/sample.md has the design. A row is kept by any of four routes:
//
//   - its draw (a hash of the whole row) is under the uniform threshold;
//   - its key in some column hashes under that column's threshold, so that all tables keep the same keys;
//   - its value in some column is a stratum, and its draw is under the stratum's threshold;
//   - its draw is under a threshold in proportion to its number in some filter column, so that large amounts are kept.
//
// A spec's columns are the keys followed by the filters, and its layout is the number of keys.

#include <mutex>

#include "engine/families/sample/histogram.h"
#include "engine/families/sample/tally.h"
#include "engine/family/family.h"
#include "engine/values/hash.h"

namespace synopsis::core {

/// The threshold of a key column that keeps no rows by their keys. No value hashes under it.
inline constexpr uint64_t no_keys = 1;

/// A whole sample has no tallies, and does not keep `rows`.
struct KeyColumn {
  std::string name;
  uint64_t threshold = whole_threshold;
  Tally tally{};
  int64_t rows = 0;                ///< The partition's rows that are not NULL here.
  std::vector<uint64_t> hashes{};  ///< One for each sampled row.

  /// Whether the column keeps all rows of a key, by its hash. `stratum` is the key's, or null.
  bool covers(uint64_t key, const Stratum* stratum) const {
    return key != null_hash && key < threshold && (stratum == nullptr || !stratum->heavy);
  }
};

struct FilterColumn {
  std::string name;
  Values values{};
  Tally tally{};
  /// In place of a complete tally. Rows of format 1 leave a column with neither.
  std::optional<Histogram> histogram{};
  double size_scale = 0;  ///< A number's threshold for each unit of its size.

  /// For a cell of this column, wherever it is. 0 if it is no number.
  uint64_t size_threshold(const Values& cells, size_t row) const;
};

struct Cube;

struct SampleData {
  uint64_t uniform_threshold = all_draws;
  std::vector<KeyColumn> keys{};
  std::vector<FilterColumn> filters{};
  std::vector<uint32_t> draws{};
  std::vector<int64_t> counts{};  ///< Rows of equal content are one entry.
  /// Of all the partition's rows. Null in a whole sample, and in one that has rows of format 1.
  std::shared_ptr<const std::vector<Cube>> cubes{};

  size_t size() const { return draws.size(); }
  bool whole() const { return uniform_threshold == all_draws; }
  size_t memory() const;
  const KeyColumn* key(std::string_view name) const;
  const FilterColumn* filter_column(std::string_view name) const;
  const Values* filter(std::string_view name) const;

  /// Keeps these rows, in this order.
  void select_rows(std::span<const uint32_t> rows);
};

/// Each row's strata, in a sample that is not whole.
struct RowStrata {
  explicit RowStrata(const SampleData& data);

  /// For each key column and then each filter column: `Tally::places_of` its values.
  std::vector<std::vector<uint32_t>> places;
  /// For each row, the highest threshold that its draw is held against.
  std::vector<uint64_t> draw_thresholds;
  /// For each row, how many times as high the sizes of its numbers make that.
  std::vector<float> size_boosts;

  const Stratum* of_key(const SampleData& data, size_t column, size_t row) const {
    return places[column][row] == 0 ? nullptr : &data.keys[column].tally.strata[places[column][row] - 1];
  }
};

class Sample final : public Synopsis {
 public:
  Sample(const Params& params, SampleData data) : Synopsis(Method::sample, params), data_(std::move(data)) {}

  const SampleData& data() const { return data_; }
  const RowStrata& strata() const;

  void encode(ByteWriter& out) const override;
  size_t memory() const override { return data_.memory() * 3 / 2; }  // The rows' strata take about half as much again.
  bool overdrawn(int64_t rows) const override;
  bool suits(const Spec& spec) const override;
  /// All the partition's rows if the sample is whole, else its entries.
  std::optional<KeptRows> kept_rows() const override;

 private:
  SampleData data_;
  mutable std::once_flag stratified_;
  mutable std::optional<RowStrata> strata_;
};

/// A sample that is sized in bytes has at most one row for so many. It bounds the memory and the time that narrow rows
/// would take.
inline constexpr uint32_t least_bytes_per_row = 8;

/// A sample of the default size as it is stored for a day or less. A query mostly reads many of those, so a thinned one
/// gives up some of its rows.
SynopsisPtr trimmed_for_a_day(const SynopsisPtr& sample);

/// The sum of samples in about so many bytes, with the columns that they all have.
SynopsisPtr merged_into(std::span<const SynopsisPtr> parts, uint32_t bytes);

extern const Family sample_family;

}  // namespace synopsis::core
