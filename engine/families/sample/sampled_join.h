#pragma once

// A join of sampled tables, and what can be told of it without weights: which sampled rows meet.

#include "engine/base/budget.h"
#include "engine/families/sample/sampled_table.h"
#include "engine/family/join_shape.h"

namespace synopsis::core {

/// Keys, of which it is known only for those whose first column hashes under a threshold whether they are in it.
struct KeySet {
  uint64_t threshold = whole_threshold;
  std::vector<uint64_t> keys{};  ///< The hashes of the tuples, ascending.
  bool negated = false;          ///< It stands for all other keys.

  bool surely_holds(uint64_t first_column, uint64_t key) const {
    return first_column < threshold && key != null_hash && std::binary_search(keys.begin(), keys.end(), key) != negated;
  }
};

struct SampledJoin {
  JoinShape shape;
  std::vector<SampledTable> tables;
  /// For each group and each of its members, the key columns. The first column decides what is sampled.
  std::vector<std::vector<std::vector<std::string>>> columns;
  /// For each group, sampled sets that its key must be in.
  std::vector<std::vector<KeySet>> partners;

  const std::vector<std::string>& key_of(size_t group, size_t table) const;
  bool whole() const;
};

/// For each table, the rows that take part.
using JoinRows = std::vector<SampledRows>;

/// One key column, or composite key, of one sample.
struct KeyReader {
  std::vector<const uint64_t*> columns;
  const SampleWeights::Column* weights = nullptr;  ///< Null in a whole sample.

  /// Whether the row is there because its key's hash is sampled, if at all.
  bool by_hash(size_t row) const { return weights != nullptr && weights->hot[row] < 0; }
  uint64_t first_column(size_t row) const { return columns[0][row]; }
  /// The hash of the tuple, or `null_hash` if it has a NULL.
  uint64_t key(size_t row) const;
};

/// Reads the keys of a join's rows.
class JoinKeys {
 public:
  /// The join must outlive it.
  explicit JoinKeys(const SampledJoin& join);

  const SampledJoin& join() const { return join_; }
  const KeyReader& reader(size_t group, size_t table, size_t part) const { return readers_[group][table][part]; }
  uint64_t key(size_t group, size_t table, const SampledRow& row) const {
    return reader(group, table, row.part).key(row.row);
  }

  /// For each of a table's rows, the sampled rows of the join that it is in.
  std::vector<double> tuples(const JoinRows& rows, size_t table) const;

  /// Splits the rows by the groups of some tables. For each combination of groups whose rows may meet, `visit` gets the
  /// groups and those rows. The cost is that of the rows that it is given.
  using Visit = std::function<void(std::span<const uint32_t> groups, const JoinRows& rows)>;
  void for_each_group(const JoinRows& rows, std::span<const size_t> grouped_tables, const Budget& budget,
                      const Visit& visit) const;

 private:
  std::vector<double> tuples_below(const JoinRows& rows, size_t table, size_t parent_group) const;

  const SampledJoin& join_;
  std::vector<std::vector<std::vector<KeyReader>>> readers_;
};

}  // namespace synopsis::core
