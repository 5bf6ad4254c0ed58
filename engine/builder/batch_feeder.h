#pragma once

#include "engine/builder/binding.h"
#include "engine/builder/open_partitions.h"

namespace synopsis::core {

/// Takes one thread's batches of one schema to the builders: types and hashes each column once, evaluates each filter
/// once, and splits the rows by partition.
class BatchFeeder {
 public:
  /// With a `fixed` partition, all rows go there. `total_weight` is shared by the roll-in's feeders.
  BatchFeeder(const Job& job, std::shared_ptr<const Schema> schema, OpenPartitions& partitions, OpenPartition* fixed,
              unsigned lane, std::atomic<int64_t>& total_weight);

  const Schema& schema() const { return *schema_; }
  const Binding& binding() const { return binding_; }
  const ColumnEvidence& evidence(size_t column) const { return encoders_[column].evidence(); }

  const ColumnEvidence& time_evidence() const { return time_encoder_.evidence(); }

  /// Adds the good rows and returns their number. The others go into the batch's `bad_rows`.
  size_t feed(RowBatch& batch);
  /// Gives the fixed partition all its synopses, even if no row comes.
  void touch();

 private:
  /// Some of a batch's rows, ascending.
  using Selection = std::span<const uint32_t>;

  void read_column(ColumnEncoder& encoder, size_t source, RowBatch& batch, bool for_partition = false);
  void reject(RowBatch& batch, size_t row, std::string cause);
  void read_weights(RowBatch& batch);
  void hash_contents();
  void route(RowBatch& batch);
  OpenPartition* partition_of(RowBatch& batch, size_t row, uint64_t key);
  void add(OpenPartition& partition, unsigned lane, Selection selection);
  Coverage coverage_of(const OpenPartition& partition, Selection selection);
  void add_elements(const Binding::Target& target, PartitionBuilder::Slot& slot, Selection selection);
  void add_to_target(const Binding::Target& target, PartitionBuilder::Slot& slot, Selection selection);
  template <typename T>
  std::span<const T> gather(std::span<const T> all, Selection selection, std::vector<T>& buffer) const;
  int64_t net_weight(Selection selection) const;

  const Job& job_;
  std::shared_ptr<const Schema> schema_;
  Binding binding_;
  OpenPartitions& partitions_;
  OpenPartition* fixed_;
  unsigned lane_;
  std::atomic<int64_t>& total_weight_;
  std::deque<ColumnEncoder> encoders_;
  ColumnEncoder weight_encoder_;
  ColumnEncoder time_encoder_;
  HashMap<uint32_t> group_of_key_;
  std::map<OpenPartition*, uint32_t> group_of_partition_;
  std::vector<std::pair<OpenPartition*, std::vector<uint32_t>>> groups_;

  // The current batch.
  size_t rows_ = 0;
  uint64_t clock_ = 0;
  int64_t absolute_weight_ = 0;
  std::vector<uint8_t> dropped_;  ///< Empty if no row is.
  std::vector<int64_t> weights_;
  std::span<const int64_t> times_;  ///< The wall clock of each row, if they are split by time.
  std::vector<uint64_t> contents_;
  std::vector<std::vector<uint8_t>> passing_;
  std::vector<uint8_t> nulls_;  ///< For each column, whether it has any.

  // Scratch space.
  std::vector<uint32_t> all_rows_;
  std::vector<uint32_t> selected_;
  std::vector<std::string_view> null_cells_;
  std::vector<BadCell> bad_cells_;
  std::vector<std::vector<uint64_t>> gathered_hashes_;
  std::vector<uint64_t> gathered_contents_;
  std::vector<int64_t> gathered_weights_;
  std::vector<int64_t> gathered_words_;
  std::vector<int64_t> local_times_;
  Rows out_;
};

}  // namespace synopsis::core
