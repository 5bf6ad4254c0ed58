#pragma once

// A join of sampled tables, and what can be told of it without weights: which sampled rows meet.

#include "engine/base/budget.h"
#include "engine/families/sample/estimators/sampled_table.h"
#include "engine/family/join_shape.h"

namespace synopsis::core {

/// Keys, of which it is known only for those whose first column hashes under a threshold whether they are in it.
struct KeySet {
  uint64_t threshold = whole_threshold;
  std::vector<uint64_t> keys{};  ///< The hashes of the tuples, ascending.
  bool negated = false;          ///< It stands for all other keys.
  /// Ascending: keys of one column that are among `keys`, or would be, and were found whatever their hashes.
  std::vector<uint64_t> frequent{};

  bool surely_holds(uint64_t first_column, uint64_t key) const {
    if (std::ranges::binary_search(frequent, key)) return !negated;
    return first_column < threshold && key != null_hash && std::ranges::binary_search(keys, key) != negated;
  }
};

struct SampledJoin {
  JoinShape shape;
  std::vector<SampledTable> tables;
  /// For each group and each of its members, the key columns.
  std::vector<std::vector<std::vector<std::string>>> columns;

  const std::vector<std::string>& key_of(size_t group, size_t table) const;
  bool whole() const;
  /// How many are worth starting for a pass over its rows.
  unsigned threads() const;
};

/// For each table, the rows that take part.
using JoinRows = std::vector<SampledRows>;

/// One key column, or composite key, of one sample.
class KeyReader {
 public:
  /// The sample must outlive it.
  KeyReader(const SampleData& data, std::span<const std::string> key);

  uint64_t first_column(size_t row) const { return columns_[0][row]; }
  /// The hash of the tuple, or `null_hash` if it has a NULL.
  uint64_t key(size_t row) const { return columns_.size() == 1 ? first_column(row) : tuple(row); }

 private:
  uint64_t tuple(size_t row) const;

  std::vector<const uint64_t*> columns_;
};

/// A sampled set as a table with one row for each key, which only the hash of its first column samples. It has those of
/// the set's keys that some rows of another table have.
SampledTable set_as_table(const KeySet& set, const SampledTable& other, const SampledRows& rows,
                          std::span<const std::string> key);

/// Splits a join's rows by the groups of one or more tables. For each combination of groups whose rows may meet,
/// `visit` gets the groups and those rows. The cost is that of the rows that it is given.
using GroupVisitor = std::function<void(std::span<const uint32_t> groups, JoinRows rows)>;
void for_each_group(const SampledJoin& join, const JoinRows& rows, std::span<const size_t> grouped_tables,
                    const Budget& budget, const GroupVisitor& visit);

}  // namespace synopsis::core
