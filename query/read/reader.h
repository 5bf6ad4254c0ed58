#pragma once

#include "engine/base/budget.h"
#include "engine/families/sample/sample_queries.h"
#include "query/read/selection.h"

namespace synopsis::core {

/// Partitions lack a synopsis that tracking, or a declaration, would give them.
class Missing : public Error {
 public:
  Missing(const Selection& selection, std::span<const std::string> partitions, std::string_view what);
  size_t partitions() const { return partitions_; }

 private:
  size_t partitions_;
};

/// Count sketches added up, ready for arithmetic.
struct SketchSum {
  std::vector<double> counters;
  double rows = 0;
};

/// One answer's access to a snapshot's synopses, through the cache.
class Reader {
 public:
  Reader(const Snapshot& snapshot, Cache& cache, Budget& budget)
      : snapshot_(snapshot), cache_(cache), budget_(budget) {}

  const Catalog& catalog() const { return snapshot_.catalog(); }
  Cache& cache() const { return cache_; }
  Budget& budget() const { return budget_; }

  void bind(Variable variable) { variable_ = std::move(variable); }
  /// From now on, `reads` lists what is read.
  void record_reads() { recording_ = true; }
  bool recording() const { return recording_; }
  const std::vector<std::string>& reads() const { return reads_; }

  SelectionPtr select(const TableRef& table);
  /// Of all the partitions that a selector names, empty ones included, in natural order.
  std::vector<std::string> partition_names(const TableRef& table);
  /// The different partitions selected so far, and those behind the saved sets that were read.
  uint64_t partitions_selected() const;
  std::vector<std::string> selector_notes() const;

  // These throw Missing unless every selected partition has the synopsis.

  /// The sum of the selection's synopses; its synopsis is null if nothing is selected. `hashes` caps an AKMV's, as in
  /// `combine`.
  Entry merged(const Selection& selection, const Spec& spec, size_t hashes = 0);
  MultisetPtr multiset(const Selection& selection, const Spec& spec, size_t hashes);
  std::shared_ptr<const SketchSum> sketch_sum(const Selection& selection, const Spec& spec);
  /// The samples must have the filter's columns, and each of `keys` as a key or, with `any_role`, as a filter.
  SampledTable samples(const Selection& selection, const Predicate& filter, std::span<const std::string> keys,
                       bool any_role = false);

  /// Null if there is none.
  std::shared_ptr<const SavedSet> saved_set(const std::string& name);
  std::vector<std::string> saved_set_names() const;

 private:
  std::shared_ptr<const Entry> entry(const Table& table, const PartitionRef& partition, uint64_t id,
                                     Cache::Use use = Cache::Use::direct);
  Entry roll_up(const Table& table, std::span<const PartitionPtr> partitions, uint64_t id, size_t hashes,
                unsigned level);
  void require(const Selection& selection, const Spec& spec, uint64_t id) const;
  void record(const Selection& selection, const Spec& spec, const std::function<std::string()>& size);

  const Snapshot& snapshot_;
  Cache& cache_;
  Budget& budget_;
  std::optional<Variable> variable_;
  std::vector<SelectionPtr> selections_;
  std::map<std::string, uint64_t> saved_partitions_;
  std::vector<std::shared_ptr<const Entry>> pinned_;  ///< The samples that SampledTables point to.
  bool recording_ = false;
  std::vector<std::string> reads_;
};

}  // namespace synopsis::core
