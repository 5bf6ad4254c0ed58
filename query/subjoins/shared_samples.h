#pragma once

// From the subsets of a planner's join to the sampled totals that they share.

#include "engine/families/sample/subjoins/subjoin_totals.h"
#include "query/plan/join_graph.h"
#include "query/read/reader.h"

namespace synopsis::core {

class SharedSamples {
 public:
  /// Both must outlive it.
  SharedSamples(Reader& reader, const BoundJoin& join) : reader_(reader), join_(join) {}

  /// Of some tables, given as bits and as their graph. Nothing for a join that needs more than plain weights.
  std::optional<Total> total(uint32_t tables, const JoinGraph& graph);

  /// Under this condition alone, if it is a plain filter, which cannot fail.
  std::optional<PassingRows> rows_under(const Scan& scan, const ExprPtr& condition);

 private:
  std::optional<PassingRows> passing(Scan& scan);

  struct Table {
    Scan scan;  ///< With only the partitions that can have rows.
    std::optional<PassingRows> rows{};
  };
  /// Some of the join's classes, as one key.
  struct Key {
    std::vector<size_t> classes;
    std::vector<size_t> tables{};  ///< That are sampled by all of them.
    std::shared_ptr<const KeySpace> space{};
  };

  const Table& table(size_t index);
  const Key& key_on(const std::vector<size_t>& classes);
  std::vector<std::string> columns_of(const Key& key, size_t table) const;
  uint64_t cache_key(const Key& key, std::span<const size_t> tables);
  SampledJoin sampled_join(const Key& key, std::span<const size_t> tables);
  std::optional<SubjoinGroup> group_of(std::vector<size_t> members, std::span<const std::string> first_columns);

  Reader& reader_;
  const BoundJoin& join_;
  std::map<size_t, Table> tables_;
  std::map<std::vector<size_t>, Key> keys_;
  std::map<std::pair<const Key*, std::vector<size_t>>, std::shared_ptr<const GroupWeights>> weights_;
  SubjoinTotals totals_;
};

}  // namespace synopsis::core
