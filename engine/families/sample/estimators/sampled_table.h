#pragma once

// The samples of a table's selected partitions, and the rows of them that a query keeps.

#include "engine/families/sample/sample.h"
#include "engine/values/conventions.h"

namespace synopsis::core {

struct SampledPart {
  std::shared_ptr<const Sample> sample;
  double rows = 0;               ///< That the sample was drawn from.
  bool rows_known = true;        ///< If not, `rows` is only an upper bound.
  uint64_t stamp = 0;            ///< Equal only for parts with the same content. 0 for one that is made for one query.
  ConventionsPtr conventions{};  ///< By which its `auto` cells are read.
  double copies = 1;  ///< If it is cut to some keys: how many equal rows a missed row of theirs is likely to be among.

  const SampleData& data() const { return sample->data(); }
};

struct SampledRow {
  uint32_t part = 0;
  uint32_t row = 0;
  uint32_t group = 0;
  double value = 1;  ///< What the row adds to a total.
};
/// In the order of their parts.
using SampledRows = std::vector<SampledRow>;

/// A function of one column, whose total over all rows is known wherever the column has a complete tally.
struct Margin {
  SampledRows rows;                           ///< Those for which it is not 0.
  std::vector<std::optional<double>> totals;  ///< For each part.
};

struct SampledTable {
  std::string name;
  std::vector<SampledPart> parts;
  bool filtered = false;  ///< The query tells its rows apart by more than their keys.
  /// For each column that the query's conditions test alone, the rows that pass those.
  std::vector<Margin> margins{};
  /// The same for columns with histograms, with each row taken to be in the middle of its bucket. They only calibrate.
  std::vector<Margin> rough_margins{};
  /// The same for those columns' frequent values, if rows repeat. They only show what the sample lacks.
  std::vector<Margin> frequent_margins{};
  bool only_margins = false;  ///< The query has no other conditions on the table.

  bool whole() const;
  double rows() const;
  size_t entries() const;  ///< Of its samples.
  bool rows_known() const;
  /// Made by `set_as_table`, so that it has no draws.
  bool is_set() const { return parts.size() == 1 && parts[0].data().uniform_threshold == 0; }
  double most_copies() const;  ///< Of one sampled row.
  /// The lowest of its parts' thresholds for a key column.
  uint64_t threshold(const std::string& key) const;
  double count(const SampledRow& row) const { return static_cast<double>(parts[row.part].data().counts[row.row]); }
};

SampledRows all_rows(const SampledTable& table);

/// A part that a query makes for itself.
SampledPart part_of(SampleData data, double rows, ConventionsPtr conventions = nullptr);

/// The part's rows with one of some keys, given by their ascending hashes. A query that names keys has not drawn them
/// at random, so their rows are weighted only by their chances given those hashes.
SampledPart restrict_to_keys(const SampledPart& part, const std::string& column, std::span<const uint64_t> keys);

/// Some of a part's rows as a whole sample, for a query that is known to keep no others of the partition's.
SampledPart as_whole(const SampledPart& part, std::span<const SampledRow> rows);

/// A column's complete tally as a whole sample of that one column, if it has one. A key's gives no values.
std::optional<SampledPart> tally_as_part(const SampledPart& part, const std::string& column, bool needs_values);

/// The same for the frequent values of a filter without a tally. It leaves out the rows of all others.
std::optional<SampledPart> frequent_as_part(const SampledPart& part, const std::string& column);

/// The middles of a column's buckets, as a whole sample of that one column. The column has a histogram.
SampledPart histogram_as_part(const FilterColumn& column, std::span<const Histogram::Bucket> buckets);

/// The part with one more column, a key and a filter, that is NULL in every row.
SampledPart with_nulls(const SampledPart& part, const std::string& column);

/// A whole sample, with a filter column as a key too.
SampledPart with_key(const SampledPart& part, const std::string& column, uint64_t seed);

}  // namespace synopsis::core
